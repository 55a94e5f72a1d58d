"""The duties that must charge on the road, with each of their opportunities cut into slots."""

import bisect
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, inf

from beb_scenarios.transit.battery import (
    TOLERANCE_KWH,
    at_pile,
    best_lowest_level,
    charged,
    energy_used,
    seconds_to_reach,
)
from beb_scenarios.transit.types import DAY_S, Bus, Duty, Opportunity

SlotsTaken = list[int]  # for each of a duty's visits, how many of its slots are taken


@dataclass(frozen=True, slots=True)
class Visit:
    """An opportunity as a run of slots. A bus takes the first so many, and then gives up the pile."""

    opportunity: int
    site: str
    group: int
    bus: Bus  # as it charges on this site's piles
    used_kwh: float  # since the depot
    seconds: tuple[float, ...]  # of charging, up to the end of each slot
    bounds_s: tuple[int, ...] = ()  # timetables: docking, then the end of each slot


@dataclass(frozen=True)
class ChargingDuty:
    """A duty that cannot run on its depot charge alone."""

    duty: Duty
    visits: tuple[Visit, ...]
    total_kwh: float
    kind: int = 0  # shared by duties that drive and wait alike, on whatever day; only their slots differ
    verdicts: dict[frozenset[str], bool] = field(default_factory=dict, compare=False)  # of `runs_at`, for its kind

    @cached_property
    def rivals(self) -> list[list[int]]:
        """The sets of visits of which at most one is taken."""
        groups = defaultdict(list)
        for k, visit in enumerate(self.visits):
            groups[visit.group].append(k)
        return [group for group in groups.values() if len(group) > 1]

    @cached_property
    def sites(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(visit.site for visit in self.visits))

    def margin(self, taken: Sequence[int]) -> float:
        """How far above its floor the bus stays, charging all it can in the slots taken."""
        bus = self.duty.bus
        gained, lowest, ceiling, knee = bus.initial_kwh, inf, bus.ceiling_kwh, bus.taper_soc * bus.battery_kwh
        for visit, count in zip(self.visits, taken, strict=True):
            if count:
                level, seconds = gained - visit.used_kwh, visit.seconds[count - 1]
                if (reached := level + visit.bus.charge_kw * (seconds / 3600)) >= knee:  # spares most calls
                    reached = charged(visit.bus, level, seconds)
                lowest = level if level < lowest else lowest
                gained = (reached if reached < ceiling else ceiling) + visit.used_kwh
        return min(lowest, gained - self.total_kwh) - bus.floor_kwh

    def levels(self, taken: Sequence[int]) -> list[tuple[float, float]]:
        """For each visit, the level on arrival and what the bus gains there."""
        bus, gained, levels = self.duty.bus, self.duty.bus.initial_kwh, []
        for visit, count in zip(self.visits, taken, strict=True):
            level = gained - visit.used_kwh
            gain = min(charged(visit.bus, level, visit.seconds[count - 1]), bus.ceiling_kwh) - level if count else 0.0
            levels.append((level, gain))
            gained += gain
        return levels

    def runs(self, taken: Sequence[int]) -> bool:
        return self.margin(taken) >= -TOLERANCE_KWH

    def runs_at(self, sites: Container[str]) -> bool:
        """With stations at these sites, and their piles to itself."""
        if (own := frozenset(site for site in self.sites if site in sites)) not in self.verdicts:
            allowed = [len(visit.seconds) * (visit.site in own) for visit in self.visits]
            self.verdicts[own] = self.runs(self.without_rivals(allowed))
        return self.verdicts[own]

    def without_rivals(self, allowed: Sequence[int]) -> SlotsTaken:
        """The slots allowed, less all but one of any rivals. The duty runs with this choice if it does with any."""
        if all(sum(allowed[k] > 0 for k in group) < 2 for group in self.rivals):
            return list(allowed)
        for keep in (0, -1):
            dropped = {k for group in self.rivals for k in group} - {
                offered[keep] for group in self.rivals if (offered := [k for k in group if allowed[k]])
            }
            if self.runs(simple := [count * (k not in dropped) for k, count in enumerate(allowed)]):
                return simple
        if not self.runs(allowed):  # nor then does any choice between the rivals
            return simple
        chances = {
            replace(self.duty.opportunities[visit.opportunity], seconds=visit.seconds[allowed[k] - 1]): k
            for k, visit in enumerate(self.visits)
            if allowed[k]
        }
        taken = {chances[chance] for chance in best_lowest_level(replace(self.duty, opportunities=tuple(chances)))[2]}
        return [count * (k in taken) for k, count in enumerate(allowed)]


