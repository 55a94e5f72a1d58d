"""One check, from a plan and a changed scenario to the verdict and the cheapest addition. It writes no file."""

import time
from collections.abc import Collection, Sequence
from dataclasses import replace

from beb_scenarios.audit.grid_limits import broken_limits, charger_kw, plan_kw
from beb_scenarios.audit.opendss import opendss_faults
from beb_scenarios.config.load import saved_form
from beb_scenarios.config.schema import Scenario, SolverConfig
from beb_scenarios.errors import InputError, counted
from beb_scenarios.model.built_piles import fit_to_built
from beb_scenarios.model.solve import solve
from beb_scenarios.notes import Note
from beb_scenarios.planning.check import failures
from beb_scenarios.planning.check.blocks import PlannedBlocks
from beb_scenarios.planning.check.depots import at_the_depots, on_the_road
from beb_scenarios.planning.check.failures import Failure
from beb_scenarios.planning.check.new_blocks import on_its_blocks
from beb_scenarios.planning.check.replay import built_stations, priced, replayed
from beb_scenarios.planning.check.scenario import changed, changes_note, for_check, route_ids, takes_all
from beb_scenarios.planning.check.unused_keys import refuse_unused_keys
from beb_scenarios.planning.check.verdict import with_verdict
from beb_scenarios.planning.earlier import names_now
from beb_scenarios.planning.opendss_loop import held_in_opendss
from beb_scenarios.planning.read import Reader
from beb_scenarios.problem import Depot, Plan, Problem
from beb_scenarios.progress import step
from beb_scenarios.results.build import RunRecord, build_result
from beb_scenarios.results.types import Result
from beb_scenarios.transit.types import Duty, Shortfall
from beb_scenarios.units import Display, shown_in

_LEFT = Shortfall(0.0, None, "was left to a diesel bus by the plan that is checked")


def check(plan: Result, scenario: Scenario, typed: Collection[str] = ()) -> Result:
    """`scenario` is the plan's, with changes to the keys that are `typed`.

    The result is the plan as it is built if that holds, and otherwise the plan with the cheapest addition.
    """
    with shown_in(Display(scenario.costs.currency, scenario.report.units)):
        return _check(plan, scenario, typed)


def _check(plan: Result, scenario: Scenario, typed: Collection[str]) -> Result:
    started = time.perf_counter()
    with step("Reading"):
        plan, scenario, block_notes = on_its_blocks(plan, scenario, typed)
        reader = Reader(scenario := for_check(plan, scenario, typed))
        problem = replace(reader.problem(), own_blocks=None)
    refuse_unused_keys(scenario, problem, typed)
    record = RunRecord(scenario.solver, time.perf_counter() - started, reader.checksums)
    trial = _Trial(plan, problem, scenario.solver)
    with step("Trying the built stations"):
        as_built = trial.run(reader)
    problem = replace(trial.problem, depot=problem.depot, billing=problem.billing).with_rollout(
        paid_buses=problem.rollout.paid_buses
    )
    notes = [changes_note(plan, scenario, reader.checksums), *block_notes, *trial.notes]
    outcome, depot_faults = at_the_depots(plan, problem, as_built, scenario.solver) if as_built else (None, [])
    kw = plan_kw(problem, outcome.plan) if outcome and outcome.plan else {}
    if opendss_faults(problem.grid, kw) or (depot_faults and broken_limits(problem.grid, kw)):
        outcome = None
    if outcome is None or depot_faults:
        with step("Finding the cheapest addition"):
            held, afresh = held_in_opendss(problem, lambda each: solve(each, scenario.solver))
        if not (outcome and outcome.plan) or (afresh.plan and afresh.plan.total_usd < outcome.plan.total_usd):
            problem, outcome = held, afresh
    with step("Auditing"):
        result = build_result(problem, outcome, record)
    routes = problem.rollout.routes
    scenario = changed(scenario, "rollout", routes=None if routes is None else tuple(sorted(routes)))
    result = replace(result, scenario=saved_form(scenario, reader.checksums))
    return with_verdict(result, plan, problem, trial.failing, trial.grid_faults, depot_faults, notes)


