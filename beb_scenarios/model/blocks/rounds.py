"""Runs the search in rounds, and holds each round's duties against the exact tests of energy and reliability."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from beb_scenarios.bad_days import bad_days_of
from beb_scenarios.model.blocks.calibration import calibrate, restore_own_duties
from beb_scenarios.model.blocks.costs import SupplyCosts
from beb_scenarios.model.blocks.duties import NewDuties
from beb_scenarios.model.blocks.pieces import ElectricWork, WorkDay
from beb_scenarios.model.blocks.records import Chains
from beb_scenarios.model.blocks.search import DayDraft, Draft, Searcher
from beb_scenarios.model.deadline import Deadline
from beb_scenarios.model.topics.reliability.queues import Queues
from beb_scenarios.problem import Plan

_SEARCHERS = 2  # whatever the machine, so that a seed gives one plan
_ROUNDS, _MOST_IDLE_ROUNDS = 12, 4
_OVERRUN = 1.5  # mending and undoing come on top of a round's moves, up to so many times their number
_MOVES_PER_PIECE, _MOST_MOVES = 6000, 24_000_000  # for each searcher
_REBUILDING_TAKES = 3  # times as many, since each piece has far more links to choose from
_WORTH_A_ROUND = 0.01  # of a station's price
_LEAST_MOVES = 1_000_000
_MOST_PILES = 100
_MOST_CORRECTIONS, _LAST_CORRECTIONS = 24, 8


class BlockSearch:
    def __init__(self, service: ElectricWork, own: Plan | None, deadline: Deadline) -> None:
        """`own` is the plan for the agency's blocks, if they have one."""
        self._own, self._deadline = own, deadline
        self.service, self._config, self._costs = service, service.own.config, SupplyCosts(service)
        self.blocks = [NewDuties(day) for day in service.days]
        self._searchers = [
            Searcher(service, self._costs, (self._config.search_seed, n), deadline) for n in range(_SEARCHERS)
        ]
        self._own_buses = self._searchers[0].own_buses()
        if self._config.max_extra_buses is not None:
            self._costs.most_buses = self._costs.count(self._own_buses.tolist()) + self._config.max_extra_buses

    def start(self) -> Draft | None:
        """The agency's duties on their own plan's piles. They pass there, so any that seem not to are eased."""
        searcher, piles = self._searchers[0], self._costs.least_piles.copy()
        for station in self._own.stations if self._own else ():
            piles[self.service.site_number[station.site]] = station.piles
        for day in self.service.days if self._own else ():
            everything = np.ones(len(day.pieces), bool)
            calibrate(day, everything, partial(searcher.short_alone, day, day.own_chains, piles), are_short=False)
        return searcher.settle([DayDraft.untried(day.own_chains) for day in self.service.days], piles, self._own_buses)

    def run(self, draft: Draft) -> Draft | None:
        """The best draft whose duties all pass."""
        pieces, effort = sum(len(day.pieces) for day in self.service.days), self._config.search_effort
        per_piece = _MOVES_PER_PIECE * (_REBUILDING_TAKES if self._config.blocks == "rebuild" else 1)
        moves = min(max(per_piece * pieces, _LEAST_MOVES), _MOST_MOVES) * effort / _ROUNDS
        best, idle_rounds = None, 0
        with ThreadPoolExecutor(_SEARCHERS) as pool:
            for _ in range(_ROUNDS):
                misses = round(effort * (60 + 15 * int(draft.piles.sum())))
                jobs = [pool.submit(_improved, each, draft, moves, misses) for each in self._searchers]
                found = self._corrected(min((job.result() for job in jobs), key=lambda each: each.usd))
                found = found and self._with_queues(found)
                gain_usd = (best.usd if best else math.inf) - found.usd if found else 0.0
                best = found if gain_usd > 0 else best
                if best:
                    np.minimum(self._costs.queue_piles, best.piles, out=self._costs.queue_piles, where=best.piles > 0)
                idle_rounds = 0 if gain_usd > _WORTH_A_ROUND * self._searchers[0].station_usd else idle_rounds + 1
                draft = best or draft
                is_spent = self._searchers[0].moves > _OVERRUN * _ROUNDS * moves
                if self._deadline.stopped_by or is_spent or idle_rounds >= _MOST_IDLE_ROUNDS:
                    break
        return best

    def _corrected(self, draft: Draft) -> Draft | None:
        """A duty that fails at the draft's stations is made to fail the quick test too, and is then mended.

        One that still fails in the end is left to the exact model's stations or, if none would save it, undone.
        """
        searcher, sites = self._searchers[0], self.service.problem.network.sites
        for attempt in range(_MOST_CORRECTIONS):
            is_late = attempt >= _MOST_CORRECTIONS - _LAST_CORRECTIONS
            stations = {site.id for site, piles in zip(sites, draft.piles, strict=True) if piles or is_late}
            days = list(draft.days)
            for n, (blocks, drafted) in enumerate(zip(self.blocks, draft.days, strict=True)):
                if (failing := blocks.failing(drafted.chains, stations)).any():
                    days[n] = DayDraft.untried(chains := drafted.chains.copy())
                    chains.links["short_kwh"][failing] = math.inf
                    if is_late:
                        self._rescue(blocks.day, chains, failing)
                    else:
                        seem_short = partial(searcher.short_alone, blocks.day, chains, draft.piles)
                        calibrate(blocks.day, failing, seem_short, are_short=True)
            if all(now is before for now, before in zip(days, draft.days, strict=True)):
                return draft
            if not (mended := searcher.settle(days, draft.piles, draft.buses, rescue=self._rescue)):
                break
            draft = mended
        return None

    def _with_queues(self, draft: Draft) -> Draft:
        """With the piles that bad days' queues take. The quick test lets buses book theirs, and so may need fewer."""
        problem, built = self.service.problem, np.flatnonzero(draft.piles)
        if (bad_days := bad_days_of(problem)) is None:
            return draft
        sites = [problem.network.sites[n] for n in built]
        least = {site.id: int(count) for site, count in zip(sites, draft.piles[built], strict=True)}
        queues = Queues(bad_days, least, {site.id: site.max_piles or _MOST_PILES for site in sites}, {})
        for blocks, day in zip(self.blocks, draft.days, strict=True):
            duties = blocks.duties(day.chains).values()
            queues.add_piles([bad_days.trial(d) for d in duties if any(c.site in least for c in d.opportunities)])
        piles = draft.piles.copy()
        piles[built] = list(queues.piles.values())
        self._costs.queue_piles[piles > draft.piles] = piles[piles > draft.piles]
        return replace(draft, piles=piles, usd=self._costs.usd(piles, draft.buses) + sum(day.usd for day in draft.days))

    def _rescue(self, day: WorkDay, chains: Chains, pieces: np.ndarray) -> None:
        """The agency's duties pass with stations everywhere, so they can always be mended."""
        everywhere = np.ones_like(self._costs.least_piles)
        restored = restore_own_duties(day, chains, pieces)
        calibrate(day, restored, partial(self._searchers[0].short_alone, day, chains, everywhere), are_short=False)


def _improved(searcher: Searcher, draft: Draft, moves: float, most_misses: int) -> Draft:
    return searcher.polished(searcher.improve(draft, moves, most_misses), 6)
