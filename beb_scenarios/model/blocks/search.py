"""Ruin and recreate: takes stations, piles or buses away, mends the duties, and buys back what then helps most."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from beb_scenarios.geo import Ints
from beb_scenarios.model.blocks.annealing import Schedule, anneal, overtime_usd
from beb_scenarios.model.blocks.costs import SupplyCosts
from beb_scenarios.model.blocks.loading import gains, load
from beb_scenarios.model.blocks.moves import blank_move
from beb_scenarios.model.blocks.pieces import ElectricWork, WorkDay
from beb_scenarios.model.blocks.records import MINUTES, NONE, Chains, Supply
from beb_scenarios.model.deadline import Deadline
from beb_scenarios.transit.bus_chains import STEP_S
from beb_scenarios.transit.types import DAY_S

_STATION_KWH = 150.0  # the most shortfall that a repair takes to be as bad as buying a station
_TEMPERATURE_KWH, _CHANGE_KWH = 2.0, 0.1
_PATIENCE, _PATIENCE_PER_DUTY, _MOST_PATIENCE = 2000, 1500, 20_000  # moves
_CALL_MOVES, _PIECES_PER_MOVE = 500, 8  # what a call into compiled code counts for
_TIE_USD = 1.0  # for each change, so that none is made for nothing
_SETBACK = 0.03  # of a station's price: how much dearer a draft that is taken up may typically be
_STUCK_SETBACKS = 20  # times as much, as the search runs out of patience
_POLISHED_AWAY = 0.6  # the share of a repair's cost that a longer search may take off again
_PLAIN_GAIN = 10  # times that: a draft that saves so much is taken up as it is
_DUTIES_PER_PURCHASE = 10  # that lack energy, where a draft must be mended at any price
_VAIN_PURCHASES = 5
_ENDLESS = 100_000


@dataclass(frozen=True)
class DayDraft:
    """A day's duties, of which none lacks energy. `piles` and `buses` are the most that they take at once."""

    chains: Chains
    piles: Ints
    buses: Ints
    energy_usd: float = 0.0
    changes_usd: float = 0.0
    touched: np.ndarray | None = None  # a piece of each duty that the last repair changed

    @staticmethod
    def untried(chains: Chains) -> "DayDraft":
        return DayDraft(chains, np.array([_ENDLESS]), np.array([0]))

    @property
    def usd(self) -> float:
        return self.energy_usd + self.changes_usd

    def fits(self, piles: Ints, buses: Ints) -> bool:
        return bool((self.piles <= piles).all() and (self.buses <= buses).all())


@dataclass(frozen=True)
class Draft:
    days: tuple[DayDraft, ...]
    piles: Ints
    buses: Ints
    usd: float


