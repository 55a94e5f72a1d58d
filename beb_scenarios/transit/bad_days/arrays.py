"""Duties as arrays of records, which compiled code can read."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from beb_scenarios.transit.bad_days.draws import POOL
from beb_scenarios.transit.battery import at_pile, energy_used
from beb_scenarios.transit.types import Bus, Duty, Leg


def record(whole: str, real: str) -> np.dtype:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()])


# `draw` is where the draws of a trip or a bus begin, and -1 for an empty drive. Places count from the duty's own first.
_BUS = record("first_leg legs first_stop stops draw", "start_s initial_kwh least_kwh ceiling_kwh total_kwh")
_LEG = record("draw", "start_s takes_s delay_share kwh")
_STOP = record("site after_legs", "docks_s hookup_s due_s used_kwh kw knee_kwh fall_per_kwh")


class Buses(NamedTuple):
    """A stop is an opportunity to charge."""

    buses: np.ndarray
    legs: np.ndarray
    stops: np.ndarray


def as_arrays(duty: Duty) -> tuple[Buses, tuple[str, ...]]:
    """One duty, and the sites that its stops' numbers stand for."""
    bus, used, legs, stops = duty.bus, energy_used(duty), [], []
    for in_service, numbered in itertools.groupby(enumerate(duty.legs), lambda each: _trip_of(*each)):
        trip = list(numbered)
        takes = [max((leg.end_s or 0) - (leg.start_s or 0), 1e-9) for _, leg in trip]
        draw = _draw_of(trip[0][1]) if in_service else -1
        legs += [
            (draw, leg.start_s or 0, seconds, seconds / sum(takes), used[n + 1] - used[n])
            for (n, leg), seconds in zip(trip, takes, strict=True)
        ]
    sites: dict[str, int] = {}
    for chance in duty.opportunities:
        docks_s, start_s = chance.docks_s or 0, chance.start_s or 0
        times = docks_s, start_s - docks_s, start_s + chance.seconds
        place = sites.setdefault(chance.site, len(sites)), chance.after_legs
        stops.append((*place, *times, used[chance.after_legs], *curve_of(at_pile(bus, chance.most_kw))))
    least_kwh = (bus.floor_soc - bus.reserve_soc) * bus.battery_kwh
    start_s = min([leg[1] for leg in legs[:1]] + [stop[2] for stop in stops[:1]], default=0)
    draw = next((leg[0] for leg in legs if leg[0] >= 0), 0)
    row = 0, len(legs), 0, len(stops), draw, start_s, bus.initial_kwh, least_kwh, bus.ceiling_kwh, used[-1]
    return Buses(np.array([row], _BUS), np.array(legs, _LEG), np.array(stops, _STOP)), tuple(sites)


def curve_of(bus: Bus) -> tuple[float, float, float]:
    """Its `kw`, `knee_kwh` and `fall_per_kwh`."""
    return bus.charge_kw, *((bus.taper_soc * bus.battery_kwh, bus.fall_per_kwh) if bus.tapers else (math.inf, 0.0))


def _trip_of(place: int, leg: Leg) -> object:
    return leg.route is not None and (leg.trip or place + 1)


def _draw_of(leg: Leg) -> int:
    """Scattered over the pool by the trip's time and length, so that it is the same on every day that has it."""
    return (((leg.start_s or 0) * 100_003 + round(leg.km * 1000)) * 0x9E3779B97F4A7C15 >> 40) % POOL


def together(duties: Sequence[tuple[Buses, tuple[str, ...]]], number_of: Mapping[str, int]) -> Buses:
    """Several duties in one set of arrays, with their sites numbered alike."""
    buses, legs, stops = (
        np.frombuffer(bytearray().join(own[part].tobytes() for own, _ in duties), kind)
        for part, kind in enumerate((_BUS, _LEG, _STOP))
    )
    buses["first_leg"] = np.cumsum(buses["legs"]) - buses["legs"]
    buses["first_stop"] = np.cumsum(buses["stops"]) - buses["stops"]
    stops["site"] = [number_of[sites[n]] for own, sites in duties for n in own.stops["site"].tolist()]
    return Buses(buses, legs, stops)
