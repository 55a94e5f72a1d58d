"""Drives buses through bad days under the control room's rule, which `docs/bad_days.md` states. Compiled by numba."""

import math

import numpy as np

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Ints
from beb_scenarios.transit.bad_days.arrays import Buses
from beb_scenarios.transit.bad_days.draws import Draws

FINISHED, FAILED_ALONE = -1, -2  # a bus's fate; any other is the site whose queue made it fail
CAUTION = 1.1  # a bus wants this many times the energy that the road ahead should take
NOTICED_KWH = 1e-3
# An entry in the tournament is one whole number: the tick at which a bus arrives, and then the bus.
_TICKS_A_S, _LAST_S, _NEVER = 2.0**20, 1e7, 2**63 - 1

# A bus on its way: `stop` is where it arrives next, among the whole fleet's.
_UNDER_WAY = np.dtype(
    [("level", "f8"), ("factor", "f8"), ("longest_wait_s", "f8"), ("stop", "i4"), ("waited_at", "i2"), ("failed", "?")],
    align=True,
)
# Where a bus goes on to: its next stop at a station, or -1, and the legs and the energy from the depot up to there.
_ONWARD = np.dtype([("stop", "i4"), ("legs", "i4"), ("used_kwh", "f8")])


@compiled
def fates_in_queues(fleet: Buses, piles: Ints, draws: Draws, days: Ints) -> Ints:
    """By day and bus. Nobody is pushed off a pile, so buses are simply served in the order in which they arrive.

    The next to arrive is the winner of a knock-out tournament, in which only its own matches are then replayed.
    """
    buses, legs, stops = fleet
    shared, trip, delay_s, consumption, max_hold_s = draws
    fates, onward = np.empty((len(days), len(buses)), np.int16), _onward(fleet, piles)
    first_pile, leaves = np.zeros(len(piles) + 1, np.int64), 1
    for site in range(len(piles)):
        first_pile[site + 1] = first_pile[site] + piles[site]
    while leaves < len(buses):
        leaves *= 2
    arrives_s, entries = np.empty(len(buses)), np.empty(2 * leaves, np.int64)
    free_s, states = np.empty(first_pile[-1]), np.empty(len(buses), _UNDER_WAY)
    entries.fill(_NEVER)
    for row in range(len(days)):
        day, unstarted = days[row], 0
        free_s.fill(-np.inf)
        while unstarted < len(buses) or entries[1] != _NEVER:
            starting = unstarted < len(buses)
            n = unstarted if starting else entries[1] & (leaves - 1)
            bus, state = buses[n], states[n]
            if starting:
                unstarted += 1
                state.factor, state.longest_wait_s = consumption[bus.draw % len(shared) + day], 0.0
                state.waited_at, state.failed = -1, False
                now_s, level, driven, left_kwh, to = (
                    bus.start_s,
                    bus.initial_kwh,
                    0,
                    bus.total_kwh,
                    onward[len(stops) + n],
                )
            else:
                now_s, level, stop, to = arrives_s[n], state.level, stops[state.stop], onward[state.stop]
                pile = first_pile[stop.site]
                for other in range(pile + 1, first_pile[stop.site + 1]):
                    pile = other if free_s[other] < free_s[pile] else pile
                docks_s = max(now_s, free_s[pile])
                leaves_s, after = _charge(bus, stop, to.used_kwh, state.factor, max_hold_s, now_s, docks_s, level)
                if docks_s - now_s > state.longest_wait_s and level < bus.ceiling_kwh:
                    state.longest_wait_s, state.waited_at = docks_s - now_s, stop.site
                if after > level:
                    free_s[pile], now_s, level = leaves_s, leaves_s, after
                driven, left_kwh = stop.after_legs, bus.total_kwh - stop.used_kwh
            entry = _NEVER
            if level < bus.least_kwh + CAUTION * state.factor * left_kwh:
                if to.legs == 0 and to.stop >= 0:
                    now_s = max(now_s, stops[to.stop].docks_s)
                for at in range(bus.first_leg + driven, bus.first_leg + to.legs):
                    leg, draw = legs[at], max(legs[at].draw, 0) + day
                    now_s, level = (
                        _arrival_s(leg, now_s, shared[day], trip[draw], delay_s[draw]),
                        level - state.factor * leg.kwh,
                    )
                state.failed |= level < bus.least_kwh - NOTICED_KWH
                if to.stop >= 0:
                    arrives_s[n], state.level, state.stop = now_s, level, to.stop
                    entry = int(min(now_s, _LAST_S) * _TICKS_A_S) * leaves + n
            match = np.uint64(leaves + n)
            while match:
                entries[match] = entry
                entry, match = min(entry, entries[match ^ np.uint64(1)]), match >> np.uint64(1)
        for n in range(len(buses)):
            fates[row, n] = FINISHED
            if states[n].failed:
                alone = states[n].waited_at < 0 or _fails_alone(fleet, n, onward, draws, day)
                fates[row, n] = FAILED_ALONE if alone else states[n].waited_at
    return fates


