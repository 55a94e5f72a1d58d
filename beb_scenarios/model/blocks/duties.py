"""Turns the search's chains of pieces into exact duties, and prices what they change."""

import itertools
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace

import numpy as np

from beb_scenarios.model.blocks.pieces import WorkDay
from beb_scenarios.model.blocks.records import NONE, Chains
from beb_scenarios.transit.blocks import Block
from beb_scenarios.transit.deadhead import Home
from beb_scenarios.transit.depots.breaks import going_back
from beb_scenarios.transit.types import Duty

Chain = tuple[int, ...]  # of pieces


class NewDuties:
    """Remembers the duties that it has made. One that is the agency's own is that very object."""

    def __init__(self, day: WorkDay) -> None:
        self.day, self._maker = day, day.service.makers[day.day]
        self._made = {(chain, model): day.pieces[chain[0]].duty for chain, model in _chains(day.own_chains)}
        self._own = {id(duty) for duty in self._made.values()}
        self._passes = dict[tuple, bool]()

    def duties(self, chains: Chains) -> dict[Chain, Duty]:
        """Not yet named."""
        keys = list(_chains(chains))
        self._made |= {key: self._duty(*key) for key in keys if key not in self._made}
        return {key[0]: self._made[key] for key in keys}

    def failing(self, chains: Chains, stations: Set[str]) -> np.ndarray:
        """By piece, whether its duty fails the exact tests with only these stations."""
        failing = np.zeros(len(chains.links), bool)
        for chain, duty in self.duties(chains).items():
            key = id(duty), *sorted({chance.site for chance in duty.opportunities} & stations)
            if key not in self._passes:
                self._passes[key] = self._maker.screen.passes_at(duty, stations)
            if not self._passes[key]:
                failing[list(chain)] = True
        return failing

    def with_breaks_at_depot(self, chains: Chains) -> Chains:
        """New duties go back to charge in a long break as a feed's blocks do, so their feed reads the same."""
        links, may_start = (cut := chains.copy()).links, self.day.work.pieces["may_start"]
        for chain, model in _chains(chains):
            if id(self._made[chain, model]) in self._own:
                continue
            later = (going_back(self._block(chain, model), self._maker) or ())[1:]
            starts = {next(leg.trip for leg in part.legs if leg.trip) for part in later}
            for n, piece in enumerate(chain):
                if self.day.pieces[piece].trips[0].id in starts and may_start[piece]:
                    links["after"][chain[n - 1]], links["first"][list(chain[n:])] = NONE, piece
                    links["model"][piece], links["swaps"][piece] = model, 0
        return cut

    def _block(self, chain: Chain, model: int) -> Block:
        maker, service, pieces = self._maker, self.day.service, [self.day.pieces[n] for n in chain]
        trips, home = tuple(trip for piece in pieces for trip in piece.trips), None
        if depot := next((depot for depot in maker.depots if depot.stop.id == pieces[0].duty.depot), None):
            ends = ((pieces[end].block, trips[end], trips[end].pattern.stops[end]) for end in (0, -1))
            home = Home(depot, frozenset(stop for block, trip, stop in ends if maker.at_garage(block, trip, stop)))
        inferred = any(piece.block.inferred for piece in pieces)
        return Block(pieces[0].block.id, trips, inferred, home, service.buses[model])

    def _duty(self, chain: Chain, model: int) -> Duty:
        duty, pieces = self._maker.duty(self._block(chain, model)), [self.day.pieces[n] for n in chain]
        if self.day.service.routes.isdisjoint(duty.routes):  # a part of a split block goes electric with the rest
            duty = replace(duty, routes=tuple(dict.fromkeys(route for piece in pieces for route in piece.duty.routes)))
        return replace(duty, day=self.day.day, weight=pieces[0].duty.weight)

    def named(self, chains: Chains) -> list[Duty]:
        """All the day's duties. Each takes the name and the place of the agency's duty that had its first trip."""
        day, network = self.day, self.day.service.problem.network
        duties, own = self.duties(chains), [duty for duty in network.duties if duty.day == day.day]
        extra, taken = self._on_extra_buses(list(duties)), {duty.name for duty in own}
        in_place_of = {id(duty): list[Duty]() for duty in day.own_duties}
        for chain, duty in duties.items():  # in order of time
            piece = day.pieces[chain[0]]
            free = (name for n in itertools.count(2) if (name := f"{piece.block.id}/{n}") not in taken)
            taken.add(name := piece.duty.name if self._starts_own_duty(chain) else next(free))
            if id(duty) not in self._own or duty.extra_bus != (chain in extra):
                on_day = f" on {network.days[day.day].name}" * (len(network.days) > 1)
                duty = replace(duty, id=name + on_day, name=name, extra_bus=chain in extra)
            in_place_of[id(piece.duty)].append(duty)
        return [new for duty in own for new in in_place_of.get(id(duty), [duty])]

    def _starts_own_duty(self, chain: Chain) -> bool:
        return bool(self.day.own_chains.links["first"][chain[0]] == chain[0])

    def _on_extra_buses(self, chains: Sequence[Chain]) -> set[Chain]:
        """Without depots, one for each duty more than the agency has. With them, buses are counted at the depot."""
        day = self.day
        were_extra = [chain for chain in chains if self._starts_own_duty(chain) and day.pieces[chain[0]].duty.extra_bus]
        if day.work.rules.turnaround_s != NONE:
            return set(were_extra)
        later = [chain for chain in reversed(chains) if not self._starts_own_duty(chain)]
        taking_over = {chain for chain in were_extra if chain[0] in day.joined}
        others = [chain for chain in (*were_extra, *later) if chain not in taking_over]
        return taking_over | set(others[: max(len(chains) - day.own_buses - len(taking_over), 0)])

    def changes_usd(self, chains: Chains) -> float:
        rules, duties = self.day.work.rules, self.duties(chains)
        (own_s, own_km), (new_s, new_km) = map(_time_and_empty_km, (self.day.own_duties, list(duties.values())))
        usd = rules.link_usd * int(chains.links["swaps"][[chain[0] for chain in duties]].sum())
        return usd + rules.usd_per_s * max(new_s - own_s, 0) + rules.usd_per_km * max(round(new_km - own_km, 9), 0.0)


def _time_and_empty_km(duties: Sequence[Duty]) -> tuple[int, float]:
    seconds = sum(duty.returns_s - duty.leaves_s for duty in duties)
    return seconds, sum(leg.km for duty in duties for leg in duty.legs if leg.route is None)


def _chains(chains: Chains) -> Iterator[tuple[Chain, int]]:
    """Each duty's pieces and model, in order of time."""
    after, models = chains.links["after"].tolist(), chains.links["model"].tolist()
    for piece, first in enumerate(chains.links["first"].tolist()):
        if piece == first:
            chain = [piece]
            while after[chain[-1]] != NONE:
                chain.append(after[chain[-1]])
            yield tuple(chain), models[first]
