"""Each duty's cheapest slots when every peak has a price, and two searches over those prices. Compiled by numba."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Floats, Ints
from beb_scenarios.model.presolve.peaks import Peaks
from beb_scenarios.model.presolve.slots import ChargingDuty
from beb_scenarios.transit.bad_days.arrays import curve_of, record
from beb_scenarios.transit.bad_days.simulate import level_after
from beb_scenarios.transit.battery import TOLERANCE_KWH

# `first` and `end` are places in the next array: a duty's visits, a visit's slots, and a slot's peaks.
_DUTY = record("first end", "initial_kwh floor_kwh ceiling_kwh total_kwh")
_VISIT = record("first end site group", "used_kwh kw knee_kwh fall_per_kwh")
_SLOT = record("first end", "seconds")
# A way through the visits so far. `kwh` is the depot's charge and all since, and `before` is the way that it extends.
_WAY = record("before slots group", "kwh cost")

# As plain constants, each of these would make numba compile a function once more.
_BOUND, _PLAN = cast(list[bool], np.array([True, False]))
_TAKE, _LOOK, _GIVE = cast(list[int], np.array([1, 0, -1]))
ROUGH, FINE = 48, 1024  # how many ways are kept at each visit
_A_SECOND = 1e-7  # of equally dear ways, a plan takes the shortest
_STALLED_ROUNDS, _PRICE_ROUNDS = 250, 200


class Slots(NamedTuple):
    duties: np.ndarray
    visits: np.ndarray
    slots: np.ndarray
    peaks: Ints


def as_slots(charging_duties: Sequence[ChargingDuty], peaks: Peaks, sites: Sequence[str]) -> Slots:
    duties, visits, slots, held = [], list[tuple](), list[tuple](), list[int]()
    number = {site: n for n, site in enumerate(sites)}
    for charging, own in zip(charging_duties, peaks.held, strict=True):
        bus, places = charging.duty.bus, (len(visits), len(visits) + len(own))
        duties.append((*places, bus.initial_kwh, bus.floor_kwh, bus.ceiling_kwh, charging.total_kwh))
        for visit, by_slot in zip(charging.visits, own, strict=True):
            places = len(slots), len(slots) + len(by_slot)
            visits.append((*places, number[visit.site], visit.group, visit.used_kwh, *curve_of(visit.bus)))
            for seconds, at in zip(visit.seconds, by_slot, strict=True):
                slots.append((len(held), len(held) + len(at), seconds))
                held += at
    return Slots(np.array(duties, _DUTY), np.array(visits, _VISIT), np.array(slots, _SLOT), np.array(held, np.int64))


def room_for_ways(slots: Slots, kept: int) -> np.ndarray:
    return np.zeros(((slots.duties["end"] - slots.duties["first"]).max() + 1, kept), _WAY)


@compiled
def cheapest(
    table: Slots, n: int, is_open: np.ndarray, prices: Floats, ways: np.ndarray, taken: Ints, bound: bool
) -> float:
    """Puts the slots with which a duty runs at least cost into `taken`, by visit. Infinite if it finds none.

    Ways with nearly the same charge are merged into the cheaper. For a `bound` that one gets the higher charge, and
    rival visits may both be taken, so no real way costs less than the result.
    """
    duty, (_, visits, slots, peaks), kept = table.duties[n], table, ways.shape[1]
    floor_kwh, last = duty.floor_kwh - TOLERANCE_KWH * (2.0 if bound else 0.5), 0
    for at in range(kept):
        ways[0, at].cost, ways[0, at].kwh, ways[0, at].group = math.inf if at else 0.0, duty.initial_kwh, -1
    for k in range(duty.first, duty.end):
        visit = visits[k]
        if not is_open[visit.site]:
            continue
        least = max(floor_kwh + visit.used_kwh, min(duty.initial_kwh, duty.ceiling_kwh))
        enough = floor_kwh + duty.total_kwh
        a_kwh = (kept - 1) / max(min(duty.ceiling_kwh + visit.used_kwh, enough) - least, 1e-9)
        for at in range(kept):
            ways[last + 1, at].cost, ways[last + 1, at].kwh = math.inf, -math.inf
        to_beat = math.inf  # the cost of the cheapest way with more charge
        for before in range(kept - 1, -1, -1):
            way = ways[last, before]
            if way.cost >= to_beat or way.kwh - visit.used_kwh < floor_kwh:
                continue
            may_dock = bound or way.group != visit.group
            to_beat, kwh, cost = way.cost if may_dock else to_beat, way.kwh, way.cost
            for count in range(visit.end - visit.first + 1):
                if count:
                    if kwh >= enough or not may_dock:
                        break
                    slot = slots[visit.first + count - 1]
                    level = level_after(visit, way.kwh - visit.used_kwh, slot.seconds)
                    kwh = min(level, duty.ceiling_kwh) + visit.used_kwh
                    cost += 0.0 if bound else _A_SECOND * slot.seconds
                    for held in range(slot.first, slot.end):
                        cost += prices[peaks[held]]
                onward = ways[last + 1, int(min(max((kwh - least) * a_kwh, 0.0), kept - 1.0))]
                if cost < onward.cost or (cost == onward.cost and kwh > onward.kwh):
                    onward.cost, onward.before, onward.slots = cost, before, count
                    onward.group, onward.kwh = (
                        visit.group if count else way.group,
                        max(kwh, onward.kwh) if bound else kwh,
                    )
                elif bound:
                    onward.kwh = max(kwh, onward.kwh)
        last += 1
    best, cost = 0, math.inf
    for at in range(kept):
        if ways[last, at].cost < cost and ways[last, at].kwh - duty.total_kwh >= floor_kwh:
            best, cost = at, ways[last, at].cost
    for k in range(duty.end - 1, duty.first - 1, -1) if cost < math.inf else range(0):
        taken[k] = 0
        if is_open[visits[k].site]:
            taken[k], best, last = ways[last, best].slots, ways[last, best].before, last - 1
    return cost


@compiled
def hold(table: Slots, n: int, taken: Ints, free: Ints, piles: int) -> bool:
    """Takes so many piles at each peak that a duty holds. True if any of those is then overfull."""
    duty, (_, visits, slots, peaks), overfull = table.duties[n], table, False
    for k in range(duty.first, duty.end):
        if taken[k]:
            for held in range(slots[visits[k].first].first, slots[visits[k].first + taken[k] - 1].end):
                free[peaks[held]] -= piles
                overfull |= free[peaks[held]] < 0
    return overfull


@compiled
def fit(table: Slots, movers: Ints, eager: int, is_open: np.ndarray, free: Ints, ways: np.ndarray, taken: Ints) -> bool:
    """Moves duties until no peak is overfull, or it stalls. A peak gets dearer in each round in which it is.

    The first so many `eager` movers choose afresh in every round, and the others only when they are in the way.
    """
    duties, visits, slots, peaks = table
    history, prices, least, stalled = np.zeros(len(free)), np.zeros(len(free)), len(peaks) + 1, 0
    while stalled < _STALLED_ROUNDS:
        excess = 0
        for peak in range(len(free)):
            history[peak] += max(-free[peak], 0)
            excess += max(-free[peak], 0)
        if not excess:
            return True
        least, stalled = min(least, excess), stalled + 1 if excess >= least else 0
        for turn in range(len(movers)):
            n = movers[turn]
            if turn < eager or hold(table, n, taken, free, _LOOK):
                hold(table, n, taken, free, _GIVE)
                for held in range(
                    slots[visits[duties[n].first].first].first, slots[visits[duties[n].end - 1].end - 1].end
                ):
                    room, past = free[peaks[held]], history[peaks[held]]
                    prices[peaks[held]] = 0.1 * (past + 0.05) / room if room > 0 else (1 + past) * (1 - room)
                cheapest(table, n, is_open, prices, ways, taken, _PLAN)
                hold(table, n, taken, free, _TAKE)
    return False


@compiled
def dearest_prices(table: Slots, callers: Ints, is_open: np.ndarray, at: Ints, count: int, ways: np.ndarray) -> Floats:
    """Prices for the peaks `at` one site, of so many in all. They sum to 1, and make the callers pay nearly the most.

    In each round a peak's price is multiplied by more, the more buses choose it.
    """
    prices, best, most = np.zeros(count), np.zeros(count), -1.0
    taken, free, total = np.zeros(len(table.visits), np.int64), np.zeros(count, np.int64), 0.0
    for peak in at:
        prices[peak], total = 1.0, total + 1
    for done in range(_PRICE_ROUNDS):
        paid = 0.0
        for peak in at:
            prices[peak], free[peak] = prices[peak] / total, 0
        for n in callers:
            cost = cheapest(table, n, is_open, prices, ways, taken, _BOUND)
            if cost < math.inf:
                paid += cost
                hold(table, n, taken, free, _TAKE)
        is_best, most, total = paid > most, max(paid, most), 0.0
        for peak in at:
            best[peak] = prices[peak] if is_best else best[peak]
            prices[peak] *= math.exp(min(-free[peak] / max(most, 1.0), 4.0) * 0.6 / math.sqrt(done + 4))
            total += prices[peak]
    return best
