"""How a battery charges, and the best that a duty can do with a station at every site."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from beb_scenarios.transit.types import Bus, Duty, Opportunity

TOLERANCE_KWH = 1e-6


def at_pile(bus: Bus, most_kw: float) -> Bus:
    """The bus as it charges on a pile of this rating: at the pile's power until its own taper falls below that."""
    if most_kw >= bus.charge_kw:
        return bus
    if not bus.tapers or (end_kw := bus.taper_end_power * bus.charge_kw) >= most_kw:
        return replace(bus, charge_kw=most_kw, taper_soc=1.0, taper_end_power=1.0)
    knee = bus.taper_soc + (bus.charge_kw - most_kw) / bus.fall_per_kwh / bus.battery_kwh
    return replace(bus, charge_kw=most_kw, taper_soc=knee, taper_end_power=end_kw / most_kw)


def power_kw(bus: Bus, level_kwh: float) -> float:
    """Nominal up to the taper, then falling in a straight line."""
    above = level_kwh - bus.taper_soc * bus.battery_kwh
    return bus.charge_kw - bus.fall_per_kwh * above if bus.tapers and above > 0 else bus.charge_kw


def charged(bus: Bus, level_kwh: float, seconds: float) -> float:
    """The level after charging for so long, were there no ceiling. It is increasing and concave in `level_kwh`."""
    hours = seconds / 3600
    knee = max(bus.taper_soc * bus.battery_kwh, level_kwh)
    tapering = hours - (knee - level_kwh) / bus.charge_kw
    if tapering <= 0 or not bus.tapers:
        return level_kwh + bus.charge_kw * hours
    fall = bus.fall_per_kwh
    return knee - power_kw(bus, knee) / fall * math.expm1(-fall * tapering)


def seconds_to_reach(bus: Bus, level_kwh: float, target_kwh: float) -> float:
    """How long `charged` takes from one level to another."""
    knee = min(max(bus.taper_soc * bus.battery_kwh, level_kwh), target_kwh) if bus.tapers else target_kwh
    hours = (knee - level_kwh) / bus.charge_kw
    if target_kwh > knee:
        if power_kw(bus, target_kwh) <= 0:
            return math.inf
        hours += math.log(power_kw(bus, knee) / power_kw(bus, target_kwh)) / bus.fall_per_kwh
    return max(hours, 0.0) * 3600


def energy_used(duty: Duty) -> list[float]:
    """Energy used after each number of legs, from none to all."""
    rate = duty.bus.kwh_per_km
    return list(itertools.accumulate((leg.km * rate if leg.kwh is None else leg.kwh for leg in duty.legs), initial=0.0))


def best_lowest_level(duty: Duty) -> tuple[float, int, tuple[Opportunity, ...]]:
    """The highest that the duty's lowest level can be, after how many legs it falls there, and what it takes."""
    bus, used = duty.bus, energy_used(duty)
    last_of_group = {chance.group: n for n, chance in enumerate(duty.opportunities)}
    # For each set of groups that are taken and come again: the ways there that no other beats.
    State = tuple[float, float, int, tuple[Opportunity, ...]]  # level, lowest level, where, opportunities taken
    states: dict[frozenset[int], list[State]] = {frozenset(): [(bus.initial_kwh, bus.initial_kwh, 0, ())]}
    legs = 0

    def drive(state: State, to_legs: int) -> State:
        level = state[0] - (used[to_legs] - used[legs])
        return (level, level, to_legs, state[3]) if level < state[1] else (level, *state[1:])

    for n, chance in enumerate(duty.opportunities):
        following: dict[frozenset[int], list[State]] = {}
        again = frozenset([chance.group] if last_of_group[chance.group] > n else [])
        for taken, ways in states.items():
            for way in ways:
                level, lowest, where, chosen = drive(way, chance.after_legs)
                if again or chance.group in taken:
                    still = taken if again else taken - {chance.group}
                    following.setdefault(still, []).append((level, lowest, where, chosen))
                if chance.group not in taken:
                    level = min(charged(at_pile(bus, chance.most_kw), level, chance.seconds), bus.ceiling_kwh)
                    following.setdefault(taken | again, []).append((level, lowest, where, (*chosen, chance)))
        states, legs = _keep_best(following), chance.after_legs
    return max((drive(way, len(duty.legs))[1:] for ways in states.values() for way in ways), key=lambda end: end[0])


_MOST_GROUP_SETS = 4096


def _keep_best(states: dict[frozenset[int], list]) -> dict[frozenset[int], list]:
    """Drop beaten ways. A route that passes more than 12 sites twice has too many sets to keep: the fullest stay."""
    for taken, ways in states.items():
        if len(ways) > 1:
            ways.sort(key=lambda way: (-way[0], -way[1]))
            best_so_far = itertools.accumulate((way[1] for way in ways), max, initial=-math.inf)
            states[taken] = [way for way, best in zip(ways, best_so_far, strict=False) if way[1] > best]
    if len(states) > _MOST_GROUP_SETS:
        return dict(sorted(states.items(), key=lambda item: -item[1][0][1])[:_MOST_GROUP_SETS])
    return states


def can_run(duty: Duty) -> bool:
    floor = duty.bus.floor_kwh - TOLERANCE_KWH
    if charging_early(duty)[0] >= floor:
        return True
    has_choice = len({chance.group for chance in duty.opportunities}) < len(duty.opportunities)
    return has_choice and best_lowest_level(duty)[0] >= floor


def charging_early(duty: Duty) -> tuple[float, float]:
    """The lowest level and the last, with the first opportunity of each group that finds room in the battery.

    That is quick, and nearly always the best choice.
    """
    bus, used, taken = duty.bus, energy_used(duty), set()
    level, lowest, legs, ceiling = bus.initial_kwh, bus.initial_kwh, 0, bus.ceiling_kwh
    for chance in duty.opportunities:
        level, legs = level - (used[chance.after_legs] - used[legs]), chance.after_legs
        lowest = min(lowest, level)
        if level < ceiling and chance.group not in taken:
            taken.add(chance.group)
            level = min(charged(at_pile(bus, chance.most_kw), level, chance.seconds), ceiling)
    level -= used[-1] - used[legs]
    return min(lowest, level), level


def least_that_runs(duty: Duty, field: str, bounds: Sequence[float], precision: float) -> float | None:
    """The least value of one of the bus's fields, within bounds and rounded up, with which the duty can run."""

    def runs(steps: int) -> bool:
        return can_run(replace(duty, bus=replace(duty.bus, **{field: steps * precision})))  # type: ignore[arg-type]

    low, high = (math.floor(bound / precision + 1e-9) for bound in bounds)
    steps = least_that_works(runs, low, high)
    return None if steps is None else steps * precision


def least_that_works(works: Callable[[int], bool], fails: int, most: int) -> int | None:
    """By bisection, between a number that is known to fail and the most that is worth trying."""
    if not works(most):
        return None
    while most - fails > 1:
        middle = (fails + most) // 2
        fails, most = (fails, middle) if works(middle) else (middle, most)
    return most