class Searcher:
    """Has its own random numbers and scratch space, so several can run at once and still repeat exactly."""

    def __init__(self, service: ElectricWork, costs: SupplyCosts, seed: Sequence[int], deadline: Deadline) -> None:
        self._deadline = deadline
        self._days, self._costs, self._models = service.days, costs, len(service.buses)
        self._random = np.random.default_rng(seed)
        self._seed = self._random.integers(1, 2**63, 1, np.uint64)
        sites, pools = len(costs.least_piles), len(service.depots) * self._models + 1
        self._piles_taken = np.zeros((sites, MINUTES), np.int16)
        self._buses_taken = np.zeros((pools, DAY_S // STEP_S if costs.has_depots else 1), np.int32)
        self._move = blank_move(*np.max([(len(day.work.pieces), len(day.work.waits)) for day in self._days], axis=0))
        self._hardest_first = sorted(range(len(self._days)), key=lambda n: -len(self._days[n].pieces))
        self._related = service.sites_on_one_duty
        self.station_usd = max(float(np.quantile([costs.station_usd(n, 1) for n in range(sites)] or [0], 0.25)), 1e3)
        self._failures = np.zeros(sites)  # by site, how often taking from it has not paid since it last did
        self.moves = 0

    def improve(self, best: Draft, moves: float, most_misses: int) -> Draft:
        current, until, misses = best, self.moves + moves, 0
        while self.moves < until and misses < most_misses and not self._deadline.stopped_by:
            setback = _SETBACK * (1 + _STUCK_SETBACKS * (misses / most_misses) ** 2)
            most_usd = current.usd + setback * self.station_usd * self._random.exponential()
            piles, buses, closed = self._ruin(current)
            days = current.days
            if self._random.random() < 0.02 + 0.3 * misses / most_misses:  # afresh, from the agency's blocks
                days = tuple(DayDraft.untried(day.own_chains) for day in self._days)
            misses, self.moves = misses + 1, self.moves + _CALL_MOVES
            running_usd = sum(day.usd for day in current.days)
            undone_usd = (
                min(sum(day.changes_usd for day in current.days), self.station_usd) * self._random.random() ** 2
            )
            draft = self.settle(days, piles, buses, most_usd - running_usd + undone_usd, closed)
            needless_usd = _POLISHED_AWAY * (sum(day.usd for day in draft.days) - running_usd) if draft else 0.0
            if draft and current.usd - _PLAIN_GAIN * needless_usd < draft.usd < most_usd + needless_usd:
                draft = self.polished(draft, 3, current)
            self._failures[list(closed)] += 1
            if draft and draft.usd < most_usd:
                current = draft
                if draft.usd < best.usd - _TIE_USD / 2:
                    best, misses, self._failures[list(closed)] = draft, 0, 0
        return best

    def settle(
        self,
        days: Sequence[DayDraft],
        piles: Ints,
        buses: Ints,
        most_usd: float = math.inf,
        closed: Collection = (),
        rescue: Callable[[WorkDay, Chains, np.ndarray], None] | None = None,
    ) -> Draft | None:
        """Mends each day that does not fit, buying more where that fails, while the supply stays under `most_usd`.

        The pieces of duties that no purchase helps go to the `rescue`.
        """
        days, piles, buses = list(days), piles.copy(), self._with_free_buses(buses)
        purchases = 50 + 2 * sum(len(day.own_duties) for day in self._days)
        while misfits := [n for n in self._hardest_first if not days[n].fits(piles, buses)]:
            day, chains = self._days[n := misfits[0]], days[n].chains.copy()
            touched, lacked_kwh = np.zeros(len(day.pieces), np.bool_), list[float]()
            while not self._repair(day, chains, supply := self._supply(day, piles, buses), touched):
                lacked_kwh.append((short_kwh := chains.links["short_kwh"])[_firsts(chains)].sum())
                if rescue and lacked_kwh[-1] and len(lacked_kwh) - np.argmin(np.round(lacked_kwh)) > _VAIN_PURCHASES:
                    rescue(day, chains, short_kwh[chains.links["first"]] > 0)
                    lacked_kwh.clear()
                    continue
                is_over = (purchases := purchases - 1) < 0 or self._deadline.stopped_by
                if is_over or not self._buy(day, chains, piles, buses, most_usd, closed):
                    self._hardest_first.sort(key=lambda other: other != n)
                    return None
                buses = self._with_free_buses(buses)
            days[n] = self._lower_costs(day, chains, supply, touched, 1)
        return self._draft(days)

    def polished(self, draft: Draft, effort: int, since: Draft | None = None) -> Draft:
        """With fewer changes, and the same piles and buses or fewer. It looks at all changes, or those `since` then."""
        days, buses = list(draft.days), self._with_free_buses(draft.buses)
        for n, (day, drafted) in enumerate(zip(self._days, draft.days, strict=True)):
            chains = drafted.chains
            touched = drafted.touched if since else _firsts(chains) & (chains.links["changes"] > 0)
            if touched is None or not touched.any() or (since and drafted is since.days[n]):
                continue
            load(day.work, chains := chains.copy(), supply := self._supply(day, draft.piles, buses))
            # Where hours or empty km are paid for, it takes more heat to get from one good chaining to another.
            swaps = chains.links["swaps"][_firsts(chains)].sum()
            typical_usd = max(drafted.changes_usd / max(swaps, 1) * self._random.random(), day.work.rules.link_usd)
            for warmth in (0.8 * typical_usd, 0.4 * day.work.rules.link_usd):
                self._lower_costs(day, chains, supply, touched, effort, warmth + _TIE_USD / 2)
            days[n] = min(self._lower_costs(day, chains, supply, touched, 1), drafted, key=lambda each: each.usd)
        return min(self._draft(days), draft, key=lambda each: each.usd)

    def short_alone(self, day: WorkDay, chains: Chains, piles: Ints) -> np.ndarray:
        """By piece, whether its duty lacks energy at these stations even with piles to spare."""
        links = (chains := chains.copy()).links
        links["short_kwh"] = math.inf
        load(day.work, chains, self._supply(day, (piles > 0) * _ENDLESS, np.zeros(len(self._buses_taken), int)))
        return links["short_kwh"][links["first"]] > 0

    def own_buses(self) -> Ints:
        """What the agency's duties take."""
        piles, needs = np.zeros(len(self._piles_taken), int), []
        for day in self._days:
            load(day.work, day.own_chains.copy(), self._supply(day, piles, np.zeros(len(self._buses_taken), int)))
            needs.append(self._buses_needed(day))
        return np.max(needs, axis=0)

    def _draft(self, days: Sequence[DayDraft]) -> Draft:
        piles = np.max([self._costs.least_piles, *(day.piles for day in days)], axis=0)
        buses = np.max([day.buses for day in days], axis=0)
        return Draft(tuple(days), piles, buses, self._costs.usd(piles, buses) + sum(day.usd for day in days))

    def _supply(self, day: WorkDay, piles: Ints, buses: Ints) -> Supply:
        in_all = buses.copy()
        in_all[-1] += day.own_buses
        return Supply(piles, in_all, self._piles_taken, self._buses_taken)

    def _buses_needed(self, day: WorkDay) -> Ints:
        buses = self._buses_taken.max(axis=1).astype(int)
        buses[-1] = max(buses[-1] - day.own_buses, 0)
        return buses

    def _repair(self, day: WorkDay, chains: Chains, supply: Supply, touched: np.ndarray) -> bool:
        lacking = load(day.work, chains, supply)
        short = int(np.count_nonzero(chains.links["short_kwh"][_firsts(chains)])) + 3 * bool(lacking)
        patience = min(_PATIENCE + _PATIENCE_PER_DUTY * short, _MOST_PATIENCE)
        usd_per_kwh = self.station_usd / _STATION_KWH * self._random.uniform(1, 4)
        swap_kwh = min(day.work.rules.link_usd / usd_per_kwh, _TEMPERATURE_KWH) * self._random.random() ** 2
        schedule = Schedule(True, patience, _TEMPERATURE_KWH, usd_per_kwh, swap_kwh, _CHANGE_KWH)
        lacking, moves = anneal(day.work, day.near, chains, supply, lacking, schedule, touched, self._move, self._seed)
        self.moves += moves + _CALL_MOVES + len(touched) // _PIECES_PER_MOVE
        return not lacking and not chains.links["short_kwh"][_firsts(chains)].any()

    def _lower_costs(
        self, day: WorkDay, chains: Chains, supply: Supply, touched: np.ndarray, effort: int, warmth: float = 0.0
    ) -> DayDraft:
        """`warmth` is the temperature, in dollars."""
        rules, usd_per_kwh = day.work.rules, self.station_usd / _STATION_KWH
        patience, change_kwh = effort * min(300 + 50 * int(touched.sum()), _MOST_PATIENCE), _TIE_USD / usd_per_kwh
        swap_kwh = rules.link_usd / usd_per_kwh
        schedule = Schedule(False, patience, warmth / usd_per_kwh, usd_per_kwh, swap_kwh, change_kwh)
        self.moves += anneal(day.work, day.near, chains, supply, 0, schedule, touched, self._move, self._seed)[1]
        duties = chains.links[_firsts(chains)]
        usd = overtime_usd(rules, float(duties["seconds"].sum()), duties["empty_km"].sum())
        usd += rules.link_usd * duties["swaps"].sum() + _TIE_USD * duties["changes"].sum()
        piles = np.zeros_like(supply.piles)
        piles[supply.piles > 0] = self._piles_taken[supply.piles > 0].max(axis=1)
        return DayDraft(chains, piles, self._buses_needed(day), rules.usd_per_kwh * duties["kwh"].sum(), usd, touched)

    def _with_free_buses(self, buses: Ints) -> Ints:
        """And as many more as cost nothing."""
        counts = buses.tolist()
        usd = self._costs.buses_usd(counts)
        for pool in self._random.permutation(len(counts) - self._costs.has_depots).tolist():
            for more in (_ENDLESS, 4, 2, 1):
                counts[pool] += more
                if self._costs.buses_usd(counts) > usd:
                    counts[pool] -= more
                elif more == _ENDLESS:
                    break
        return np.minimum(counts, _ENDLESS)

    def _ruin(self, draft: Draft) -> tuple[Ints, Ints, set[int]]:
        """A smaller or other supply, and the sites that may not get their piles straight back."""
        random, piles, buses, closed = self._random, draft.piles.copy(), draft.buses.copy(), set[int]()
        spare = piles - self._costs.least_piles
        stations, kind = np.flatnonzero(spare), random.random()
        fewer_buses = self._fewer_buses(buses)
        if fewer_buses and (not len(stations) or kind < (0.4 if self._models > 1 else 0.2)):
            return piles, fewer_buses[random.integers(len(fewer_buses))], closed
        if not len(stations) or kind > 0.98:
            return self._costs.least_piles.copy(), buses, closed
        odds = 1 / (1 + self._failures[stations])
        site = int(random.choice(stations, p=odds / odds.sum()))
        related = self._related[site]
        while True:
            closed.add(site)
            piles[site] -= 1 if random.random() < 0.4 else spare[site]
            others = [other for other in related if spare[other] and other not in closed]
            if not others or random.random() > 0.3:
                break
            site = others[random.integers(len(others))]
        # The buses must charge somewhere: at one new station, or on more piles at those near by.
        others, kind = [other for other in related if other not in closed], random.random()
        offers = [] if kind > 0.6 else others if kind < 0.15 else 2 * [other for other in others if piles[other]]
        most_usd = self._costs.usd(draft.piles, buses) + _SETBACK * self.station_usd
        for other in random.permutation(offers)[: 1 if kind < 0.15 else random.integers(1, 5)]:
            if self._costs.usd(more := _moved(piles, NONE, other, 1), buses) < most_usd:
                piles = more
        return piles, buses, closed

    def _fewer_buses(self, buses: Ints) -> list[Ints]:
        """Ways to spend less on buses: a few fewer, or some of a cheaper model."""
        ways, usd = [], self._costs.buses_usd(buses.tolist())
        for pool in np.flatnonzero(buses).tolist():
            if self._costs.has_depots or pool == len(buses) - 1:
                ways.append(_moved(buses, pool, NONE, min(self._random.geometric(0.6), buses[pool])))
            if pool < len(buses) - 1:
                count, first = math.ceil(buses[pool] ** self._random.uniform(-0.5, 1)), pool - pool % self._models
                ways += [_moved(buses, pool, other, count) for other in range(first, first + self._models)]
        return [way for way in ways if self._costs.buses_usd(way.tolist()) < usd]

    def _buy(self, day: WorkDay, chains: Chains, piles: Ints, buses: Ints, most_usd: float, closed: Collection) -> bool:
        """Adds to `piles` or `buses` what cures most for its price, give or take. False if nothing is worth it."""
        by_site, by_model, cured = gains(day.work, chains, self._supply(day, piles, buses))
        links, offers = chains.links, list[tuple[float, Ints, Ints]]()
        for site in np.flatnonzero(by_site).tolist():
            if site not in closed:
                offers.append((by_site[site], _moved(piles, NONE, site, 1), buses))
        for garage, model in np.argwhere(by_model).tolist():
            count = self._random.integers(cured[garage, model]) + 1
            other = _moved(buses, garage, garage - garage % self._models + model, min(count, buses[garage]))
            offers.append((by_model[garage, model] * count / cured[garage, model], piles, other))
        short_kwh = np.where(_firsts(chains), links["short_kwh"], 0.0)
        if short_kwh.any():
            bus = day.work.models[model := links["model"][worst := short_kwh.argmax()]]
            more = _moved(buses, NONE, day.work.pieces["depot"][worst] * self._models + model, 1)
            more[-1] += not self._costs.has_depots
            offers.append((min(short_kwh.sum(), bus["initial_kwh"] - bus["floor_kwh"]), piles, more))
        elif math.isinf(most_usd):  # only buses are lacking
            offers.append((1.0, piles, np.maximum(buses, self._buses_needed(day))))
        usd, ranked = self._costs.usd(piles, buses), []
        for gain, new_piles, new_buses in offers:
            if (price := self._costs.usd(new_piles, new_buses)) < most_usd:
                rate = gain / max(price - usd, _SETBACK * self.station_usd) * self._random.lognormal(0, 0.4)
                ranked.append((rate, new_piles - piles, new_buses - buses))
        at_once = 1 + math.isinf(most_usd) * int(np.count_nonzero(short_kwh)) // _DUTIES_PER_PURCHASE
        for _, more_piles, more_buses in sorted(ranked, key=lambda offer: -offer[0])[:at_once]:
            piles += more_piles
            buses[:] = np.maximum(buses + more_buses, 0)
        return bool(ranked)


def _firsts(chains: Chains) -> np.ndarray:
    return chains.links["first"] == np.arange(len(chains.links))


def _moved(counts: Ints, source: int, target: int, count: int) -> Ints:
    counts = counts.copy()
    counts[source] -= count * (source != NONE)
    counts[target] += count * (target != NONE)
    return counts