class _Trial:
    """After `run`: the `problem` whose answer is the addition, what is `failing`, and the `grid_faults`."""

    def __init__(self, plan: Result, problem: Problem, solver: SolverConfig) -> None:
        self._with_bills, problem, network = problem, on_the_road(problem), problem.network
        self._plan, self._solver, self._planned = plan, solver, PlannedBlocks(plan, network)
        self._takes_all = problem.rollout.routes is None and takes_all(plan)
        renamed = names_now(route_ids(plan), network.routes)
        own = {renamed[name] for name in plan.summary["routes"] if name in renamed}
        self._routes = {route.name for route in network.routes} if self._takes_all else problem.rollout.routes or own
        if plan.summary["routes"] and not self._routes:
            raise InputError("None of the plan's routes runs on the days checked. Name those to try in rollout.routes.")
        sites = tuple(replace(site, forced=False) for site in network.sites)  # a check builds nothing for its own sake
        self.problem = replace(problem, network=replace(network, sites=sites))
        self.failing: dict[str, Failure] = {}
        self.grid_faults: list[str] = []
        self.notes: list[Note] = []

    def run(self, reader: Reader) -> Plan | None:
        """The plan on the built stations and piles, or None if it takes more of them."""
        duties = self.problem.network.duties
        electric = self._pose(duties)
        as_built = replayed(self._plan, self.problem, electric)
        if as_built is None and self._planned.has_splits and self.problem.network.timetabled:
            on_built = reader.network_without(site.id for site in self.problem.network.sites if not site.built_node)
            electric = self._pose(self._planned.split_again(duties, on_built.duties))
        problem, lacking = self.problem, dict[str, Failure]()
        if as_built is None:
            lacking = failures.without_a_station(problem, electric)
            as_built = self._fit(electric, lacking)
        had_target = (self._plan.summary.get("reliability") or {}).get("target") is not None
        lacking |= failures.on_bad_days(
            problem, [d for d in electric if d.id not in lacking], self._planned, had_target
        )
        self.failing |= failures.without_a_bus(problem, electric, self._planned) | lacking
        stations = as_built.stations if as_built else built_stations(problem.network)
        depots = [
            Depot(d.id, {}, d.built_chargers, d.built_kw, d.built_node) for d in problem.network.depots if d.built_node
        ]
        self.grid_faults = broken_limits(problem.grid, charger_kw(self._with_bills, stations, depots))
        return None if lacking or self.grid_faults else as_built

    def _pose(self, duties: Sequence[Duty]) -> list[Duty]:
        """Settles which of these duties must run electric, and returns them. Those that cannot are failing."""
        wanted = [duty for duty in duties if not self._routes.isdisjoint(duty.routes)]
        diesel = self._planned.left_to_diesel(wanted)
        hopeless = [duty for duty in wanted if duty.shortfall and duty.id not in diesel]
        excused = self._planned.excused(hopeless, [duty for duty in wanted if duty.id in diesel])
        self.failing = failures.unservable([duty for duty in hopeless if duty.id not in excused])
        self.notes = _diesel_notes([d for d in wanted if d.id in diesel and not d.shortfall], excused)
        duties = [replace(duty, shortfall=duty.shortfall or _LEFT) if duty.id in diesel else duty for duty in duties]
        self.problem = self._with(self.problem, duties)
        return [duty for duty in duties if not duty.shortfall and not self._routes.isdisjoint(duty.routes)]

    def _with(self, problem: Problem, duties: Sequence[Duty]) -> Problem:
        """A route on which no duty can run is left out, as it would leave no plan at all."""
        served = {route for duty in duties if not duty.shortfall for route in duty.routes}
        is_all = self._takes_all and (problem.network.timetabled or served >= self._routes or not served)
        problem = replace(problem, network=replace(problem.network, duties=tuple(duties)))
        return problem.with_rollout(routes=None if is_all else frozenset(served & self._routes))

    def _fit(self, electric: Sequence[Duty], lacking: dict[str, Failure]) -> Plan | None:
        """The plan for the duties that are not `lacking`. If the piles are too few, those that lose out are added."""
        if len(lacking) == len(electric):
            return None
        rest = [replace(d, shortfall=_LEFT) if d.id in lacking else d for d in self.problem.network.duties]
        fit = fit_to_built(problem := self._with(self.problem, rest), self._solver)
        lacking |= failures.without_a_pile(problem, fit)
        if not fit.is_proven:
            text = (
                "Time ran out before it was proven that the chargers are too few. Raise solver.time_limit_s to be sure."
            )
            self.notes.append(Note("check_unproven", text, "warning"))
        return fit.plan and priced(problem, fit.plan)


def _diesel_notes(could_run: Sequence[Duty], excused: Collection[str]) -> list[Note]:
    notes = []
    if count := len({duty.name for duty in could_run}):
        text = (
            f"Left to diesel as in the plan, though stations could now save them: {counted(count, 'duty', 'duties')}. "
            "A new plan would electrify them too."
        )
        notes.append(Note("check_kept_diesel", text, "caution", duties=count))
    if excused:
        text = (
            f"No station can save {counted(len(excused), 'duty', 'duties')} besides the plan's own, counted over all "
            "days. They do not fail the check, since the plan left as many on their routes to diesel."
        )
        notes.append(Note("check_excused", text, "caution", duties=len(excused)))
    return notes
