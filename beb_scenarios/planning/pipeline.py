"""One run, from a scenario to its audited result. It writes no file."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from beb_scenarios.audit.grid_limits import broken_limits, plan_kw
from beb_scenarios.config.schema import Scenario, SolverConfig
from beb_scenarios.errors import SolverError, counted
from beb_scenarios.grid.flow import without_limits
from beb_scenarios.model.search.frontier import frontier
from beb_scenarios.model.solve import solve
from beb_scenarios.model.user_rules import RuleFunction, compile_rules, rule_names
from beb_scenarios.notes import Note
from beb_scenarios.planning.export import feed_with_blocks
from beb_scenarios.planning.opendss_loop import held_in_opendss, until_held
from beb_scenarios.planning.read import MOST_TRIPS_CHECKED, Reader
from beb_scenarios.problem import Outcome, Plan, Problem
from beb_scenarios.progress import step
from beb_scenarios.results.build import RunRecord, build_result
from beb_scenarios.results.columns import joined, make_table
from beb_scenarios.results.notes import noted, notes_in
from beb_scenarios.results.types import Result
from beb_scenarios.transit.other_days import stranded_notes
from beb_scenarios.units import Display, shown_in


def plan(scenario: Scenario, rules: Sequence[RuleFunction] = ()) -> Result:
    """A scenario with no plan gives a result that says why. Any other failure raises a `BebError`."""
    with shown_in(Display(scenario.costs.currency, scenario.report.units)):
        return _plan(scenario, rules)


def _plan(scenario: Scenario, rules: Sequence[RuleFunction]) -> Result:
    started = time.perf_counter()
    with step("Reading"):
        reader = Reader(scenario)
        problem, checksums = reader.problem(), reader.checksums
    problem = replace(problem, rules=compile_rules(rules, problem.network))
    record = RunRecord(scenario.solver, time.perf_counter() - started, checksums, rule_names(rules))

    def audited(outcome: Outcome, own: tuple[Problem, Outcome] | None = None) -> Result:
        with step("Auditing"):
            return build_result(problem, outcome, record, own)

    (problem, outcome), own = held_in_opendss(problem, lambda each: solve(each, scenario.solver)), None
    if problem.own_blocks:
        from beb_scenarios.model.blocks.solve import with_best_blocks  # numba is slow to load

        again = partial(solve, config=scenario.solver, diagnose=False)
        makers = [day.builder.maker for day in reader.day_blocks()]
        (problem, outcome), own = with_best_blocks(
            problem, outcome, makers, scenario.solver, lambda each: held_in_opendss(each, again)[1]
        )
    plan_s = time.perf_counter() - started
    result = audited(outcome, own)
    # The plan stands, whatever becomes of the further searches.
    try:
        if outcome.plan and problem.own_blocks:
            with step("Writing the feed"):
                feed, notes = feed_with_blocks(reader, scenario.network, problem)
                result = replace(_amended(result, notes), feed_with_blocks=feed)
        some_days = problem.network.timetabled and problem.network.date and scenario.network.dates != "all"
        if outcome.plan and some_days and outcome.stopped_by != "interrupt":
            with step("Checking other days"):
                result = _amended(result, _other_day_notes(reader, problem, outcome.plan))
        if outcome.plan and scenario.grid.compare_blind and outcome.stopped_by != "interrupt":
            result = _with_grid_blind(result, problem, outcome.plan, scenario.solver)
        if outcome.plan and scenario.fairness.frontier and result.summary["stopped_by"] != "interrupt":
            result = _with_frontier(result, problem, scenario.solver, audited)
        if outcome.plan and scenario.report.alternatives and result.summary["stopped_by"] != "interrupt":
            result, interrupted = _with_alternatives(result, reader, scenario, (problem, outcome), plan_s)
            if interrupted:
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        note = Note("searches_interrupted", "The searches after the plan's own were interrupted.", "warning")
        return _amended(result, [note], stopped_by="interrupt")
    return result


def _amended(result: Result, notes: list[Note], **keys: Any) -> Result:
    return replace(result, summary={**result.summary, **keys, **noted([*notes_in(result.summary), *notes])})


def _other_day_notes(reader: Reader, problem: Problem, ours: Plan) -> list[Note]:
    chosen = {route.id for route in problem.network.routes if route.name in ours.routes}
    routes = None if problem.rollout.takes_all else chosen
    try:
        other, left_out = reader.other_days()
        notes = stranded_notes(other, {station.site for station in ours.stations}, routes) if other else []
    except Exception as error:  # no fault in another day's data may cost the user the plan
        text = f"The feed's other days could not be checked for buses that these stations would strand. {error}"
        return [Note("other_days_unchecked", text, "caution")]
    text = (
        f"Did not check {counted(left_out, 'other service day')} for buses that these stations would strand: the check "
        f"stops at {MOST_TRIPS_CHECKED:,} trips. network.dates=all plans for every day."
    )
    return notes + [Note("other_days_unchecked", text, "caution", days=left_out)] * bool(left_out)


def _with_alternatives(
    result: Result, reader: Reader, scenario: Scenario, ours: tuple[Problem, Outcome], plan_s: float
) -> tuple[Result, bool]:
    """Also whether the search was interrupted."""
    from beb_scenarios.planning.alternatives.search import Alternatives  # the depots' libraries are slow to load

    try:
        found = Alternatives(reader, scenario, *ours, plan_s).run()
    except Exception as error:  # no fault in an alternative may cost the user the plan
        text = f"The search for plans without each station failed. {error}"
        return _amended(result, [Note("alternatives_failed", text, "caution")]), False
    result = replace(result, tables={**result.tables, "alternatives": found.table})
    return _amended(result, found.notes), found.interrupted


def _with_grid_blind(result: Result, problem: Problem, ours: Plan, config: SolverConfig) -> Result:
    if problem.grid.kind == "none":
        return _amended(result, [Note("no_blind_plan", "With grid=none, the plan itself is blind to the grid.")])
    try:
        blind = solve(replace(problem, grid=without_limits(problem.grid), reinforce_usd={}), config, diagnose=False)
    except SolverError as error:
        return _amended(result, [Note("no_blind_plan", f"There is no grid-blind plan to compare with. {error}")])
    if blind.stopped_by == "interrupt":
        raise KeyboardInterrupt
    if blind.plan is None:
        text = "There is no grid-blind plan to compare with: without reinforcement, none exists."
        return _amended(result, [Note("no_blind_plan", text)])
    comparison = {
        "total_usd": blind.plan.total_usd,
        "extra_usd": ours.total_usd - blind.plan.total_usd,
        "breaks": broken_limits(problem.grid, plan_kw(problem, blind.plan)),
    }
    note = Note("blind_plan_stopped", f"The grid-blind plan stopped at a gap of {blind.gap:.2%}.", gap=blind.gap)
    return _amended(result, [note] * bool(blind.stopped_by), grid_blind=comparison)


def _with_frontier(
    result: Result, problem: Problem, config: SolverConfig, audited: Callable[[Outcome], Result]
) -> Result:
    _, (outcomes, stopped_by), _ = until_held(problem, partial(frontier, config=config), lambda found: found[0])
    plans = tuple(map(audited, outcomes))
    rows = [
        (n, s["cost_usd"]["total"], s["jain_index"], s["stations"], s["piles"], joined(s["routes"]), s["gap"])
        for n, s in enumerate((plan.summary for plan in plans), start=1)
    ]
    text = "A search for the frontier stopped early, so plans may be missing from it."
    notes = [Note("frontier_stopped", text, "warning")] * bool(stopped_by)
    result = _amended(result, notes, **({"stopped_by": "interrupt"} if "interrupt" in stopped_by else {}))
    return replace(result, tables={**result.tables, "frontier": make_table("frontier", rows)}, frontier_plans=plans)
