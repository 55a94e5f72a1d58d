"""The bad days that a problem is planned for. They are no part of `Problem`, since the audit must not reach them."""

from typing import TYPE_CHECKING

from beb_scenarios.problem import Problem

if TYPE_CHECKING:
    from beb_scenarios.transit.bad_days.trials import BadDays


def bad_days_of(problem: Problem) -> "BadDays | None":
    """None unless a timetable has a reliability target."""
    if problem.reliability is None or problem.bad_day is None or not problem.network.timetabled:
        return None
    from beb_scenarios.transit.bad_days.trials import bad_days_for  # numba is slow to load

    return bad_days_for(problem.reliability, problem.bad_day)
