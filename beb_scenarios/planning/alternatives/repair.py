"""Mends a plan around a closed site, with no solver. Its other stations stay, so the cost is an upper bound."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from beb_scenarios.audit.costs import price_plan, price_stations
from beb_scenarios.audit.fairness import measure_shares
from beb_scenarios.audit.grid_limits import plan_kw, reinforced_grid
from beb_scenarios.audit.power_flow import AcGrid
from beb_scenarios.bad_days import bad_days_of
from beb_scenarios.config.schema import SolverConfig
from beb_scenarios.geo import haversine_km
from beb_scenarios.model.depots.charging import as_charged
from beb_scenarios.model.depots.grid_room import flow_of
from beb_scenarios.model.depots.stages import needs_of, with_depot_charging
from beb_scenarios.model.presolve.instance import pile_ratings
from beb_scenarios.model.presolve.prices import Prices, station_efficiency
from beb_scenarios.model.search.free_piles import charges_by_duty
from beb_scenarios.model.search.top_up import to_end_with
from beb_scenarios.problem import Charge, Outcome, Plan, Problem, Station
from beb_scenarios.results.station_needs import failure_at
from beb_scenarios.transit.battery import TOLERANCE_KWH, energy_used
from beb_scenarios.transit.types import Duty, Site

_MOST_PILES_ADDED = 20
_MOST_NODES_TRIED = 20
_SAME_KWH = 1e-4


def repaired(problem: Problem, plan: Plan, closed: str, config: SolverConfig) -> Plan | None:
    """For a timetable whose duties can each run without the site. None if no way is found. It is not yet audited."""
    routes, was_electric = set(plan.routes), set(plan.duties)
    electric = {d.id: d for d in problem.network.duties if not d.shortfall and not routes.isdisjoint(d.routes)}
    charges = [charge for charge in plan.charges if charge.duty in electric]
    lost = {charge for charge in charges if electric[charge.duty].opportunities[charge.opportunity].site == closed}
    # A bus that comes back as full as it did can keep its charges at the depot.
    had_kwh, same_fleet = _road_kwh(charges), electric.keys() == was_electric
    end_kwh = {duty: electric[duty].bus.floor_kwh for duty in electric.keys() - was_electric}
    for duty in (electric[each] for each in {charge.duty for charge in lost}):
        as_before = duty.bus.initial_kwh - energy_used(duty)[-1] + had_kwh[duty.id]
        end_kwh[duty.id] = as_before if plan.depots and same_fleet else duty.bus.floor_kwh

    visiting = [d for d in electric.values() if d.id in end_kwh or any(c.site == closed for c in d.opportunities)]
    piles = {station.site: station.piles for station in plan.stations if station.site != closed}
    piles |= dict.fromkeys(_more_stations(problem, visiting, set(piles), closed), 1)
    days = {duty.day for duty in visiting}
    if (for_queues := _for_bad_days(problem, [d for d in electric.values() if d.day in days], piles)) is None:
        return None
    served = {route for duty in electric.values() for route in duty.routes}
    kept = replace(
        plan,
        routes=tuple(route for route in plan.routes if route in served),
        duties=tuple(electric),
        charges=tuple(charge for charge in charges if charge not in lost),
    )
    if (new := _with_charges(problem, kept, for_queues, end_kwh)) is None:
        return None
    has_kwh = _road_kwh(new.charges)
    if plan.depots and not (same_fleet and all(abs(has_kwh[d] - had_kwh[d]) < _SAME_KWH for d in end_kwh)):
        new = _with_depots(problem, new, config)
    return new and priced(problem, new)


def priced(problem: Problem, plan: Plan) -> Plan:
    """With the audit's own costs and fairness."""
    ids, duties = set(plan.duties), problem.network.duties
    flow = AcGrid(reinforced_grid(problem.grid, plan.reinforced, problem.reinforce_factor)).solve(
        plan_kw(problem, plan)
    )
    electric = [duty for duty in duties if duty.id in ids]
    usd = price_plan(problem, plan, price_stations(problem, plan), electric, flow.loss_kw if flow else 0.0)
    return replace(
        plan, cost_usd=usd, jain={e.zoning.name: measure_shares(e, duties, ids).jain for e in problem.equity}
    )


def _road_kwh(charges: Sequence[Charge]) -> dict[str, float]:
    kwh = defaultdict[str, float](float)
    for charge in charges:
        kwh[charge.duty] += charge.energy_kwh
    return kwh


