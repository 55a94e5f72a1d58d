"""The cheapest plan found with blocks or bus models that are free to change. It is never dearer than without."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from beb_scenarios.config.schema import SolverConfig
from beb_scenarios.errors import SolverError
from beb_scenarios.model.blocks.duties import NewDuties
from beb_scenarios.model.blocks.pieces import ElectricWork
from beb_scenarios.model.blocks.records import Chains
from beb_scenarios.model.blocks.rounds import BlockSearch
from beb_scenarios.model.deadline import running
from beb_scenarios.model.presolve.instance import eligible_routes
from beb_scenarios.notes import Note
from beb_scenarios.problem import Outcome, Problem
from beb_scenarios.progress import step
from beb_scenarios.transit.timetable import DutyMaker

Solved = tuple[Problem, Outcome]
NewDays = Sequence[tuple[NewDuties, Chains]]

_ON_OWN_BLOCKS = {"blocks_split", "blocks_back_at_depot", "blocks_inferred", "deadhead_estimated", "deadhead_rushed"}


def with_best_blocks(
    problem: Problem,
    own: Outcome,
    makers: Sequence[DutyMaker],
    config: SolverConfig,
    solve: Callable[[Problem], Outcome],
) -> tuple[Solved, Solved | None]:
    """And the plan that it is held against, if there is one: the agency's blocks, on the best models found for them."""

    def search(each: Problem) -> Solved:
        return change_blocks(each, own, makers, config, solve)

    blocks = problem.own_blocks
    if not (blocks and blocks.choices and blocks.may_change):
        return search(problem), (problem, own) if own.plan else None
    kept = replace(blocks, config=blocks.config.model_copy(update={"blocks": "feed"}))
    picked, outcome = search(replace(problem, own_blocks=kept))
    baseline = replace(picked, own_blocks=blocks), outcome
    changed = baseline if outcome.stopped_by == "interrupt" else search(problem)
    best, outcome = _cheaper(changed, baseline)
    if changed[1].stopped_by == "interrupt":
        outcome = replace(outcome, stopped_by="interrupt")
    return (best, outcome), baseline if baseline[1].plan else None


def change_blocks(
    problem: Problem,
    own: Outcome,
    makers: Sequence[DutyMaker],
    config: SolverConfig,
    solve: Callable[[Problem], Outcome],
) -> Solved:
    """`own` is what `solve` gave for the agency's blocks, and `makers` are by day. The same trips stay electric."""
    rollout, best = problem.rollout, (problem, own)
    has_fixed_routes = rollout.takes_all or rollout.routes is not None
    routes = frozenset(own.plan.routes if own.plan else eligible_routes(problem) if has_fixed_routes else ())
    if problem.own_blocks is None or not routes or own.stopped_by == "interrupt":
        return best
    with step("Changing blocks"), running(config.time_limit_s) as deadline:
        search = BlockSearch(ElectricWork(problem, problem.own_blocks, makers, routes), own.plan, deadline)
        start = search.start()
        draft = start and search.run(start)
        stopped_by = deadline.stopped_by
    if stopped_by == "interrupt":
        if own.plan is None:
            raise KeyboardInterrupt
        return problem, replace(own, stopped_by=stopped_by)
    days = (
        [(each, each.with_breaks_at_depot(day.chains)) for each, day in zip(search.blocks, draft.days, strict=True)]
        if draft
        else []
    )
    if days and (changed := _with_duties(problem, days)):
        fixed = changed if has_fixed_routes else changed.with_rollout(routes=routes, route_count=None)
        try:
            outcome = _with_changes_paid(solve(fixed), days)
            if not _has_too_many_buses(outcome, own, problem.own_blocks.config.max_extra_buses):
                best = _cheaper(best, (changed, outcome))
        except SolverError as error:
            best = problem, _noted(own, Note("new_blocks_unsolved", f"Kept the agency's blocks. {error}", "caution"))
    if own.plan and draft is None and not stopped_by:
        text = (
            "The search found no new blocks that all pass the exact tests, so the agency's are kept. Another "
            "operations.search_seed may find some."
        )
        best = problem, _noted(own, Note("no_new_blocks", text, "caution"))
    if stopped_by:
        text = "The search for blocks stopped at solver.time_limit_s, so another run may give another plan."
        best = best[0], _noted(best[1], Note("block_search_stopped", text, "caution"))
    return best


def _noted(outcome: Outcome, note: Note) -> Outcome:
    return replace(outcome, notes=(*outcome.notes, note))


def _has_too_many_buses(new: Outcome, own: Outcome, most_extra: int | None) -> bool:
    """At depots the search only estimates the fleet."""
    if most_extra is None or new.plan is None or own.plan is None:
        return False
    now, before = (sum(sum(depot.buses.values()) for depot in plan.depots) for plan in (new.plan, own.plan))
    return now > before + most_extra


def _cheaper(known: Solved, other: Solved) -> Solved:
    old, new = known[1].plan, other[1].plan
    return other if new and (old is None or new.total_usd < old.total_usd - 0.005) else known


def _with_duties(problem: Problem, days: NewDays) -> Problem | None:
    """None if they are the agency's own."""
    network = problem.network
    changed = {blocks.day.day: blocks.named(chains) for blocks, chains in days}
    duties = [duty for duty in network.duties if duty.day not in changed] + [d for day in changed.values() for d in day]
    if set(map(id, duties)) == set(map(id, network.duties)):
        return None

    def dated(notes: tuple[Note, ...]) -> tuple[Note, ...]:
        return tuple(
            n.reworded(f"Before the blocks were changed: {n}") if n.kind in _ON_OWN_BLOCKS else n for n in notes
        )

    network = replace(network, duties=tuple(sorted(duties, key=lambda duty: duty.day)), notes=dated(network.notes))
    return replace(problem, network=network, notes=dated(problem.notes))


def _with_changes_paid(outcome: Outcome, days: NewDays) -> Outcome:
    if outcome.plan is None:
        return outcome
    usd = sum(blocks.changes_usd(chains) for blocks, chains in days)
    plan = replace(outcome.plan, cost_usd={**outcome.plan.cost_usd, "block_changes": usd})
    return replace(outcome, plan=plan, bound_usd=None if outcome.bound_usd is None else outcome.bound_usd + usd)
