"""Prices a finished plan with its bills and its depots, in place of the estimates that the search went by."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from beb_scenarios.geo import Floats, haversine_km
from beb_scenarios.grid.capacity.room import FeederRoom
from beb_scenarios.grid.flow import branch_flow, with_reinforced
from beb_scenarios.model.presolve.instance import pile_ratings
from beb_scenarios.model.presolve.prices import Prices, station_efficiency
from beb_scenarios.problem import COST_PARTS, Plan, Problem
from beb_scenarios.tariffs.bill import yearly_bill
from beb_scenarios.tariffs.draws import Draw, Load, load_of
from beb_scenarios.transit.battery import energy_used
from beb_scenarios.transit.types import DepotSite, Duty, Site
from beb_scenarios.units import KM_PER_MILE


def energy_factor(duties: Sequence[Duty]) -> float:
    """The energy of the year's real weather, over that planned for."""
    planned = [energy_used(duty)[-1] for duty in duties]
    total = sum(duty.weight * kwh for duty, kwh in zip(duties, planned, strict=True))
    mean = sum(d.weight * (kwh if d.mean_kwh is None else d.mean_kwh) for d, kwh in zip(duties, planned, strict=True))
    return mean / total if total else 1.0


def meter_loads(problem: Problem, plan: Plan) -> Iterator[tuple[str, Load]]:
    """Each station and depot, with its load."""
    duties = {duty.id: duty for duty in problem.network.duties}
    on_road, at_depots = defaultdict[str, list[Draw]](list), defaultdict[str, list[Draw]](list)
    for charge in plan.charges:
        duty = duties[charge.duty]
        chance = duty.opportunities[charge.opportunity]
        on_road[chance.site].append((duty.day, chance.start_s or 0, charge.until_s or 0, charge.energy_kwh))
    for bus in plan.buses:
        at_depots[bus.depot] += [(bus.day, each.start_s, each.end_s, each.energy_kwh) for each in bus.charges]
    meters = [(s.site, on_road[s.site]) for s in plan.stations] + [(d.id, at_depots[d.id]) for d in plan.depots]
    for name, draws in meters:
        yield name, load_of(draws, len(problem.network.days), problem.depot.charger_efficiency)


def depot_usd_per_kwh(problem: Problem, plan: Plan) -> float:
    """What the depots pay in energy and demand charges for each kWh into a battery."""
    assert problem.billing
    tariff, year = problem.billing.tariff, problem.billing.year
    loads = (load for _, load in meter_loads(problem, replace(plan, stations=(), charges=())))
    usd = sum(sum(yearly_bill(tariff, year, load.kw, dates_before=load.dates_before)[:2]) for load in loads)
    dates = Counter(year.days)
    kwh = sum(dates[bus.day] * charge.energy_kwh for bus in plan.buses for charge in bus.charges)
    return usd / kwh if kwh else 0.0


def repriced(problem: Problem, plan: Plan, buses_usd: float) -> Plan:
    prices, network, usd = Prices(problem), problem.network, dict.fromkeys(COST_PARTS, 0.0)
    usd |= {"buses": buses_usd, "reinforcement": plan.cost_usd["reinforcement"]}
    sites, depots = {site.id: site for site in network.sites}, {depot.id: depot for depot in network.depots}
    nodes, node_kw, rated = {node.id: node for node in problem.grid.nodes}, Counter[str](), pile_ratings(network)
    connected: list[tuple[Site | DepotSite, str, float, float]] = []
    for station in plan.stations:
        connected.append((site := sites[station.site], station.node, station.power_kw, station_efficiency(problem)))
        usd["stations"] += prices.station(site)
        usd["piles"] += (station.piles - site.built_piles) * prices.pile(site, rated[site.id])
    for depot in plan.depots:
        connected.append((depots[depot.id], depot.node, depot.power_kw, 1.0))
        usd["depot_chargers"] += (depot.chargers - depots[depot.id].built_chargers) * prices.depot_charger
    for place, node, kw, efficiency in connected:
        node_kw.update({node: kw / efficiency})
        usd["connections"] += max(kw - place.built_kw, 0.0) / efficiency * prices.connection_kw
        if place.built_node is None:
            km = float(haversine_km(place.lat, place.lon, nodes[node].lat or 0.0, nodes[node].lon or 0.0))
            usd["lines"] += km / KM_PER_MILE * problem.costs.line_usd_per_mile
    if problem.grid.kind == "capacity":
        lacking_kw = sum(FeederRoom(problem.grid).lacking_kw(node_kw).values())
        usd["reinforcement"] = lacking_kw * (problem.costs.upgrade_usd_per_kw or 0.0)
    flow = branch_flow(with_reinforced(problem.grid, frozenset(plan.reinforced), problem.reinforce_factor), node_kw)
    usd["losses"] = flow.loss_kw * prices.loss_kw if flow else 0.0
    usd["upkeep"] = (usd["stations"] + usd["piles"] + usd["depot_chargers"]) * prices.upkeep_share
    usd["energy"], usd["demand"], usd["fixed_charges"] = (_bills(problem, plan, prices) * prices.years).tolist()
    return replace(plan, cost_usd=usd)


def _bills(problem: Problem, plan: Plan, prices: Prices) -> Floats:
    """For energy, demand and fixed charges, over a year. Depots that are not planned pay the mean price of energy."""
    assert problem.billing
    electric = set(plan.duties)
    duties = {duty.id: duty for duty in problem.network.duties if duty.id in electric}
    factor, tariff, year = energy_factor(list(duties.values())), problem.billing.tariff, problem.billing.year
    usd = np.zeros(3)
    for _, load in meter_loads(problem, plan):
        usd += yearly_bill(tariff, year, load.kw, factor, load.dates_before)
    if problem.depot.name == "none":
        lacking_kwh = {duty.id: energy_used(duty)[-1] for duty in duties.values()}
        for charge in plan.charges:
            lacking_kwh[charge.duty] -= charge.energy_kwh
        # A bus that comes back fuller than it left takes nothing at its depot, and gives nothing back.
        kwh = sum(duty.weight * max(lacking_kwh[duty.id], 0.0) for duty in duties.values())
        usd[0] += kwh * factor * problem.days_per_year * prices.battery_kwh
    return usd