@compiled
def _fails_alone(fleet: Buses, n: int, onward: np.ndarray, draws: Draws, day: int) -> bool:
    bus, legs, stops = fleet.buses[n], fleet.legs, fleet.stops
    shared, trip, delay_s, consumption, max_hold_s = draws
    factor, to = consumption[bus.draw % len(shared) + day], onward[len(stops) + n]
    now_s, level, driven = bus.start_s, bus.initial_kwh, 0
    while True:
        if to.legs == 0 and to.stop >= 0:
            now_s = max(now_s, stops[to.stop].docks_s)
        for at in range(bus.first_leg + driven, bus.first_leg + to.legs):
            leg, draw = legs[at], max(legs[at].draw, 0) + day
            now_s, level = _arrival_s(leg, now_s, shared[day], trip[draw], delay_s[draw]), level - factor * leg.kwh
        if to.stop < 0 or level < bus.least_kwh - NOTICED_KWH:
            return level < bus.least_kwh - NOTICED_KWH
        stop, to = stops[to.stop], onward[to.stop]
        now_s, level = _charge(bus, stop, to.used_kwh, factor, max_hold_s, now_s, now_s, level)
        driven = stop.after_legs


@compiled
def _onward(fleet: Buses, piles: Ints) -> np.ndarray:
    """From each stop, and after those from each bus's start."""
    buses, _, stops = fleet
    onward = np.empty(len(stops) + len(buses), _ONWARD)
    for n in range(len(buses)):
        bus = buses[n]
        stop, legs, used_kwh = -1, bus.legs, bus.total_kwh
        for at in range(bus.first_stop + bus.stops - 1, bus.first_stop - 2, -1):
            to = onward[at if at >= bus.first_stop else len(stops) + n]
            to.stop, to.legs, to.used_kwh = stop, legs, used_kwh
            if at >= bus.first_stop and piles[stops[at].site]:
                stop, legs, used_kwh = at, stops[at].after_legs, stops[at].used_kwh
    return onward


@compiled
def _arrival_s(leg: np.record, now_s: float, shared: float, trip: float, delay_s: float) -> float:
    """At the leg's end, for a bus that is ready now."""
    takes_s = leg.takes_s * shared
    return max(now_s, leg.start_s) + (takes_s * trip + leg.delay_share * delay_s if leg.draw >= 0 else takes_s)


@compiled
def _charge(
    bus: np.record,
    stop: np.record,
    next_kwh: float,
    factor: float,
    max_hold_s: float,
    arrives_s: float,
    docks_s: float,
    level: float,
) -> tuple[float, float]:
    """When the bus is free again, and its level, if it can have a pile from `docks_s`."""
    wants = min(bus.ceiling_kwh, bus.least_kwh + CAUTION * factor * (bus.total_kwh - stop.used_kwh))
    must = min(wants, bus.least_kwh + CAUTION * factor * (next_kwh - stop.used_kwh))
    start, flows_s, latest_s = max(level, 0.0), docks_s + stop.hookup_s, stop.due_s
    if start < must and max_hold_s > 0:
        latest_s = max(latest_s, min(flows_s + seconds_until(stop, start, must), max(latest_s, arrives_s) + max_hold_s))
    if start >= wants or latest_s <= flows_s:
        return arrives_s, level
    reached = level_after(stop, start, latest_s - flows_s)
    if reached < wants:
        return latest_s, reached
    return flows_s + seconds_until(stop, start, wants), wants


@compiled
def level_after(stop: np.record, level: float, seconds: float) -> float:
    """As `battery.charged`."""
    knee = max(stop.knee_kwh, level)
    tapering_h = seconds / 3600 - (knee - level) / stop.kw
    if tapering_h <= 0:
        return level + stop.kw * seconds / 3600
    kw = stop.kw - stop.fall_per_kwh * (knee - stop.knee_kwh)
    return knee + kw / stop.fall_per_kwh * (1 - math.exp(-stop.fall_per_kwh * tapering_h))


@compiled
def seconds_until(stop: np.record, level: float, target: float) -> float:
    """As `battery.seconds_to_reach`."""
    knee = min(max(stop.knee_kwh, level), target)
    hours = (knee - level) / stop.kw
    if target > knee:
        from_kw = stop.kw - stop.fall_per_kwh * (knee - stop.knee_kwh)
        to_kw = stop.kw - stop.fall_per_kwh * (target - stop.knee_kwh)
        hours += math.log(from_kw / to_kw) / stop.fall_per_kwh if to_kw > 0 else math.inf
    return hours * 3600
