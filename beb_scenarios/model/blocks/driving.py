"""Drives one duty of the search: its energy, the piles that it books and the bus that it takes. Compiled by numba."""

import math

import numpy as np

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Ints
from beb_scenarios.model.blocks.links import drive_s
from beb_scenarios.model.blocks.records import MINUTES, NONE, Rules, Supply, Work
from beb_scenarios.transit.bad_days.simulate import level_after, seconds_until
from beb_scenarios.transit.bus_chains import STEP_S

_NOTICED_KWH = 1e-6


@compiled
def survey(work: Work, piles: Ints, order: Ints, length: int, duty: np.record, chances: np.ndarray) -> int:
    """Fills in the figures of a duty of these pieces, whose model is set, and its chances to charge at stations.

    It gives how many those are, or NONE if there can be no such duty. An entry after them stands for the duty's end.
    """
    pieces, waits, km, models, curves, rules = work
    bus, first, last = models[duty.model], pieces[order[0]], pieces[order[length - 1]]
    plain_km = first.out_km * first.weather
    used_km, empty_km, count, anchors = plain_km * first.strain, first.out_km + last.in_km, 0, 0
    duty.swaps, duty.changes, late_s = 0, first.own_before != NONE, 0
    for n in range(length):
        a = pieces[order[n]]
        if not a.models >> duty.model & 1:
            return NONE
        for k in range(a.first_wait, a.first_wait + a.waits * bus.on_route):
            wait = waits[k]
            if piles[wait.site]:
                kwh = (used_km + wait.work_km * a.strain) * bus.kwh_per_km
                _offer(chances[count], wait.site, wait.docks_s, wait.free_s, wait.late_s, kwh, a.trust)
                chances[count].group, chances[count].booking = wait.group, len(pieces) + k
                count += 1
        used_km, plain_km, anchors = used_km + a.work_km * a.strain, plain_km + a.work_km, anchors + a.is_anchor
        if n == length - 1:
            break
        b = pieces[order[n + 1]]
        if a.own_after != order[n + 1]:
            duty.swaps += not (a.is_inferred and b.is_inferred)
            duty.changes += 1
        between_km = km[a.last_stop, b.first_stop]
        moving_s, late_s = drive_s(between_km, rules) if between_km else 0, late_s + a.late_s
        free_s = b.leaves_s - a.arrives_s - moving_s
        for is_moved in range(2):
            site = b.first_site if is_moved else a.last_site
            if is_moved:
                used_km += between_km * b.weather * b.strain
            has_time = bus.on_route and free_s > rules.hookup_s and not (is_moved and site == a.last_site)
            if has_time and site != NONE and piles[site]:
                docks_s, kwh = a.arrives_s + is_moved * moving_s, used_km * bus.kwh_per_km
                _offer(chances[count], site, docks_s, free_s, late_s, kwh, a.trust)
                chances[count].group, chances[count].booking = -1 - n, order[n]
                count += 1
        plain_km, empty_km, late_s = plain_km + between_km * b.weather, empty_km + between_km, max(late_s - free_s, 0)
    if not anchors or not first.may_start:
        return NONE
    chances[count].used_kwh = (used_km + last.in_km * last.weather * last.strain) * bus.kwh_per_km
    duty.kwh = (plain_km + last.in_km * last.weather) * bus.kwh_per_km
    out_s, back_s = first.leaves_s - first.out_s, last.arrives_s + last.in_s
    duty.empty_km, duty.seconds, duty.from_step, duty.to_step = empty_km, back_s - out_s, 0, 1
    if rules.turnaround_s != NONE:
        lacking_kwh = min(duty.kwh, bus.initial_kwh - bus.floor_kwh)
        recharge_s = seconds_until(curves[duty.model, -1], bus.initial_kwh - lacking_kwh, bus.initial_kwh - 0.01)
        ready = math.ceil((back_s + rules.turnaround_s) / STEP_S) + math.ceil(min(recharge_s, 1e5) / STEP_S)
        duty.from_step, duty.to_step = out_s // STEP_S, ready
    return count


@compiled
def _offer(chance: np.record, site: int, docks_s: int, free_s: int, late_s: int, kwh: float, trust: float) -> None:
    chance.site, chance.docks_s, chance.free_s, chance.late_s = site, docks_s, free_s, min(late_s, free_s)
    chance.used_kwh, chance.trust = kwh, trust


