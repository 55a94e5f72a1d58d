"""Draws bad days and runs them under the control room's rule, as docs/bad_days.md states it."""

import math
from typing import Any, NamedTuple

import numpy as np

from beb_scenarios.audit.bad_days.records import Records, Timetable, record
from beb_scenarios.audit.bad_days.tally import ROUNDING_KWH
from beb_scenarios.audit.day import QUARTER_S
from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Floats, Ints

MARGIN = 1.1  # a bus charges for this much more than it expects to use
ON_TIME_S = 300.0
QUANTILES = 1 << 16

DAY = record("below_min below_floor on_time on_time_on_the_way")
STATION = record("fell_after waits waited_s missed holds held_s")
# A bus on its way. `leg` and `stop` are its next ones, and `behind` is the bus that follows it in the calendar.
_STATE = record("free_s level_kwh lowest_kwh factor leg:int stop:int station:int behind:int queues:flag")

Record = Any


class Spreads(NamedTuple):
    """Each random part of a bad day, as `QUANTILES` equally likely values."""

    day: Floats
    trip: Floats
    delay_s: Floats
    consumption: Floats


class Counts(NamedTuple):
    failures: Ints  # by bus
    days: Records
    stations: Records  # the last is for buses that have come to none
    load_kw: Floats  # by day, station and quarter of an hour; with no days, it is not kept


@compiled
def _mixed(key: int, number: int) -> int:
    """The `number`-th output of the generator SplitMix64 from the seed `key`."""
    bits: Any = np.uint64(key) + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def draw_day(timetable: Timetable, spreads: Spreads, seed: int, number: int, seconds: Floats, factors: Floats) -> None:
    """Fills in each leg's running time and each bus's consumption. No duty's draws depend on the others."""
    buses, legs, _ = timetable
    last, day_key = np.uint64(QUANTILES - 1), _mixed(seed, number)
    shared = spreads.day[day_key & last]
    for n in range(len(buses)):
        key = _mixed(day_key ^ buses[n].key, 0)
        factors[n] = spreads.consumption[key & last]
        for place in range(buses[n].first_leg, buses[n].end_leg):
            leg = legs[place]
            seconds[place] = leg.seconds * shared
            if leg.trip:
                bits = _mixed(key, leg.trip)
                seconds[place] *= spreads.trip[bits & last]
                seconds[place] += leg.share * spreads.delay_s[(bits >> np.uint64(32)) & last]


@compiled
def _knee_kwh(bus: Record, kw: float) -> float:
    """The charge above which the battery takes less than `kw`."""
    return bus.taper_kwh + (bus.charge_kw - kw) / bus.kw_per_kwh if bus.kw_per_kwh else math.inf


@compiled
def seconds_to(bus: Record, kw: float, level_kwh: float, goal_kwh: float) -> float:
    knee_kwh = _knee_kwh(bus, kw)
    if goal_kwh <= knee_kwh:
        return (goal_kwh - level_kwh) / kw * 3600
    first_kw = kw - bus.kw_per_kwh * max(level_kwh - knee_kwh, 0.0)
    last_kw = kw - bus.kw_per_kwh * (goal_kwh - knee_kwh)
    if last_kw <= 0:
        return math.inf
    return (max(knee_kwh - level_kwh, 0.0) / kw + math.log(first_kw / last_kw) / bus.kw_per_kwh) * 3600


@compiled
def level_after(bus: Record, kw: float, level_kwh: float, seconds: float) -> float:
    knee_kwh, hours = _knee_kwh(bus, kw), seconds / 3600
    if level_kwh + kw * hours <= knee_kwh:
        return level_kwh + kw * hours
    hours -= max(knee_kwh - level_kwh, 0.0) / kw
    limit_kwh = knee_kwh + kw / bus.kw_per_kwh
    return limit_kwh - (limit_kwh - max(level_kwh, knee_kwh)) * math.exp(-bus.kw_per_kwh * hours)


@compiled
def _enough_kwh(bus: Record, state: Record, planned_kwh: float) -> float:
    return min(bus.ceiling_kwh, bus.min_kwh + MARGIN * state.factor * planned_kwh)


@compiled
def _charge(
    bus: Record, state: Record, stop: Record, must_kwh: float, free_s: float, max_hold_s: float, station: Record
) -> float:
    """Serves a bus at the pile that is free from `free_s`. Returns when that is free again."""
    arrives_s, level_kwh, kw = state.free_s, state.level_kwh, min(bus.charge_kw, stop.most_kw)
    docks_s = max(arrives_s, free_s)
    flows_s, leaves_s, could_leave_s = docks_s + stop.hookup_s, stop.due_s, max(stop.due_s, arrives_s)
    if level_kwh < must_kwh and max_hold_s > 0:
        safe_s = flows_s + seconds_to(bus, kw, level_kwh, must_kwh)
        leaves_s = max(leaves_s, min(safe_s, could_leave_s + max_hold_s))
    wait_s = min(docks_s, leaves_s - stop.hookup_s) - arrives_s
    if wait_s >= 1:
        station.waits += 1
        station.waited_s += wait_s
    if leaves_s <= flows_s:
        station.missed += 1
        return free_s
    want_kwh = _enough_kwh(bus, state, stop.left_kwh)
    state.level_kwh = level_after(bus, kw, level_kwh, leaves_s - flows_s)
    if state.level_kwh > want_kwh:
        state.level_kwh, leaves_s = want_kwh, min(leaves_s, flows_s + seconds_to(bus, kw, level_kwh, want_kwh))
    if leaves_s > could_leave_s:
        station.holds += 1
        station.held_s += leaves_s - could_leave_s
    state.free_s = leaves_s
    return leaves_s


