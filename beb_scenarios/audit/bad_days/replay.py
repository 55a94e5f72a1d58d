"""Serves buses at the piles that the plan gives them, in the order in which they arrive. Compiled by numba."""

import math

from beb_scenarios.audit.bad_days.control_room import Counts, Record, level_after, seconds_to
from beb_scenarios.audit.bad_days.records import Records, record
from beb_scenarios.audit.bad_days.tally import ROUNDING_KWH
from beb_scenarios.audit.charging import TOLERANCE_KWH
from beb_scenarios.compiled import compiled
from beb_scenarios.transit.types import DAY_S

# To a station's piles or, with `station` -1, to the end of the duty. `planned_kwh` is the level to leave with.
VISIT = record("duty:int station:int first_pile:int end_pile:int used_kwh hookup_s leaves_s kw planned_kwh")
ARRIVAL = record("at_s day:int visit:int")
# One duty on one day. `level_kwh` is without what its stay at `visit` gives, from `flows_s` to `ends_s`.
UNDER_WAY = record("factor level_kwh lowest_kwh used_kwh kw flows_s ends_s visit:int station:int")
# Its bus gives way to a waiting one from `yields_s`, and else stays until `ends_s`.
PILE = record("yields_s ends_s day:int visit:int")


@compiled
def serve(
    arrivals: Records, visits: Records, buses: Records, states: Records, first_day: int, piles: Records, counts: Counts
) -> None:
    """`states` are by duty and by day, from `first_day`."""
    for arrival in arrivals:
        visit, day = visits[arrival.visit], counts.days[arrival.day]
        bus, state = buses[visit.duty], states[arrival.day - first_day, visit.duty]
        if state.ends_s > state.flows_s:
            state.level_kwh = level_after(bus, state.kw, state.level_kwh, state.ends_s - state.flows_s)
        state.level_kwh -= (visit.used_kwh - state.used_kwh) * state.factor
        state.used_kwh, state.visit, state.ends_s = visit.used_kwh, arrival.visit, -math.inf
        if state.level_kwh < bus.floor_kwh - ROUNDING_KWH <= state.lowest_kwh:
            day.below_floor += 1
            counts.stations[state.station].fell_after += 1
        state.lowest_kwh, state.station = min(state.lowest_kwh, state.level_kwh), visit.station
        if visit.station < 0:
            failed = state.lowest_kwh < bus.min_kwh - ROUNDING_KWH
            day.below_min += failed
            counts.failures[visit.duty] += failed
            continue
        short_kwh = visit.planned_kwh - state.level_kwh - 2 * TOLERANCE_KWH
        leaves_s = visit.leaves_s + arrival.day * DAY_S
        place, docks_s = _pile_for(visit, piles, arrival.at_s, leaves_s, short_kwh, counts.stations[visit.station])
        if place < 0:
            continue
        pile = piles[place]
        if pile.ends_s > docks_s and pile.day >= first_day:
            before = states[pile.day - first_day, visits[pile.visit].duty]
            if before.visit == pile.visit:
                before.ends_s = min(before.ends_s, docks_s)
        level_kwh, flows_s = state.level_kwh, docks_s + visit.hookup_s
        full_s = seconds_to(bus, visit.kw, level_kwh, bus.ceiling_kwh) if level_kwh < bus.ceiling_kwh else 0.0
        planned_s = seconds_to(bus, visit.kw, level_kwh, level_kwh + short_kwh) if short_kwh > 0 else 0.0
        state.kw, state.flows_s, state.ends_s = visit.kw, flows_s, min(flows_s + full_s, leaves_s)
        pile.yields_s, pile.ends_s = min(flows_s + planned_s, state.ends_s), state.ends_s
        pile.day, pile.visit = arrival.day, arrival.visit


@compiled
def _pile_for(
    visit: Record, piles: Records, at_s: float, leaves_s: float, short_kwh: float, station: Record
) -> tuple[int, float]:
    """Which pile, or -1, and from when. A bus that has its planned charge already takes one only if it is free."""
    free = yielding = visit.first_pile
    for place in range(visit.first_pile + 1, visit.end_pile):
        free = place if piles[place].ends_s < piles[free].ends_s else free
        yielding = place if piles[place].yields_s < piles[yielding].yields_s else yielding
    place, docks_s, is_short = free, at_s, short_kwh > ROUNDING_KWH / 2
    if piles[free].ends_s > at_s:
        if not is_short:
            return -1, at_s
        place, docks_s = yielding, max(at_s, piles[yielding].yields_s)
    wait_s = min(docks_s, leaves_s - visit.hookup_s) - at_s
    if wait_s >= 1:
        station.waits += 1
        station.waited_s += wait_s
    if docks_s + visit.hookup_s >= leaves_s:
        station.missed += is_short
        return -1, at_s
    return place, docks_s
