"""Drives one bus through thousands of bad days, with the piles to itself. Compiled by numba.

The rule is that of `simulate.py`. Here each step is taken on a batch of days in a loop with no branch and no call,
which the processor runs on several days at once.
"""

from functools import partial

import numpy as np
from numba import njit

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Floats, Ints
from beb_scenarios.transit.bad_days.arrays import Buses
from beb_scenarios.transit.bad_days.draws import Draws
from beb_scenarios.transit.bad_days.simulate import CAUTION, NOTICED_KWH

_BATCH = 256
_FAR = 1e9  # in place of infinity

_compiled = partial(compiled, fastmath=True)


@_compiled
def count_failures(one: Buses, piles: Ints, draws: Draws, first: int, end: int, enough: int) -> int:
    """On how many of the days from `first` to `end` it fails. It stops counting once it has `enough`."""
    bus, legs, stops, failures = one.buses[0], one.legs, one.stops, 0
    shared, trip, delay_s, consumption, max_hold_s = draws
    calls = [n for n in range(len(stops)) if piles[stops[n].site]]
    now_s, level, lowest = np.empty(_BATCH), np.empty(_BATCH), np.empty(_BATCH)
    for day in range(first, end, _BATCH):
        factor, driven, used_kwh = consumption[bus.draw % len(shared) + day :][: min(_BATCH, end - day)], 0, 0.0
        now_s.fill(bus.start_s)
        level.fill(bus.initial_kwh)
        lowest.fill(bus.initial_kwh)
        for place in range(len(calls)):
            stop = stops[calls[place]]
            if stop.after_legs == 0:
                for n in range(_BATCH):
                    now_s[n] = max(now_s[n], stop.docks_s)
            for at in range(driven, stop.after_legs):
                draw = max(legs[at].draw, 0) + day
                _drive(legs[at], len(factor), now_s, shared[day:], trip[draw:], delay_s[draw:])
            _use(stop.used_kwh - used_kwh, factor, level, lowest)
            driven, used_kwh = stop.after_legs, stop.used_kwh
            next_kwh = stops[calls[place + 1]].used_kwh if place + 1 < len(calls) else bus.total_kwh
            _charge(bus, stop, next_kwh, max_hold_s, factor, now_s, level)
        _use(bus.total_kwh - used_kwh, factor, level, lowest)
        for n in range(len(factor)):
            failures += lowest[n] < bus.least_kwh - NOTICED_KWH
        if failures >= enough:
            break
    return failures


@_compiled
def _drive(leg: np.record, days: int, now_s: Floats, shared: Floats, trip: Floats, delay_s: Floats) -> None:
    start_s, takes_s, in_service = leg.start_s, leg.takes_s, leg.draw >= 0
    share = leg.delay_share * in_service
    for n in range(days):
        now_s[n] = max(now_s[n], start_s) + takes_s * shared[n] * (trip[n] if in_service else 1.0) + share * delay_s[n]


@_compiled
def _use(kwh: float, factor: Floats, level: Floats, lowest: Floats) -> None:
    for n in range(len(factor)):
        level[n] -= factor[n] * kwh
        lowest[n] = min(lowest[n], level[n])


@_compiled
def _charge(
    bus: np.record, stop: np.record, next_kwh: float, max_hold_s: float, factor: Floats, now_s: Floats, level: Floats
) -> None:
    """The curve is followed by its clock: the seconds that it takes from empty to a level."""
    least, ceiling, hookup_s, due_s = bus.least_kwh, bus.ceiling_kwh, stop.hookup_s, stop.due_s
    rest, stretch = CAUTION * (bus.total_kwh - stop.used_kwh), CAUTION * (next_kwh - stop.used_kwh)
    s_per_kwh, knee = 3600 / stop.kw, min(stop.knee_kwh, _FAR)
    fall = max(stop.fall_per_kwh, 1 / _FAR) / stop.kw  # the share of the power that each kWh above the knee takes
    for n in range(np.uint64(len(factor))):  # unsigned, or numba would test each index
        wants, arrives_s, start = min(ceiling, least + factor[n] * rest), now_s[n], max(level[n], 0.0)
        must, from_s = min(wants, least + factor[n] * stretch), s_per_kwh * _clock(start, knee, fall)
        zero_s = arrives_s + hookup_s - from_s  # when the curve's clock would have stood at 0
        held_s = min(zero_s + s_per_kwh * _clock(must, knee, fall), max(due_s, arrives_s) + max_hold_s)
        latest_s = max(due_s, held_s) if (start < must) & (max_hold_s > 0) else due_s
        leaves_s = min(latest_s, zero_s + s_per_kwh * _clock(wants, knee, fall))
        reached = min(_level((latest_s - zero_s) / s_per_kwh, knee, fall), wants)
        charges = (start < wants) & (latest_s > arrives_s + hookup_s)
        now_s[n], level[n] = leaves_s if charges else arrives_s, reached if charges else level[n]


@njit(inline="always")
def _clock(level: float, knee: float, fall: float) -> float:
    """In kWh at full power. The logarithm is a series in the fourth root, good to a few millionths."""
    root = np.sqrt(np.sqrt(max(1 - fall * max(level - knee, 0.0), 1e-12)))
    z = (1 - root) / (1 + root)
    y = z * z
    return min(level, knee) + 8 * z * (1 + y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * (1 / 9 + y / 11))))) / fall


@njit(inline="always")
def _level(clock: float, knee: float, fall: float) -> float:
    """The inverse of `_clock`. The exponential is a series in its 32nd root."""
    x = min(fall * max(clock - knee, 0.0), 30.0) / 32
    left = 1 - x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120))))
    for _ in range(5):
        left *= left
    return min(clock, knee) + (1 - left) / fall
