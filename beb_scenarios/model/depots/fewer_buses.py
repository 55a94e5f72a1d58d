"""Saves buses by charging more on the road: a bus that comes back fuller is ready sooner for its next duty."""

import math
from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import replace

from beb_scenarios.model.depots.needs import Needs, lacking_in
from beb_scenarios.model.presolve.instance import pile_ratings
from beb_scenarios.model.presolve.prices import Prices, bus_prices
from beb_scenarios.problem import Plan
from beb_scenarios.transit.battery import charging_early, least_that_works
from beb_scenarios.transit.bus_chains import Fleet, by_model, chain_duties, recharge_s, with_spares
from beb_scenarios.transit.types import Duty

_MOST_DUTIES_CHAINED = 500_000  # over all the sites tried
_STEPS_A_KWH = 100


def _least_kwh(needs: Needs, duty: Duty, sites: Container[str]) -> float:
    """What the bus lacks on its return if it charges all it can at these sites."""
    own = replace(duty, opportunities=tuple(chance for chance in duty.opportunities if chance.site in sites))
    return min(max(duty.bus.initial_kwh - charging_early(own)[1], 0.0), needs.lacking_kwh[duty.id])


def _chained(needs: Needs, lacking_kwh: Mapping[str, float]) -> tuple[int, Fleet]:
    fleet = chain_duties(needs.duties, lacking_kwh, needs.problem.depot)
    return sum(with_spares(fleet.buses, needs.problem.depot).values()), fleet


def levels_that_save_buses(needs: Needs, plan: Plan) -> dict[str, float]:
    """By duty, the kWh with which it must end to hand on its bus. Empty if the plan's stations can save no bus."""
    stations, lacking_kwh = {station.site for station in plan.stations}, lacking_in(needs, plan)
    buses, fleet = _chained(needs, {duty.id: _least_kwh(needs, duty, stations) for duty in needs.duties})
    if buses >= _chained(needs, lacking_kwh)[0]:
        return {}
    end_kwh, config = {}, needs.problem.depot
    for turn in (turn for chain in fleet.chains for turn in chain):
        bus, seconds = turn.duty.bus, max(turn.until_s - turn.from_s, 0)

        def is_too_much(steps: int) -> bool:
            return recharge_s(bus, steps / _STEPS_A_KWH, config) > seconds  # noqa: B023

        if too_much := least_that_works(is_too_much, 0, math.ceil(lacking_kwh[turn.duty.id] * _STEPS_A_KWH)):
            end_kwh[turn.duty.id] = bus.initial_kwh - (too_much - 1) / _STEPS_A_KWH
    return end_kwh


def stations_that_save_buses(needs: Needs, plan: Plan) -> set[str]:
    """From a station at every site, drops the dearest while that loses buses worth less. Piles are taken as free."""
    problem, built, prices = needs.problem, {station.site for station in plan.stations}, Prices(needs.problem)
    callers = defaultdict[str, list[Duty]](list)
    for duty in needs.duties:
        for site in {chance.site for chance in duty.opportunities}:
            callers[site].append(duty)
    if len(callers) * len(needs.duties) > _MOST_DUTIES_CHAINED:
        return set()
    kept, rated_kw = set(callers), pile_ratings(problem.network)
    lacking_kwh = {duty.id: _least_kwh(needs, duty, kept) for duty in needs.duties}
    buses, fleet = _chained(needs, lacking_kwh)
    if buses >= _chained(needs, lacking_in(needs, plan))[0]:
        return set()
    sites = (site for site in problem.network.sites if site.id in kept)
    usd = {site.id: prices.station(site) + prices.pile(site, rated_kw[site.id]) + prices.meter for site in sites}
    model_prices = bus_prices(problem)
    buses_usd = model_prices.usd(buses, by_model(fleet.buses, problem.depot))
    for site in sorted(usd, key=lambda site: (site in built, -usd[site])):
        without = lacking_kwh | {duty.id: _least_kwh(needs, duty, kept - {site}) for duty in callers[site]}
        buses, fleet = _chained(needs, without)
        without_usd = model_prices.usd(buses, by_model(fleet.buses, problem.depot))
        if without_usd - buses_usd <= usd[site] * (site not in built):
            kept, lacking_kwh, buses_usd = kept - {site}, without, without_usd
    return kept
