"""The audit: every check on a plan, and what was measured on the way."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from beb_scenarios.audit import blocks, choices, costs, driving, fairness, grid_limits, stations
from beb_scenarios.audit.depots import buses, fleet, meters, sites
from beb_scenarios.audit.power_flow import AcFlow, AcGrid
from beb_scenarios.errors import AuditError, counted
from beb_scenarios.grid.types import Grid
from beb_scenarios.problem import Outcome, Plan, Problem

_SHOWN_PER_CHECK = 20


class PlanRejected(AuditError):
    """`faults` has every fault, by the name of the check that found it."""

    def __init__(self, faults: Mapping[str, Sequence[str]]) -> None:
        super().__init__(faults)
        self.faults = faults

    def __str__(self) -> str:
        count = counted(sum(map(len, self.faults.values())), "fault")
        lines = [f"The plan failed the audit with {count} and is withheld. The program is at fault, not the scenario."]
        for check, found in self.faults.items():
            lines += [f"  {check}: {fault}" for fault in found[:_SHOWN_PER_CHECK]]
            if len(found) > _SHOWN_PER_CHECK:
                lines.append(f"  {check}: and {len(found) - _SHOWN_PER_CHECK:,} more.")
        return "\n".join(lines)


@dataclass(frozen=True)
class Audited:
    """A plan that passed, as the audit measured it. `grid` is reinforced as planned."""

    plan: Plan
    checks: tuple[str, ...]
    drives: Sequence[driving.Drive]
    pile_of: stations.PileOf
    stations: Sequence[costs.PricedStation]
    grid: Grid
    flow: AcFlow
    shares: Sequence[fairness.Shares]
    cost_usd: Mapping[str, float]
    buses: Sequence[buses.Followed]
    depots: Sequence[sites.PricedDepot]
    metered: meters.Metered | None

    @property
    def sessions(self) -> list[driving.Session]:
        return [session for drive in self.drives for session in drive.sessions]


def audit(problem: Problem, outcome: Outcome) -> Audited:
    """Raises `PlanRejected` unless the outcome's plan passes every check."""
    plan, network = outcome.plan, problem.network
    if plan is None:
        raise ValueError("The outcome has no plan to audit.")
    _require({"names": choices.name_faults(problem, plan)})

    drives = driving.drive_all(network, plan, network.timetabled and problem.billing is not None)
    by_site = stations.sessions_by_site(drives)
    piles = {
        place: stations.assign_piles(sessions, network.timetabled)
        for place, sessions in stations.sessions_by_site_and_day(drives).items()
    }
    grid = grid_limits.reinforced_grid(problem.grid, set(plan.reinforced), problem.reinforce_factor)
    flow = AcGrid(grid).solve(grid_limits.plan_kw(problem, plan))
    shares = [fairness.measure_shares(equity, network.duties, set(plan.duties)) for equity in problem.equity]
    priced = costs.price_stations(problem, plan)
    loss_kw = flow.loss_kw if flow else math.nan
    electric, followed = [drive.duty for drive in drives], buses.follow_all(problem, plan, drives)
    depots, metered = sites.price_depots(problem, plan), meters.read_meters(problem, plan, electric)
    usd = costs.add_up(problem, plan, priced, depots, metered, electric, loss_kw)
    depot_checks = {
        "buses": buses.chain_faults(problem, plan, followed),
        "depot charges": buses.charge_faults(problem, followed),
        "fleet": fleet.fleet_faults(problem, plan, followed),
        "depot chargers": fleet.charger_faults(problem, plan),
        "depots": sites.site_faults(problem, plan),
    }

    checks = {
        "rollout": choices.rollout_faults(problem, plan),
        **({"your rules": choices.rule_faults(problem, plan)} if problem.rules else {}),
        "budget": costs.budget_faults(problem.rollout.budget_usd, usd),
        "duties": choices.duty_faults(problem, plan),
        **blocks.block_checks(problem),
        "battery": driving.battery_faults(drives),
        "charges": driving.charge_faults(drives, plan, network.timetabled),
        "piles": stations.pile_faults(network, plan, {place: count for place, (_, count) in piles.items()}),
        "sites": stations.site_faults(problem, plan),
        "station power": stations.power_faults(network, plan, by_site),
        **(depot_checks if problem.depot.name != "none" else {}),
        "connections": grid_limits.connection_faults(problem, plan),
        **grid_limits.grid_faults(problem, plan, grid, flow),
        "fairness": fairness.fairness_faults(shares),
        "Jain's index": fairness.jain_claim_faults(shares, plan),
        "costs": costs.cost_claim_faults(plan, usd),
        "bound": costs.bound_faults(outcome, sum(usd.values())),
    }
    _require(checks)
    assert flow is not None
    pile_of = {session: pile for assigned, _ in piles.values() for session, pile in assigned.items()}
    return Audited(
        plan, ("names", *checks), drives, pile_of, priced, grid, flow, shares, usd, followed, depots, metered
    )


def _require(checks: Mapping[str, Iterable[str]]) -> None:
    if faults := {check: found for check, search in checks.items() if (found := list(search))}:
        raise PlanRejected(faults)