def find_charging_duties(duties: Sequence[Duty], handover_s: float, keep_useless: bool = False) -> list[ChargingDuty]:
    """With `keep_useless`, as in the printed model, every duty and opportunity is kept, needed or not."""
    used = {duty.id: energy_used(duty) for duty in duties}
    short = [d for d in duties if used[d.id][-1] > d.bus.initial_kwh - d.bus.floor_kwh + TOLERANCE_KWH]
    arrivals: dict[tuple[str, int], list[int]] = defaultdict(list)
    for duty in short:
        for chance in (chance for chance in duty.opportunities if chance.docks_s is not None):
            at_s = (chance.docks_s or 0) % DAY_S
            arrivals[chance.site, duty.day] += [at_s, at_s + DAY_S]
    for times in arrivals.values():
        times.sort()
    charging_duties, alike = [], dict[object, tuple[int, list[float], dict[frozenset[str], bool]]]()
    for duty in duties if keep_useless else short:
        visits, energy, chances = [], used[duty.id], duty.opportunities
        if (key := (duty.bus, chances, tuple(energy))) not in alike:
            useful = [chance.seconds if keep_useless else _useful_seconds(duty, chance, energy) for chance in chances]
            alike[key] = len(alike), useful, {}
        kind, useful, verdicts = alike[key]
        for n, (chance, seconds) in enumerate(zip(chances, useful, strict=True)):
            if seconds > 0:
                slots = _slots(chance, seconds, arrivals[chance.site, duty.day], handover_s)
                docked = at_pile(duty.bus, chance.most_kw)
                visits.append(Visit(n, chance.site, chance.group, docked, energy[chance.after_legs], *slots))
        charging_duties.append(ChargingDuty(duty, tuple(visits), energy[-1], kind, verdicts))
    return charging_duties


def _useful_seconds(duty: Duty, chance: Opportunity, used: Sequence[float]) -> float:
    """No longer than it takes from the lowest possible level to a full battery, or to enough for the rest."""
    bus, so_far = at_pile(duty.bus, chance.most_kw), used[chance.after_legs]
    lowest = max(bus.floor_kwh - TOLERANCE_KWH, bus.initial_kwh - so_far)
    enough = min(bus.ceiling_kwh, bus.floor_kwh + used[-1] - so_far)
    if enough <= lowest + 2 * TOLERANCE_KWH:
        return 0.0
    if chance.docks_s is None:
        return chance.seconds
    return min(chance.seconds, ceil(min(seconds_to_reach(bus, lowest, enough), chance.seconds)))


def _slots(
    chance: Opportunity, seconds: float, arrivals: Sequence[int], handover_s: float
) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """Giving up a pile early helps only as another bus docks, so a layover is cut there, at most once a handover."""
    if chance.docks_s is None or chance.start_s is None:
        return (seconds,), ()
    bounds, end = [chance.docks_s], chance.start_s + ceil(seconds)
    midnight = chance.docks_s - chance.docks_s % DAY_S
    while True:
        after = bisect.bisect_left(arrivals, max(bounds[-1] + handover_s, chance.start_s + 1) - midnight)
        if after == len(arrivals) or arrivals[after] + midnight >= end:
            return (*(float(cut - chance.start_s) for cut in bounds[1:]), seconds), (*bounds, end)
        bounds.append(arrivals[after] + midnight)
