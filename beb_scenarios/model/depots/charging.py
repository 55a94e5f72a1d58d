"""Adds the buses, the depots' chargers and their schedule to a plan whose stations and on-route charging are fixed."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from beb_scenarios.model.deadline import Deadline
from beb_scenarios.model.depots.grid_room import chargers_that_fit, flow_of
from beb_scenarios.model.depots.needs import Needs, lacking_in
from beb_scenarios.model.depots.pricing import energy_factor
from beb_scenarios.model.depots.schedule.managed import managed
from beb_scenarios.model.depots.schedule.types import Schedule, Terms
from beb_scenarios.model.depots.schedule.unmanaged import unmanaged
from beb_scenarios.model.presolve.prices import Prices
from beb_scenarios.problem import BusDay, Depot, DepotCharge, Plan
from beb_scenarios.transit.battery import charged
from beb_scenarios.transit.bus_chains import at_depot, chain_duties
from beb_scenarios.transit.types import Bus, DepotSite


def as_charged(needs: Needs, plan: Plan, nodes: Mapping[str, str]) -> Needs:
    """The needs once on-route charging is known. They are no greater, so the same chains do, unless fewer buses can."""
    problem, prices = needs.problem, Prices(needs.problem)
    same = replace(needs, lacking_kwh=lacking_in(needs, plan))
    fewer = replace(same, fleet=chain_duties(needs.duties, same.lacking_kwh, problem.depot))
    if sum(fewer.fleet.buses.values()) >= sum(same.fleet.buses.values()) or any(fewer.obstacles()):
        return same
    more_chargers = sum(fewer.chargers.values()) - sum(needs.chargers.values())
    more_usd = more_chargers * (prices.depot_charger + prices.connection_kw * problem.depot.charger_kw)
    is_cheaper = more_usd <= same.buses_usd - fewer.buses_usd or any(same.obstacles())
    return fewer if is_cheaper and flow_of(problem, replace(plan, depots=_least_depots(fewer, nodes))) else same


def _least_depots(needs: Needs, nodes: Mapping[str, str]) -> tuple[Depot, ...]:
    depots = []
    for site in needs.depots:
        buses = {model: count for (depot, model), count in needs.fleet.buses.items() if depot == site.id}
        chargers = needs.chargers[site.id]
        depots.append(Depot(site.id, buses, chargers, chargers * needs.problem.depot.charger_kw, nodes[site.id]))
    return tuple(depots)


def with_depots(
    plan: Plan, needs: Needs, nodes: Mapping[str, str], spare_usd: float, deadline: Deadline
) -> tuple[Plan, list[Schedule]]:
    """Depot by depot, more chargers than the fewest are bought where they pay, and the grid and `spare_usd` allow."""
    problem, kw, prices = needs.problem, needs.problem.depot.charger_kw, Prices(needs.problem)
    depots = list(_least_depots(needs, nodes))
    schedules, charges, capital_usd = [], {}, prices.depot_charger + prices.connection_kw * kw
    for n, site in enumerate(needs.depots):
        affordable = math.floor(min(spare_usd / max(capital_usd, 1e-9), 1e9))
        terms = _terms(replace(plan, depots=tuple(depots)), needs, site, depots[n], affordable)
        turns, stays = [turn for turn, _ in needs.stays[site.id]], [stay for _, stay in needs.stays[site.id]]
        if problem.depot.name == "managed":
            schedules.append(managed(stays, terms, deadline.share(1 / (len(depots) - n))))
        else:
            schedules.append(unmanaged(stays, terms))
        chargers = max(schedules[-1].chargers, depots[n].chargers)
        spare_usd -= (chargers - depots[n].chargers) * capital_usd
        depots[n] = replace(depots[n], chargers=chargers, power_kw=chargers * kw)
        for turn, spans in zip(turns, schedules[-1].spans, strict=True):
            bus = at_depot(turn.duty.bus, problem.depot)
            charges[turn.duty.id] = _charges(bus, needs.lacking_kwh[turn.duty.id], spans)
    return replace(plan, depots=tuple(depots), buses=_bus_days(needs, charges)), schedules


def _terms(plan: Plan, needs: Needs, site: DepotSite, least: Depot, affordable: int) -> Terms:
    problem, config, prices = needs.problem, needs.problem.depot, Prices(needs.problem)
    stays = needs.stays[site.id]
    assert problem.billing
    useful = 2 * max(Counter(stay.day for _, stay in stays).values(), default=0)
    more = max(int(min(useful, affordable, needs.most_chargers(site) - least.chargers)), 0)
    more = more and chargers_that_fit(problem, plan, least, more)
    before, after = flow_of(problem, plan), flow_of(problem, plan, {least.node: config.charger_kw})
    losses_usd = max(after.loss_kw - before.loss_kw, 0.0) * prices.loss_kw if before and after else 0.0
    seconds = sum(stay.seconds for _, stay in stays)
    kwh = sum(needs.lacking_kwh[turn.duty.id] for turn, _ in stays)
    return Terms(
        kw=kwh / config.charger_efficiency * 3600 / seconds if seconds else config.charger_kw,
        charger_usd=prices.depot_charger * (1 + prices.upkeep_share)
        + prices.connection_kw * config.charger_kw
        + losses_usd,
        years=prices.years,
        billing=problem.billing,
        energy_factor=energy_factor(needs.duties),
        least_chargers=site.built_chargers,
        most_chargers=least.chargers + more,
        needed_chargers=least.chargers,
    )


def _charges(bus: Bus, lacking_kwh: float, spans: Sequence[tuple[int, int]]) -> list[DepotCharge]:
    level, charges = bus.initial_kwh - lacking_kwh, []
    for start_s, end_s in spans:
        reached = min(charged(bus, level, end_s - start_s), bus.initial_kwh)
        charges.append(DepotCharge(start_s, end_s, reached - level))
        level = reached
    return charges


def _bus_days(needs: Needs, charges: Mapping[str, list[DepotCharge]]) -> tuple[BusDay, ...]:
    """A depot's buses are numbered model by model, in the order in which they first leave."""
    first_number, taken = {}, Counter[str]()
    for garage, count in needs.fleet.buses.items():
        first_number[garage] = taken[garage[0]] + 1
        taken[garage[0]] += count
    days, out = [], defaultdict[object, int](int)
    for chain in needs.fleet.chains:
        first, duties = chain[0].duty, tuple(turn.duty.id for turn in chain)
        garage = str(first.depot), first.bus.name
        name = f"{first.depot} {first_number[garage] + out[garage, first.day]}"
        out[garage, first.day] += 1
        own = tuple(charge for duty in duties for charge in charges.get(duty, ()))
        days.append(BusDay(name, first.day, garage[0], duties, own))
    return tuple(sorted(days, key=lambda bus: bus.day))
