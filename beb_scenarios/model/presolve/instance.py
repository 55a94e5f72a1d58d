"""The objective, and the data derived from a problem before any model is built."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from beb_scenarios.bad_days import bad_days_of
from beb_scenarios.errors import InputError, SolverError
from beb_scenarios.geo import Floats
from beb_scenarios.grid.flow import branch_flow
from beb_scenarios.inputs.limits import MAX_MODEL_VARIABLES
from beb_scenarios.model.presolve.covering import Cover, cover
from beb_scenarios.model.presolve.nodes import Nodes
from beb_scenarios.model.presolve.peaks import find_peaks
from beb_scenarios.model.presolve.prices import Prices, bus_prices, busiest_days, station_efficiency
from beb_scenarios.model.presolve.slots import find_charging_duties
from beb_scenarios.problem import Problem
from beb_scenarios.transit.types import Duty, Network, Site

_MOST_PILES_BY_RULE = 50  # a user's rule can ask for this many at a site, though no bus needs them


@dataclass(frozen=True)
class Objective:
    """What a search minimises.

    - `cost`: the total. `capital`: its capital parts.
    - `gain`: it maximises the sum of `weights` over the electric duties. With no weights, any plan will do.
    - `excess`: how far the plan goes past the limits named in `elastic`, which it may then break.

    Without `queues`, piles need only suffice on time. That gives a bound on a reliable plan, and no such plan.
    """

    kind: Literal["cost", "capital", "gain", "excess"] = "cost"
    weights: Mapping[str, float] = field(default_factory=dict)
    elastic: tuple[str, ...] = ()
    least_service_km: float = 0.0
    queues: bool = True


@dataclass(frozen=True)
class Size:
    """How large a station can usefully be. In a timetable `pile_kw` is what each pile draws. Power is at the meter."""

    most_piles: int
    pile_kw: float
    least_kw: float
    most_kw: float


class Instance:
    """A problem cut down to the routes, duties and sites that can matter.

    `tight` is false for the paper's formulation, and `printed` is that formulation on round trips.
    """

    def __init__(self, problem: Problem, objective: Objective, tight: bool = True) -> None:
        self.problem, self.objective, self.tight = problem, objective, tight
        network, rollout = problem.network, problem.rollout
        self.timetabled = network.timetabled
        self.printed = not tight and not self.timetabled
        self.prices = Prices(problem)
        servable = [duty for duty in network.duties if duty.shortfall is None]
        allowed = eligible_routes(problem)
        self.routes = [route.name for route in network.routes if route.name in allowed]
        self.fixed_routes = rollout.takes_all or rollout.routes is not None
        self.duties = [duty for duty in servable if not allowed.isdisjoint(duty.routes)]
        charging = find_charging_duties(servable, problem.handover_s, keep_useless=self.printed)
        self.charging_duties = [each for each in charging if not allowed.isdisjoint(each.duty.routes)]
        self.peaks = find_peaks(self.charging_duties)
        self._covers: dict[int, Cover] = {}
        self.bad_days = bad_days_of(problem)
        trials = {duty.id: self.bad_days.trial(duty) for duty in self.duties} if self.bad_days else {}
        self.trials = {duty: trial for duty, trial in trials.items() if not trial.passes_at(())}  # those at risk
        visited = {site for trial in self.trials.values() for site in trial.sites} | self.peaks.of_site.keys()
        self._ruled = {(term.decision, term.key) for rule in problem.rules for term in rule.terms}
        self.sites = {
            site.id: site for site in network.sites if site.id in visited or self._may_stand_idle(site) or self.printed
        }
        self.stations = {site.id: site for site in self.sites.values() if not site.is_depot}
        self.rated_kw = pile_ratings(network)
        self.efficiency = {s.id: 1.0 if s.is_depot else station_efficiency(problem) for s in self.sites.values()}
        self.sizes = self._sizes()
        if (base := branch_flow(problem.grid, {})) is None:
            raise InputError("The grid's voltage collapses under its base load alone.")
        self.base_flow = base
        self.pile_usd = {s.id: self.prices.pile(s, self.rated_kw[s.id]) for s in self.sites.values()}
        per_kw = [self.pile_usd[s.id] / self.sizes[s.id].pile_kw for s in self.stations.values()]
        pile_usd_per_kw, limited = (
            min(per_kw, default=0.0) + self.prices.demand_kw,
            {"limit_current", "limit_upgrades"}.isdisjoint(objective.elastic),
        )
        self.nodes = Nodes(problem, base, self.prices.loss_kw, pile_usd_per_kw, limited)
        self._check_size()

    def _may_stand_idle(self, site: Site) -> bool:
        return must_stand(site) or not self._ruled.isdisjoint({("station", site.id), ("piles", site.id)})

    def _sizes(self) -> dict[str, Size]:
        crowd = Counter(peak for visits in self.peaks.held for slots in visits for slot in slots for peak in slot)
        powers = defaultdict(list)
        for charging in self.charging_duties:
            for site_id in charging.sites:
                powers[site_id].append(min(charging.duty.bus.charge_kw, self.sites[site_id].pile_kw))
        # On a bad day, any of a day's buses may meet at a site.
        queuing = Counter((s, d.day) for d in self.duties if self.trials for s in {c.site for c in d.opportunities})
        longest_queue = {site: buses for (site, _), buses in reversed(queuing.most_common())}
        sizes = {}
        for site in self.sites.values():
            busiest = max((crowd[peak] for peak in self.peaks.of_site.get(site.id, ())), default=0)
            most = max(min(busiest, len(powers[site.id])), busiest * self.timetabled, site.built_piles, 1)
            most = max(most, longest_queue.get(site.id, 0))
            if ("piles", site.id) in self._ruled:
                most = max(most, _MOST_PILES_BY_RULE)
            if site.max_piles is not None and "cap_piles" not in self.objective.elastic:
                most = min(most, site.max_piles)
            pile_kw = self.rated_kw[site.id] / self.efficiency[site.id]
            if self.timetabled:
                sizes[site.id] = Size(most, pile_kw, pile_kw * max(site.built_piles, 1), pile_kw * most)
            else:
                least_kw = 0.0 if self._may_stand_idle(site) else min(powers[site.id], default=0.0)
                sizes[site.id] = Size(most, pile_kw, least_kw, sum(sorted(powers[site.id])[-most:]))
        return sizes

    def _check_size(self) -> None:
        slots = Counter[int]()
        for charging in self.charging_duties:
            slots[charging.duty.day] += sum(len(visit.seconds) for visit in charging.visits)
        size = max(slots.values(), default=0) if self.tight else slots.total()  # few days ever need their slots
        if self.printed:
            size += (len(self.sites) + sum(len(each.sites) for each in self.charging_duties)) * len(self.nodes.ids)
        if size > MAX_MODEL_VARIABLES:
            advice = "Use solver.formulation=tight." if self.printed else "Plan for fewer routes with network.routes."
            raise SolverError(
                f"The model needs over {size:,} variables, and the limit is {MAX_MODEL_VARIABLES:,}. {advice}"
            )

    @cached_property
    def sunk_usd(self) -> float:
        """What every plan pays, and so should not widen the gap: the losses of the base load.

        With fixed routes, the buses and the bill can be many times the stations. They count here too where they are
        worked out: for bad days, depots or a tariff.
        """
        prices, problem = self.prices, self.problem
        usd = self.base_flow.loss_kw * prices.loss_kw
        if self.fixed_routes and (self.bad_days or problem.billing):
            usd += sum(map(prices.energy, self.duties))
            for site in (site for site in self.sites.values() if site.is_depot):
                usd += self.pile_usd[site.id] * (1 + prices.upkeep_share) + prices.meter
            if problem.depot.name == "none":
                buses = max(Counter(duty.day for duty in self.duties if duty.extra_bus).values(), default=0)
                usd += bus_prices(problem).usd(max(buses - problem.rollout.paid_buses, 0), busiest_days(self.duties))
        return usd

    @cached_property
    def opening_usd(self) -> dict[str, float]:
        """The least that a station at each site costs, without its piles. Heuristics rank sites by it."""
        return {
            s.id: self.prices.station(s) + self.prices.meter + float(self.nodes.line_usd(s).min())
            for s in self.sites.values()
        }

    def cover(self, n: int) -> Cover:
        """Of a charging duty."""
        if n not in self._covers:
            self._covers[n] = cover(self.charging_duties[n])
        return self._covers[n]

    @cached_property
    def site_rows(self) -> list[Floats]:
        """By charging duty, the covering rows on its sites. They are worked out once for each kind of duty."""
        first: dict[int, int] = {}
        return [self.cover(first.setdefault(each.kind, n)).site_rows for n, each in enumerate(self.charging_duties)]

    @cached_property
    def lacking_kwh(self) -> Floats:
        """By route, the charge that its duties need on the road. Heuristics rank routes by it."""
        lacking = dict.fromkeys(self.routes, 0.0)
        for charging in self.charging_duties:
            for route in lacking.keys() & charging.duty.routes:
                lacking[route] -= charging.margin([0] * len(charging.visits))
        return np.array(list(lacking.values()))

    def electric(self, routes: frozenset[str]) -> list[Duty]:
        return [duty for duty in self.duties if not routes.isdisjoint(duty.routes)]

    def must_charge(self, routes: frozenset[str]) -> list[int]:
        """The charging duties that are electric with these routes, by place."""
        return [n for n, charging in enumerate(self.charging_duties) if not routes.isdisjoint(charging.duty.routes)]


def pile_ratings(network: Network) -> dict[str, float]:
    """By site: that of its built piles, or else of the strongest bus that could charge there, or else of any."""
    strongest: dict[str, float] = defaultdict(float)
    for duty in (duty for duty in network.duties if duty.shortfall is None):
        for site in {chance.site for chance in duty.opportunities}:
            strongest[site] = max(strongest[site], duty.bus.charge_kw)
    anywhere = max(duty.bus.charge_kw for duty in network.duties)
    return {s.id: s.pile_kw if math.isfinite(s.pile_kw) else strongest[s.id] or anywhere for s in network.sites}


def eligible_routes(problem: Problem) -> set[str]:
    """The routes that the plan may electrify.

    A count picks only routes that can really run electric, or the cheapest would be those that mostly stay diesel.
    """
    rollout, diesel_km, service_km = problem.rollout, defaultdict[str, float](float), defaultdict[str, float](float)
    served = {route for duty in problem.network.duties if duty.shortfall is None for route in duty.routes}
    if rollout.routes is not None:
        return served & (rollout.routes | rollout.kept_routes)
    if rollout.route_count is None:
        return served
    for duty in problem.network.duties:
        for route, km in duty.service_km.items():
            service_km[route] += duty.weight * km
            diesel_km[route] += duty.weight * km * (duty.shortfall is not None)
    most_diesel = 1 - rollout.min_electric_share + 1e-9
    return {r for r in served if r in rollout.kept_routes or diesel_km[r] <= most_diesel * service_km[r]}


def must_stand(site: Site) -> bool:
    return site.forced or site.built_node is not None