def _more_stations(problem: Problem, duties: Sequence[Duty], kept: set[str], closed: str) -> list[str]:
    """Each time the site that saves most duties for its price. Those that later ones make needless are dropped."""
    prices, added = Prices(problem), list[str]()
    usd = {site.id: prices.station(site) + 1 for site in problem.network.sites}

    def failing(among: Sequence[Duty], more: Sequence[str]) -> list[Duty]:
        return [duty for duty in among if failure_at(problem, duty, kept.union(more))]

    left = needy = failing(duties, ())
    while left:
        visits = Counter(site for duty in left for site in {chance.site for chance in duty.opportunities})
        sites = sorted(visits.keys() - kept - {closed, *added})
        saved = {site: len(left) - len(failing(left, [*added, site])) for site in sites}
        added.append(max(sites, key=lambda site: (saved[site] / usd[site], visits[site])))
        left = failing(left, added)
    for site in added[:-1]:
        if not failing(needy, others := [other for other in added if other != site]):
            added = others
    return added


def _most_piles(problem: Problem) -> dict[str, int]:
    return {site.id: site.max_piles or len(problem.network.duties) for site in problem.network.sites}


def _for_bad_days(problem: Problem, duties: Sequence[Duty], piles: dict[str, int]) -> dict[str, int] | None:
    """With the piles that queues take. None if caps leave too few."""
    if (bad_days := bad_days_of(problem)) is None:
        return piles
    from beb_scenarios.model.topics.reliability.queues import Queues  # numba is slow to load

    queues, by_day = Queues(bad_days, piles, _most_piles(problem), {}), defaultdict(list)
    for duty in duties:
        if any(chance.site in piles for chance in duty.opportunities):
            by_day[duty.day].append(bad_days.trial(duty))
    for trials in sorted(dict.fromkeys(map(tuple, by_day.values())), key=len, reverse=True):
        queues.add_piles(trials)
        if queues.stuck:
            return None
    return queues.piles


def _with_charges(problem: Problem, plan: Plan, piles: dict[str, int], end_kwh: Mapping[str, float]) -> Plan | None:
    """These duties charge wherever a pile is free. While some run low, a station at which they wait gets another."""
    movers, most = [duty for duty in problem.network.duties if duty.id in end_kwh], _most_piles(problem)
    for _ in range(_MOST_PILES_ADDED):
        new = to_end_with(problem, _with_stations(problem, plan, piles), end_kwh)
        charges, wanted = charges_by_duty(new), defaultdict[str, float](float)
        if not (low := [duty for duty in movers if _runs_low(duty, charges[duty.id])]):
            return new
        for duty in low:
            until_s = {charge.opportunity: charge.until_s for charge in charges[duty.id]}
            for n, chance in enumerate(duty.opportunities):
                if chance.site in piles and piles[chance.site] < most[chance.site]:
                    start_s = chance.start_s or 0
                    wanted[chance.site] += (start_s + chance.seconds - (until_s.get(n) or start_s)) / piles[chance.site]
        if not wanted:
            break
        piles[max(wanted, key=wanted.__getitem__)] += 1
    return None


def _runs_low(duty: Duty, charges: Sequence[Charge]) -> bool:
    used, spare_kwh = energy_used(duty), duty.bus.initial_kwh - duty.bus.floor_kwh + TOLERANCE_KWH
    for charge in sorted(charges, key=lambda charge: charge.opportunity):
        if used[duty.opportunities[charge.opportunity].after_legs] > spare_kwh:
            return True
        spare_kwh += charge.energy_kwh
    return used[-1] > spare_kwh


def _with_stations(problem: Problem, plan: Plan, piles: Mapping[str, int]) -> Plan:
    nodes, rated = {station.site: station.node for station in plan.stations}, pile_ratings(problem.network)
    old = (Station(site, count, count * rated[site], nodes[site]) for site, count in piles.items() if site in nodes)
    plan = replace(plan, stations=tuple(old))
    for site in (site for site in problem.network.sites if site.id in piles and site.id not in nodes):
        kw = piles[site.id] * rated[site.id]
        station = Station(site.id, piles[site.id], kw, _node_for(problem, plan, site, kw / station_efficiency(problem)))
        plan = replace(plan, stations=(*plan.stations, station))
    return plan


def _node_for(problem: Problem, plan: Plan, site: Site, kw: float) -> str:
    """The nearest with room. Failing that the nearest, on which the audit has the last word."""
    km = {
        node.id: float(haversine_km(site.lat, site.lon, node.lat, node.lon))
        for node in problem.grid.nodes
        if node.connectable and node.site in (None, site.id) and node.lat is not None and node.lon is not None
    }
    nearest = sorted(km, key=km.__getitem__)[:_MOST_NODES_TRIED] or [problem.grid.nodes[0].id]
    return next((node for node in nearest if flow_of(problem, plan, {node: kw})), nearest[0])


def _with_depots(problem: Problem, plan: Plan, config: SolverConfig) -> Plan | None:
    needs, nodes = needs_of(problem), {depot.id: depot.node for depot in plan.depots}
    if any(needs.obstacles()) or any(depot.id not in nodes for depot in needs.depots):
        return None
    spare_usd = math.inf if problem.rollout.budget_usd is None else 0.0
    outcome = with_depot_charging(Outcome(plan), plan, as_charged(needs, plan, nodes), nodes, spare_usd, config)
    if outcome.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return outcome.plan