@compiled
def charge(
    work: Work, supply: Supply, model: int, chances: np.ndarray, count: int, shared: bool, skipped: int = 0
) -> float:
    """The kWh that a bus lacks, charging early for the rest of its day. It marks the minutes that it would book.

    Unless piles are `shared`, it has them to itself. `skipped` has a bit for each chance that it lets pass.
    """
    bus, curves, rules, taken = work.models[model], work.curves, work.rules, supply.piles_taken
    total_kwh, gained, short, group = chances[count].used_kwh, bus.initial_kwh, 0.0, 2**30
    for n in range(count):
        chance = chances[n]
        chance.from_min = chance.to_min = 0
        level = gained - chance.used_kwh
        if level < bus.floor_kwh:
            short, gained, level = short + bus.floor_kwh - level, bus.floor_kwh + chance.used_kwh, bus.floor_kwh
        wants = min(bus.ceiling_kwh, bus.floor_kwh + total_kwh - chance.used_kwh)
        if level >= wants - _NOTICED_KWH or chance.group == group or skipped >> (n & 31) & 1:
            continue
        curve, flows_s = curves[model, chance.site], chance.docks_s + rules.hookup_s
        ends_s = float(chance.docks_s + chance.free_s - chance.late_s)
        must = min(wants, bus.floor_kwh + chances[n + 1].used_kwh - chance.used_kwh)
        if level < must and chance.late_s:  # it is held, but for no longer than the day on time allows it to charge
            latest_s = ends_s + min(chance.late_s, rules.hold_s)
            ends_s = max(ends_s, min(latest_s, flows_s + seconds_until(curve, level, must) / chance.trust))
        if ends_s <= flows_s:
            continue
        if shared:
            # A bus gives up its pile no sooner than the handover time, unless its layover is over.
            soonest_s = min(ends_s, chance.docks_s + rules.handover_s)
            ends_s = max(soonest_s, min(ends_s, flows_s + seconds_until(curve, level, wants) / chance.trust))
            from_min = (chance.docks_s + 30) // 60
            to_min, piles = max(int(ends_s + 30) // 60, from_min + 1), supply.piles[chance.site]
            for minute in range(from_min, to_min):
                if taken[chance.site, minute % MINUTES] >= piles:
                    to_min, ends_s = minute, 60.0 * minute
                    break
            if ends_s < soonest_s or to_min == from_min or ends_s <= flows_s:
                continue
            chance.from_min, chance.to_min = from_min, to_min
        level = level_after(curve, level, (ends_s - flows_s) * chance.trust)
        gained, group = min(level, wants) + chance.used_kwh, chance.group
    short += max(bus.floor_kwh + total_kwh - gained, 0.0)
    return short if short > 10 * _NOTICED_KWH else 0.0


@compiled
def book_chances(taken: Ints, chances: np.ndarray, count: int, change: int) -> None:
    for n in range(count):
        for minute in range(chances[n].from_min, chances[n].to_min):
            taken[chances[n].site, minute % MINUTES] += change


@compiled
def booked_chances(pieces: np.ndarray, bookings: np.ndarray, order: Ints, length: int, chances: np.ndarray) -> int:
    """Lists what a duty has booked."""
    count = 0
    for n in range(length):
        first_wait = len(pieces) + pieces[order[n]].first_wait
        for k in range(pieces[order[n]].waits + 1):
            booking = bookings[first_wait + k - 1 if k else order[n]]
            if booking.to_min > booking.from_min:
                chance = chances[count]
                chance.site, chance.from_min, chance.to_min = booking.site, booking.from_min, booking.to_min
                count += 1
    return count


@compiled
def take_bus(supply: Supply, rules: Rules, garage: int, duty: np.record, change: int) -> int:
    """How this changes the steps for which a bus is lacking. Without depots, all garages share the extra buses."""
    buses, taken, lacking = supply.buses, supply.buses_taken, 0
    steps = taken.shape[1]
    for row in range(1 + (rules.turnaround_s == NONE)):
        pool, step = len(buses) - 1 if row else garage, duty.from_step % steps
        most = buses[pool] + (change < 0)
        for _ in range(duty.to_step - duty.from_step):
            lacking += taken[pool, step] >= most
            taken[pool, step] += change
            step = step + 1 if step + 1 < steps else 0
    return lacking * change


@compiled
def pieces_of(links: np.ndarray, first: int, order: Ints) -> int:
    length = 0
    while first != NONE:
        order[length], first = first, links[first].after
        length += 1
    return length


@compiled
def record(
    pieces: np.ndarray,
    links: np.ndarray,
    bookings: np.ndarray,
    order: Ints,
    duty: np.record,
    chances: np.ndarray,
    count: int,
) -> None:
    """Makes this one of the day's duties."""
    links[order[0]], length = duty, len(order)
    for n in range(length):
        links[order[n]].first, links[order[n]].after = order[0], order[n + 1] if n + 1 < length else NONE
        first_wait = len(pieces) + pieces[order[n]].first_wait
        for k in range(pieces[order[n]].waits + 1):
            booking = bookings[first_wait + k - 1 if k else order[n]]
            booking.from_min = booking.to_min = 0
    for n in range(count):
        chance = chances[n]
        if chance.to_min > chance.from_min:
            booking = bookings[chance.booking]
            booking.site, booking.from_min, booking.to_min = chance.site, chance.from_min, chance.to_min
