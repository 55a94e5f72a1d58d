"""Duties and sites: the one description of bus service that both kinds of operation share."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from beb_scenarios.geo import Floats
from beb_scenarios.notes import Note

DAY_S = 86_400


@dataclass(frozen=True)
class Bus:
    """A bus model with the fleet's ageing, weather and charge limits applied."""

    name: str
    battery_kwh: float
    kwh_per_km: float
    charge_kw: float
    initial_soc: float
    floor_soc: float  # the minimum plus the reserve
    max_soc: float
    reserve_soc: float = 0.0
    taper_soc: float = 1.0
    taper_end_power: float = 1.0
    battery_health: float = 1.0  # `battery_kwh` over the capacity when new
    on_route: bool = True  # whether it can charge at a station
    price_usd: float | None = None  # None is the scenario's price of a bus
    in_place_of: str = ""  # the default model, if the plan may pick this one instead

    @property
    def size_class(self) -> str:
        """Models of one class replace the same diesel buses."""
        return self.in_place_of or self.name

    @cached_property
    def initial_kwh(self) -> float:
        return self.initial_soc * self.battery_kwh

    @cached_property
    def floor_kwh(self) -> float:
        return self.floor_soc * self.battery_kwh

    @cached_property
    def ceiling_kwh(self) -> float:
        return self.max_soc * self.battery_kwh

    @cached_property
    def tapers(self) -> bool:
        return self.taper_soc < self.max_soc and self.taper_end_power < 1

    @cached_property
    def fall_per_kwh(self) -> float:
        """The kW that it loses for each kWh above the taper."""
        return self.charge_kw * (1 - self.taper_end_power) / ((1 - self.taper_soc) * self.battery_kwh)


@dataclass(frozen=True)
class Site:
    """A place where a station may be built. A price of None is the scenario's."""

    id: str
    name: str
    lat: float
    lon: float
    station_usd: float | None = None
    pile_usd: float | None = None
    max_piles: int | None = None
    forced: bool = False
    forbidden: bool = False
    built_piles: int = 0
    built_kw: float = 0.0  # rated, without the chargers' losses
    built_node: str | None = None  # set if the station and its line exist already
    is_depot: bool = False  # a depot's load, which the search connects to the grid as it does a station's
    pile_kw: float = math.inf  # the rating of its built piles, which any added to them share


@dataclass(frozen=True)
class DepotSite:
    """A depot whose chargers are planned. A limit of None is no limit."""

    id: str
    lat: float
    lon: float
    places: int | None = None  # for electric buses, spares included
    max_kw: float | None = None
    stand_in: bool = False  # placed by the program, for want of a table
    built_chargers: int = 0
    built_kw: float = 0.0
    built_node: str | None = None  # set if its line exists already


@dataclass(frozen=True, slots=True)
class Leg:
    """A drive between two stops. Deadhead has no route; round trips have no times.

    `trip` is the feed's trip id, in a timetable. A trip with waits is several legs. Estimated deadhead has no trip.
    `kwh` is the energy planned for, never below 0; None stands for the bus's flat rate.
    """

    km: float
    origin: str
    destination: str
    route: str | None = None
    start_s: int | None = None
    end_s: int | None = None
    trip: str | None = None
    path: str | None = None  # the pattern that it follows, from `from_km` on
    from_km: float = 0.0
    kwh: float | None = None


@dataclass(frozen=True, slots=True)
class Opportunity:
    """A chance to charge for `seconds` once `after_legs` legs are driven.

    A bus takes at most one of the opportunities of its duty that share a `group`. In a timetable it takes the pile
    at `docks_s`, and power flows from `start_s`.
    """

    site: str
    after_legs: int
    seconds: float
    group: int
    docks_s: int | None = None
    start_s: int | None = None
    most_kw: float = math.inf  # what the site's piles can give


@dataclass(frozen=True)
class Shortfall:
    """Why a duty cannot run electric even with a station at every site."""

    kwh: float
    battery_kwh: float | None  # the capacity that would do, if any would
    reason: str
    cause: Literal["energy", "forbidden_site", "late_running"] = "energy"
    layover_min: float | None = None  # how much longer each layover would have to be, if that would do


@dataclass(frozen=True)
class Duty:
    """What one bus does between depot charges, on one day.

    `id` is unique in the network. With several days it ends in the day's name, and `name` is the id without that.
    """

    id: str
    routes: tuple[str, ...]
    bus: Bus
    legs: tuple[Leg, ...]
    opportunities: tuple[Opportunity, ...]
    paths: tuple[str, ...]  # one for each trip in service
    service_km: Mapping[str, float]  # by route, over the whole day: a round trip stands for all its route's trips
    inferred: bool = False
    extra_bus: bool = False  # the later part of a block that was split
    shortfall: Shortfall | None = None
    day: int = 0  # its place in the network's days
    weight: float = 1.0  # that day's share of the year's service days
    mean_kwh: float | None = None  # what its legs use in the year's mix of weather; None is the bus's flat rate
    name: str = ""
    depot: str | None = None  # where it starts and ends, if depots are given

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or self.id)

    @property
    def km(self) -> float:
        return sum(leg.km for leg in self.legs)

    @property
    def leaves_s(self) -> int:
        """Timetables: when the bus leaves its depot, or with no depots comes to its first stop."""
        return min([self.legs[0].start_s or 0, *(chance.docks_s or 0 for chance in self.opportunities[:1])])

    @property
    def returns_s(self) -> int:
        last = self.opportunities[-1:]
        return max([self.legs[-1].end_s or 0, *((c.start_s or 0) + math.ceil(c.seconds) for c in last)])

    @property
    def daily_service_km(self) -> float:
        return sum(self.service_km.values())


@dataclass(frozen=True)
class Route:
    """`name` is unique in a network: the short name, with the id where that alone is not."""

    name: str
    id: str
    short_name: str = ""
    long_name: str = ""
    agency: str = ""


@dataclass(frozen=True)
class Path:
    """The line that a bus drives on one pattern, as rows of longitude and latitude."""

    route: str
    points: Floats


@dataclass(frozen=True)
class Day:
    """A service day: the dates on which the same trips run. A feed with no calendar has one, with no dates."""

    dates: tuple[datetime.date, ...] = ()
    weight: float = 1.0  # its share of the year's service days

    @property
    def name(self) -> str:
        return self.dates[0].isoformat() if self.dates else ""


@dataclass(frozen=True)
class Network:
    """`duties` are those of all `days`, day by day. `date`, `trips` and `service_km` are the busiest day's."""

    name: str
    routes: tuple[Route, ...]
    sites: tuple[Site, ...]
    duties: tuple[Duty, ...]
    paths: Mapping[str, Path]
    timetabled: bool
    trips: int
    service_km: float
    date: datetime.date | None = None
    notes: tuple[Note, ...] = ()
    days: tuple[Day, ...] = (Day(),)
    depots: tuple[DepotSite, ...] = ()  # only where they are planned
    days_per_year: float | None = None  # of service, by the calendar; None leaves it to the scenario's costs
    models: tuple[Bus, ...] = ()  # all of the fleet's, in use or not

    @property
    def busiest_day(self) -> int:
        return next((n for n, day in enumerate(self.days) if self.date in day.dates), 0)
