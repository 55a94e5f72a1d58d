"""One service day's duties as arrays of records, which compiled code can read."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from beb_scenarios.audit.driving import leg_kwh
from beb_scenarios.transit.types import Bus, Duty

Records = NDArray[Any]


def record(columns: str) -> np.dtype[Any]:
    """A column is a float unless it is marked."""
    kinds = {"": "f8", "int": "i4", "flag": "?", "bits": "u8"}
    fields = [(name, kinds[kind]) for name, _, kind in (column.partition(":") for column in columns.split())]
    return np.dtype(fields, align=True)


# `key` seeds the duty's draws. Above `taper_kwh` the battery takes `kw_per_kwh` less for each kWh that it holds.
BUS = record(
    "key:bits first_leg:int end_leg:int first_stop:int end_stop:int "
    "initial_kwh floor_kwh min_kwh ceiling_kwh charge_kw taper_kwh kw_per_kwh"
)
# `share` is of its trip's running time. `trip` counts the duty's trips in service from 1, and is 0 for an empty drive.
LEG = record("start_s seconds kwh share trip:int ends_trip:flag")
# An opportunity at a station. `next_leg` is the first leg after it, and `left_kwh` the planned energy from there on.
STOP = record("station:int next_leg:int docks_s hookup_s due_s most_kw left_kwh")


class Timetable(NamedTuple):
    buses: Records
    legs: Records
    stops: Records


def key_of(*parts: object) -> int:
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=8).digest(), "little")


def timetable_of(duties: Sequence[Duty], sites: Sequence[str]) -> Timetable:
    """A station's number is its place in `sites`."""
    number = {site: n for n, site in enumerate(sites)}
    buses, legs, stops = [], list[tuple[Any, ...]](), list[tuple[Any, ...]]()
    for duty in duties:
        first_leg, first_stop = len(legs), len(stops)
        legs += _legs(duty)
        stops += _stops(duty, number, first_leg)
        buses.append((key_of(duty.id), first_leg, len(legs), first_stop, len(stops), *battery_of(duty.bus)))
    return Timetable(np.array(buses, BUS), np.array(legs, LEG), np.array(stops, STOP))


def battery_of(bus: Bus) -> tuple[float, ...]:
    """The columns of `BUS` from `initial_kwh` on."""
    min_kwh = (bus.floor_soc - bus.reserve_soc) * bus.battery_kwh
    taper = math.inf, 0.0
    if bus.taper_soc < 1 and bus.taper_end_power < 1:
        lost_kw = bus.charge_kw * (1 - bus.taper_end_power)
        taper = bus.taper_soc * bus.battery_kwh, lost_kw / (bus.battery_kwh * (1 - bus.taper_soc))
    return bus.initial_kwh, bus.floor_kwh, min_kwh, bus.ceiling_kwh, bus.charge_kw, *taper


def _legs(duty: Duty) -> Iterator[tuple[Any, ...]]:
    legs, kwh, trip = duty.legs, leg_kwh(duty), 0
    seconds = [max((leg.end_s or 0) - (leg.start_s or 0), 0) for leg in legs]
    runs = itertools.groupby(range(len(legs)), key=lambda n: (legs[n].route is not None, legs[n].trip or n))
    for (in_service, _), run in runs:
        places = list(run)
        trip, whole_s = trip + in_service, sum(seconds[n] for n in places)
        for n in places:
            share = seconds[n] / whole_s if whole_s else 1 / len(places)
            yield legs[n].start_s or 0, seconds[n], kwh[n], share, trip * in_service, in_service and n == places[-1]


def _stops(duty: Duty, number: Mapping[str, int], first_leg: int) -> Iterator[tuple[Any, ...]]:
    left_kwh = list(itertools.accumulate(reversed(leg_kwh(duty)), initial=0.0))[::-1]
    for chance in sorted(duty.opportunities, key=lambda chance: chance.after_legs):
        if chance.site in number:
            docks_s, start_s, driven = chance.docks_s or 0, chance.start_s or 0, chance.after_legs
            times = docks_s, start_s - docks_s, start_s + chance.seconds
            yield number[chance.site], first_leg + driven, *times, chance.most_kw, left_kwh[driven]
