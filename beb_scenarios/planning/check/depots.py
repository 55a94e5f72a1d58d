"""Tries a plan's fleet and depot chargers, once its stations are known to hold."""

from dataclasses import replace

from beb_scenarios.config.schema import DepotConfig, SolverConfig
from beb_scenarios.errors import counted
from beb_scenarios.model.depots.charging import as_charged
from beb_scenarios.model.depots.stages import billed, needs_of, with_depot_charging
from beb_scenarios.problem import Outcome, Plan, Problem
from beb_scenarios.results.types import Result
from beb_scenarios.transit.bus_chains import by_model, with_spares


def on_the_road(problem: Problem) -> Problem:
    """Without its depots and bills. Where depots are planned, they count the buses, so the road has all it wants."""
    paid_buses = len(problem.network.duties) if problem.network.depots else problem.rollout.paid_buses
    return replace(problem, depot=DepotConfig(), billing=None).with_rollout(paid_buses=paid_buses)


def at_the_depots(
    plan: Result, problem: Problem, on_road: Plan, config: SolverConfig
) -> tuple[Outcome | None, list[str]]:
    """The plan on the built stations with its depots and bills, if there is one, and what those depots lack for it."""
    outcome = Outcome(on_road, gap=0.0)
    if not problem.network.depots:
        return billed(problem, outcome, on_road, on_road.cost_usd["buses"]) if problem.billing else outcome, []
    needs = needs_of(problem)
    nodes = {depot.id: depot.built_node for depot in needs.depots if depot.built_node}
    if len(nodes) == len(needs.depots) and not needs.too_slow:
        needs = as_charged(needs, on_road, nodes)
    if faults := list(needs.obstacles()):
        return None, faults
    buses = sum(with_spares(needs.fleet.buses, problem.depot).values())
    if buses > (owned := (plan.summary.get("fleet") or {}).get("buses", 0)):
        faults.append(f"The service takes {counted(buses, 'bus', 'buses')} with spares, and the plan has {owned:,}.")
    elif any(bus.in_place_of for bus in problem.network.models):
        for name, count in by_model(needs.fleet.buses, problem.depot).items():
            if count > (owned := problem.rollout.paid_models.get(name, 0)):
                faults.append(
                    f"The service takes {count:,} of the model {name} with spares, and the plan has {owned:,}."
                )
    for depot in needs.depots:
        if (chargers := needs.chargers[depot.id]) > depot.built_chargers:
            faults.append(f"Depot {depot.id} needs {counted(chargers, 'charger')}, and has {depot.built_chargers:,}.")
    if len(nodes) < len(needs.depots):
        return None, faults
    return with_depot_charging(outcome, on_road, needs, nodes, 0.0, config), faults
