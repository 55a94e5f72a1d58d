"""Plans depots and bills around the search for stations.

1. Each bus is taken to come back as empty as it may. That gives the fleet and the fewest chargers for any stations.
2. The search for stations connects those depots to the grid as well.
3. With on-route charging fixed, each depot gets its cheapest chargers and schedule, and the plan is priced afresh.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from beb_scenarios.config.schema import SolverConfig
from beb_scenarios.model.deadline import running
from beb_scenarios.model.depots.charging import as_charged, with_depots
from beb_scenarios.model.depots.fewer_buses import levels_that_save_buses, stations_that_save_buses
from beb_scenarios.model.depots.grid_room import why_too_weak, with_depot_loads, without_depot_loads
from beb_scenarios.model.depots.needs import Needs
from beb_scenarios.model.depots.pricing import depot_usd_per_kwh, meter_loads, repriced
from beb_scenarios.model.presolve.instance import eligible_routes
from beb_scenarios.model.presolve.prices import Prices
from beb_scenarios.model.search.cheap_hours import cheap_hours
from beb_scenarios.model.search.top_up import to_end_with
from beb_scenarios.notes import Note
from beb_scenarios.problem import Outcome, Plan, Problem
from beb_scenarios.progress import step
from beb_scenarios.tariffs.describe import range_notes
from beb_scenarios.transit.bus_chains import chain_duties, most_kwh

SolveStations = Callable[..., Outcome]  # takes a problem, and whether to `diagnose` one with no plan

_BUDGETS_TRIED, _MOST_BUDGETS_TRIED = 3, 10  # once a plan is within the budget, and until then


def solve_in_stages(problem: Problem, config: SolverConfig, solve_stations: SolveStations) -> Outcome:
    rollout = problem.rollout
    if problem.depot.name == "none":
        outcome = solve_stations(problem)
        plan = outcome.plan and _in_cheap_hours(problem, outcome.plan)
        return billed(problem, outcome, plan, plan.cost_usd["buses"]) if plan else outcome
    if rollout.takes_all or rollout.routes is not None:
        return _for_fixed_routes(problem, config, solve_stations)
    return _for_open_routes(problem, config, solve_stations)


def needs_of(problem: Problem) -> Needs:
    """With every route electric that may be."""
    routes = eligible_routes(problem)
    duties = [duty for duty in problem.network.duties if not duty.shortfall and not routes.isdisjoint(duty.routes)]
    lacking_kwh = {duty.id: most_kwh(duty) for duty in duties}
    return Needs(problem, duties, lacking_kwh, chain_duties(duties, lacking_kwh, problem.depot))


def _for_fixed_routes(problem: Problem, config: SolverConfig, solve_stations: SolveStations) -> Outcome:
    with step("Counting buses and depot chargers"):
        needs = needs_of(problem)
        # Without a reliability target, buses may come back fuller, and so fit a depot after all.
        if (causes := tuple(needs.obstacles())) and (needs.too_slow or problem.reliability is not None):
            return Outcome(None, why_no_plan=causes)
    outcome = _for_needs(needs, config, solve_stations)
    if outcome.plan is None:
        return replace(outcome, why_no_plan=(*why_too_weak(needs), *outcome.why_no_plan))
    if problem.reliability is None and not outcome.stopped_by:
        wanted = stations_that_save_buses(needs, outcome.plan)
        if not wanted <= {station.site for station in outcome.plan.stations}:
            sites = tuple(replace(site, forced=site.forced or site.id in wanted) for site in problem.network.sites)
            forced = replace(needs, problem=replace(problem, network=replace(problem.network, sites=sites)))
            outcome = _cheaper(outcome, _for_needs(forced, config, partial(solve_stations, diagnose=False)))
    return outcome


def _for_needs(needs: Needs, config: SolverConfig, solve_stations: SolveStations) -> Outcome:
    problem, outcome = needs.problem, solve_stations(with_depot_loads(needs))
    if outcome.plan is None:
        return outcome
    budget_usd = problem.rollout.budget_usd
    spare_usd = math.inf if budget_usd is None else budget_usd - outcome.plan.capital_usd
    plan, nodes = without_depot_loads(outcome.plan, needs)

    def scheduled(on_road: Plan) -> Outcome:
        charged = as_charged(needs, on_road, nodes)
        if causes := tuple(charged.obstacles()):
            return Outcome(None, why_no_plan=causes)
        return with_depot_charging(outcome, on_road, charged, nodes, spare_usd, config)

    plan, kept_kwh = _in_cheap_hours(problem, plan), dict[str, float]()
    best = scheduled(plan)
    # On a bad day a bus takes only what gets it home, so a reliable plan counts on no fuller return.
    if problem.reliability is not None or best.stopped_by:
        return best
    if end_kwh := levels_that_save_buses(needs, plan):
        other = scheduled(fuller := to_end_with(problem, plan, end_kwh))
        if (best := _cheaper(best, other)) is other:
            plan, kept_kwh = fuller, end_kwh
    if best.plan is None:  # the depots lack least if every bus comes back as full as it can
        return scheduled(to_end_with(problem, plan, {duty.id: duty.bus.initial_kwh for duty in needs.duties}))
    more = _in_cheap_hours(problem, plan, depot_usd_per_kwh(problem, best.plan), kept_kwh)
    return best if more is plan else _cheaper(best, scheduled(more))


def _in_cheap_hours(
    problem: Problem, plan: Plan, depot_usd: float = 0.0, end_kwh: Mapping[str, float] | None = None
) -> Plan:
    if problem.top_up:
        return plan
    with step("Moving charges to cheap hours"):
        return cheap_hours(problem, plan, depot_usd, end_kwh)


def _cheaper(known: Outcome, other: Outcome) -> Outcome:
    return other if other.plan and (known.plan is None or other.plan.total_usd < known.plan.total_usd) else known


def with_depot_charging(
    outcome: Outcome, plan: Plan, needs: Needs, nodes: dict[str, str], spare_usd: float, config: SolverConfig
) -> Outcome:
    """`outcome` is that of the search which gave `plan`."""
    problem, limit_s = needs.problem, 1e-9 if outcome.stopped_by == "interrupt" else config.time_limit_s
    with step("Scheduling the depots"), running(limit_s) as deadline:
        plan, schedules = with_depots(plan, needs, nodes, spare_usd, deadline)
    usd, bound_usd = sum(each.usd for each in schedules), sum(each.bound_usd for each in schedules)
    outcome = billed(problem, outcome, plan, needs.buses_usd, max(usd - bound_usd, 0.0))
    stopped_by = "interrupt" if deadline.interrupt.is_set() else outcome.stopped_by
    return replace(outcome, depot_gap=max(1 - bound_usd / usd, 0.0) if usd > 0 else 0.0, stopped_by=stopped_by)


def billed(problem: Problem, outcome: Outcome, plan: Plan, buses_usd: float, depots_open_usd: float = 0.0) -> Outcome:
    """The bound lies as far under the total as each stage left open."""
    assert problem.billing
    peaks_kw = {meter: float(load.kw.max()) for meter, load in meter_loads(problem, plan)}
    searched, plan = outcome.plan, repriced(problem, plan, buses_usd)
    open_usd = searched.total_usd - outcome.bound_usd if searched and outcome.bound_usd is not None else 0.0
    bound_usd = max(plan.total_usd - open_usd - depots_open_usd, 0.0)
    text = (
        "The gap covers the stations, their chargers and grid lines, on an estimate of each station's bill"
        + ("." if problem.depot.name == "none" else ", and then the depots' chargers and schedule.")
        + " It does not cover when buses charge on the road"
        + ("." if problem.depot.name == "none" else ", nor what more of that could save at the depots.")
    )
    return replace(
        outcome,
        plan=plan,
        gap=max(outcome.gap or 0.0, 1 - bound_usd / (plan.total_usd or 1) if plan.total_usd else 0.0),
        bound_usd=bound_usd,
        notes=(*outcome.notes, Note("gap_by_stage", text), *range_notes(problem.billing.tariff, peaks_kw)),
    )


def _for_open_routes(problem: Problem, config: SolverConfig, solve_stations: SolveStations) -> Outcome:
    """Routes are chosen on each duty's share of the depots' cost. A budget is then moved by what that got wrong."""
    estimated, whole_usd = replace(problem, fleet_usd=_shares_of_capital(problem)), problem.rollout.budget_usd
    budget_usd, tried, best = whole_usd, set[frozenset[str]](), None
    for attempt in range(_MOST_BUDGETS_TRIED):
        choice = solve_stations(estimated.with_rollout(budget_usd=budget_usd))
        if choice.plan is None or (routes := frozenset(choice.plan.routes)) in tried:
            break
        tried.add(routes)
        chosen = problem.with_rollout(routes=routes, route_count=None, budget_usd=None)
        outcome = _for_fixed_routes(chosen, config, solve_stations)
        if outcome.plan is None or whole_usd is None:
            best = best or outcome
            break
        if (left_usd := whole_usd - outcome.plan.capital_usd) >= 0:
            best = max(filter(None, (best, outcome)), key=lambda each: _service_km(problem, each))
        if best and (attempt >= _BUDGETS_TRIED or outcome.stopped_by):
            break
        budget_usd = max(choice.plan.capital_usd + left_usd * (1 if left_usd >= 0 else 1.5**attempt) - 1, 0.0)
    if best is None:  # the last routes tried, held to the budget, give a plan or say what the budget lacks
        last = problem.with_rollout(routes=routes, route_count=None) if tried else None
        best = _for_fixed_routes(last, config, solve_stations) if last else choice
    text = (
        "The routes were chosen on an estimate of what each adds in buses and depot chargers, so the gap does not "
        "cover that choice."
    )
    return replace(best, notes=(*best.notes, Note("routes_on_estimates", text, "caution")))


def _service_km(problem: Problem, outcome: Outcome) -> float:
    electric = set(outcome.plan.duties if outcome.plan else ())
    return sum(duty.weight * duty.daily_service_km for duty in problem.network.duties if duty.id in electric)


def _shares_of_capital(problem: Problem) -> dict[str, float]:
    """By duty: the buses and chargers that all routes together take, shared out by the duties' hours."""
    needs, prices = needs_of(problem.with_rollout(paid_buses=0, paid_models={})), Prices(problem)
    usd = needs.buses_usd
    if not needs.too_slow:
        usd += sum(needs.chargers.values()) * (prices.depot_charger + prices.connection_kw * problem.depot.charger_kw)
    paid = problem.rollout.kept_routes
    hours = {duty.id: duty.weight * (duty.returns_s - duty.leaves_s) for duty in needs.duties}
    per_hour = usd / (sum(hours.values()) or 1)
    return {duty.id: per_hour * hours[duty.id] for duty in needs.duties if paid.isdisjoint(duty.routes)}