@compiled
def _meter(load_kw: Floats, from_s: float, until_s: float, kwh: float) -> None:
    """The charge is taken to be even over its time."""
    for quarter in range(int(from_s // QUARTER_S), int(until_s // QUARTER_S) + 1):
        seconds = min(until_s, (quarter + 1) * QUARTER_S) - max(from_s, quarter * QUARTER_S)
        load_kw[quarter % len(load_kw)] += 4 * kwh * seconds / (until_s - from_s)


@compiled
def _drive(bus: Record, state: Record, leg: Record, seconds: float, day: Record, station: Record) -> None:
    starts_s = max(state.free_s, leg.start_s)
    state.free_s = starts_s + seconds
    state.level_kwh -= state.factor * leg.kwh
    if state.level_kwh < bus.floor_kwh - ROUNDING_KWH <= state.lowest_kwh:
        day.below_floor += 1
        station.fell_after += 1
    state.lowest_kwh = min(state.lowest_kwh, state.level_kwh)
    if leg.trip:
        late_s = starts_s - leg.start_s, state.free_s - leg.start_s - leg.seconds
        least_s, most_s = min(late_s), max(late_s)
        day.on_time += leg.ends_trip and late_s[1] <= ON_TIME_S
        if most_s <= ON_TIME_S:
            day.on_time_on_the_way += leg.share
        elif least_s < ON_TIME_S:
            day.on_time_on_the_way += leg.share * (ON_TIME_S - least_s) / (most_s - least_s)


@compiled
def run_day(
    timetable: Timetable, piles: Ints, max_hold_s: float, seconds: Floats, factors: Floats, counts: Counts, row: int
) -> None:
    """Serves arrivals in order of time, and in a tie in the order of the duties. A station with no piles is out.

    Arrivals wait in a calendar queue: a slot for each few seconds, which holds a short list in order of time.
    """
    (buses, legs, stops), day, stations = timetable, counts.days[row], counts.stations
    states, free_s = np.empty(len(buses), _STATE), np.empty((len(piles), piles.max() if len(piles) else 0))
    first = np.empty(len(stops) + 1, np.int32)
    free_s[:], first[:], first[0], slots_a_second = -math.inf, -1, 0, len(stops) / (30 * 3600)
    for n in range(len(buses)):
        bus, state = buses[n], states[n]
        state.free_s, state.level_kwh, state.lowest_kwh, state.factor = -math.inf, bus.initial_kwh, math.inf, factors[n]
        state.leg, state.stop, state.station, state.queues = bus.first_leg, bus.first_stop, len(piles), False
        state.behind = n + 1 if n + 1 < len(buses) else -1

    for slot in range(len(first)):
        while first[slot] >= 0:
            n = first[slot]
            bus, state = buses[n], states[n]
            first[slot] = state.behind
            if state.queues:
                stop, later, pile = stops[state.stop - 1], state.stop, 0
                while later < bus.end_stop and not piles[stops[later].station]:
                    later += 1
                must_kwh = _enough_kwh(
                    bus, state, stop.left_kwh - (stops[later].left_kwh if later < bus.end_stop else 0)
                )
                for other in range(1, piles[stop.station]):
                    if free_s[stop.station, other] < free_s[stop.station, pile]:
                        pile = other
                level_kwh, flows_s = state.level_kwh, max(state.free_s, free_s[stop.station, pile]) + stop.hookup_s
                free_s[stop.station, pile] = _charge(
                    bus, state, stop, must_kwh, free_s[stop.station, pile], max_hold_s, stations[stop.station]
                )
                if len(counts.load_kw) and state.free_s > flows_s:
                    _meter(counts.load_kw[row, stop.station], flows_s, state.free_s, state.level_kwh - level_kwh)

            # It drives on until it comes to a station at which it wants to charge, or to the end of its duty.
            state.queues = False
            while not state.queues:
                if state.stop < bus.end_stop and stops[state.stop].next_leg == state.leg:
                    stop = stops[state.stop]
                    state.stop += 1
                    if piles[stop.station]:
                        if state.leg == bus.first_leg:
                            state.free_s = max(state.free_s, stop.docks_s)
                        state.station, state.level_kwh = stop.station, max(state.level_kwh, 0.0)
                        state.queues = state.level_kwh < _enough_kwh(bus, state, stop.left_kwh)
                elif state.leg < bus.end_leg:
                    _drive(bus, state, legs[state.leg], seconds[state.leg], day, stations[state.station])
                    state.leg += 1
                else:
                    failed = state.lowest_kwh < bus.min_kwh - ROUNDING_KWH
                    counts.failures[n] += failed
                    day.below_min += failed
                    break

            if state.queues:
                due, ahead = max(slot, int(min(state.free_s * slots_a_second, len(stops)))), -1
                behind = first[due]
                while behind >= 0 and (states[behind].free_s, behind) < (state.free_s, n):
                    ahead, behind = behind, states[behind].behind
                state.behind = behind
                if ahead < 0:
                    first[due] = n
                else:
                    states[ahead].behind = n


@compiled
def run_days(
    timetable: Timetable, piles: Ints, max_hold_s: float, spreads: Spreads, seed: int, first: int, counts: Counts
) -> None:
    """As many days as `counts` has room for, from the day numbered `first`."""
    seconds, factors = np.empty(len(timetable.legs)), np.empty(len(timetable.buses))
    for row in range(len(counts.days)):
        draw_day(timetable, spreads, seed, first + row, seconds, factors)
        run_day(timetable, piles, max_hold_s, seconds, factors, counts, row)
