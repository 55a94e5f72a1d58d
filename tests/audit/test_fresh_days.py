"""The draws, and the figures and verdict that come from them. The buses are those of test_control_room.py."""

import math
from collections import Counter
from dataclasses import replace
from statistics import NormalDist

import numba
import numpy as np
import pytest
from audit_cases import HOUR, block, busy_day, plan_of, problem_of, result_of, stress, two_blocks

from beb_scenarios.audit.bad_days import control_room, rates
from beb_scenarios.audit.bad_days.records import timetable_of
from beb_scenarios.audit.bad_days.simulate import failing_by_outage, simulate, spreads_of
from beb_scenarios.audit.bad_days.tally import Tally
from beb_scenarios.audit.check import PlanRejected
from beb_scenarios.problem import Charge
from beb_scenarios.results.notes import notes_in
from beb_scenarios.transit.types import Day, Leg

ROUGH = stress(mean_delay_min=1, running_time_spread=0.1, day_spread=0.05, max_hold_min=2, consumption_spread=0.1)


def drawn(duties, config, days):
    """Each leg's seconds and each bus's consumption, with a row a day."""
    timetable, spreads = timetable_of(duties, []), spreads_of(config)
    seconds, factors = np.empty((days, len(timetable.legs))), np.empty((days, len(duties)))
    for day in range(days):
        control_room.draw_day(timetable, spreads, np.uint64(0), day, seconds[day], factors[day])
    return seconds, factors


def one_block(**changes):
    return problem_of(block("a", "1", HOUR), **changes), plan_of("1", "a", [Charge("a", 0, 20, HOUR + 230)])


def tally(failing, buses=1, weight=1.0):
    """`failing` are buses, by day."""
    duties = [replace(block(f"d{n}", "1", HOUR), weight=weight) for n in range(buses)]
    failures = Counter(f"d{n}" for count in failing for n in range(count))
    return Tally(duties, len(failing), failures, Counter(dict(enumerate(failing))))


def test_the_draws_have_the_stated_means_and_spreads():
    duty = block("a", "1", HOUR)
    duty = replace(duty, legs=(*duty.legs, Leg(1, "X", "depot", None, 3 * HOUR, 4 * HOUR)))
    config = stress(running_time_spread=0.2, day_spread=0.1, consumption_factor=1.2, consumption_spread=0.25)
    seconds, factors = drawn([duty, replace(duty, id="b")], config, 10_000)
    shared, own = seconds[:, 2] / HOUR, seconds[:, [0, 1, 3]] / seconds[:, [2]]
    assert seconds[:, 2].tolist() == seconds[:, 5].tolist()
    for values, mean, spread in (shared, 1, 0.1), (own, 1, 0.2), (factors, 1.2, 0.3):
        assert (values.mean(), values.std()) == (pytest.approx(mean, rel=0.01), pytest.approx(spread, rel=0.03))
    assert np.corrcoef(np.column_stack([shared, own, factors]).T) == pytest.approx(np.eye(6), abs=0.04)


def test_a_trip_cut_at_a_wait_has_one_running_time_and_one_delay():
    whole = block("a", "1", HOUR)
    first, second = whole.legs
    cut = replace(whole, legs=(replace(first, end_s=1200, trip="t"), replace(first, start_s=1200, trip="t"), second))
    ((one, two),), (legs,) = (drawn([duty], ROUGH, 1)[0] for duty in (whole, cut))
    assert legs == pytest.approx([one / 3, one * 2 / 3, two])


def test_a_duty_meets_the_same_days_whatever_else_is_electric():
    a, b = block("a", "1", HOUR), block("b", "1", 5 * HOUR)
    (alone,), (together,) = simulate([a], {"X": 1}, ROUGH, 500), simulate([b, a], {"Y": 1, "X": 2}, ROUGH, 500)
    assert alone.failures["a"] == together.failures["a"] > 0
    assert simulate([a], {"X": 1}, ROUGH.model_copy(update={"seed": 1}), 500)[0].below_min != alone.below_min


def test_the_number_of_threads_changes_nothing(monkeypatch):
    duties, runs = busy_day(0, 200)[0].network.duties, []
    for threads in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        runs.append(simulate(duties, {"x0": 2, "x1": 1}, ROUGH, 1000))
    assert runs[0] == runs[1]
    assert runs[0][0].waits


def over(ratio, *spreads):
    """The chance that a product of lognormal draws with mean 1 is over `ratio`."""
    variance = sum(math.log1p(spread**2) for spread in spreads)
    return 1 - NormalDist(-variance / 2, math.sqrt(variance)).cdf(math.log(ratio))


@pytest.mark.parametrize(
    ("config", "chance"),
    [
        (stress(mean_delay_min=2), math.exp(-100 / 120)),  # it fails if it is over 100 s late
        (stress(mean_delay_min=2, max_hold_min=2), math.exp(-220 / 120)),
        (stress(running_time_spread=0.02, day_spread=0.015), over(3700 / 3600, 0.02, 0.015)),
        (stress(consumption_factor=1.1, consumption_spread=0.1), over(1.2 / 1.1, 0.1)),  # it has 60 kWh for 50 km
    ],
)
def test_the_failure_rate_is_that_of_the_closed_form(config, chance):
    tallies = simulate([block("a", "1", HOUR)], {"X": 1}, config, 100_000)
    assert rates.failure_rate(tallies) == pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / 100_000))


def test_holding_costs_punctuality():
    # With delays of mean 120 s, a trip that starts on time is late with chance exp(-2.5).
    result = result_of(*one_block(), stress(days=20_000, mean_delay_min=2, max_hold_min=5))
    figures = result.summary["reliability"]
    assert figures["on_time_share"] < figures["on_time_share_without_holds"]
    assert figures["on_time_share_without_holds"] == pytest.approx(1 - math.exp(-2.5), abs=0.03)
    # It is held if it is over 70 s late, for the rest of that delay and at most the 260 s of a whole charge.
    assert figures["holds_per_day"] == result.stress["holds"][0] == pytest.approx(math.exp(-70 / 120), abs=0.015)
    assert figures["mean_hold_min"] == pytest.approx(2 * (1 - math.exp(-260 / 120)), abs=0.05)
    assert result.stress["mean_hold_min"][0] == figures["mean_hold_min"]


def test_each_station_in_turn_is_out():
    # Bus a needs X, b can do with X or Y, and c fails whatever works.
    b = block("b", "1", 5 * HOUR, km=(10, 10, 30))
    b = replace(b, opportunities=(b.opportunities[0], replace(b.opportunities[1], site="Y")))
    duties = [block("a", "1", HOUR), b, block("c", "1", HOUR, km=(31,))]
    assert failing_by_outage(duties, {"X": 1, "Y": 1}, stress(), 3) == {None: 1, "X": 2, "Y": 1}
    outages = result_of(*two_blocks(apart_s=600), stress(max_hold_min=1)).tables["outages"]
    assert outages.to_numpy().tolist() == [["X", "Site X", 2, 2, 1]]


def test_a_target_is_checked_even_with_no_stress_days():
    summary = result_of(*one_block(reliability=0.99), stress(days=0)).summary
    assert "reliability" in summary["audit"]["checks"]
    nothing_seen = [0, pytest.approx(1 - 0.025 ** (1 / 20_000))]
    assert summary["reliability"] == {
        **{"target": 0.99, "failure_rate": 0, "days": 20_000, "interval": nothing_seen, "duties_over_target": 0},
        **{"worst_rate": 0, "worst_interval": nothing_seen, "holds_per_day": 0, "mean_hold_min": 0},
        **{"on_time_share": 1, "on_time_share_without_holds": 1, "on_time_share_at_timepoints": 1},
    }


def test_a_duty_over_the_target_is_noted_within_chance_and_withheld_beyond_it():
    config = stress(days=20_000, mean_delay_min=0.5)  # it fails with chance exp(-100/30), or 3.6%
    rate = result_of(*one_block(reliability=0.9), config).duties["failure_rate"][0]
    on_target, just_over = (result_of(*one_block(reliability=1 - rate + more), config).summary for more in (0, 0.001))
    assert [each["reliability"]["duties_over_target"] for each in (on_target, just_over)] == [0, 1]
    assert [note.kind for note in notes_in(just_over)] == ["duties_over_target"]
    with pytest.raises(PlanRejected, match="reliability: Duty a ends below its minimum charge on"):
        result_of(*one_block(reliability=0.99), config)


def test_the_verdict_allows_for_the_number_of_duties():
    # Failing 6 of 6 days has a chance of 1e-6 at a target of 90%, and 5 or more of 6 has 5.5e-5.
    cases = tally([1] * 6, 9), tally([1] * 6, 11), tally([1] * 5 + [0])
    assert [[duty.id for duty in rates.shown_to_miss([case], 0.9)] for case in cases] == [["d0"], [], []]


def test_a_larger_network_gets_fewer_days():
    assert [rates.days_for(0.99, duties) for duties in (0, 3000, 30_000, 40_000, 10**6)] == [
        20_000,
        5000,
        2000,
        1500,
        1000,
    ]


def test_buses_that_fail_together_are_no_more_evidence_than_one():
    interval = pytest.approx((0.01643, 0.11283), abs=1e-5)  # Clopper and Pearson's for 5 in 100
    assert rates.duty_interval(5, 100) == interval
    assert rates.rate_interval([tally([50] * 5 + [0] * 95, 50)], shared=True) == interval
    assert rates.rate_interval([tally([2, 3] * 50, 50)], shared=False) == pytest.approx((0.048, 0.052), abs=0.001)
    assert rates.rate_interval([tally([0] * 100, 50)], shared=False) == (0, pytest.approx(1 - 0.025**0.01))


def test_the_interval_covers_the_true_rate():
    duties, config = [block(f"d{n}", "1", HOUR) for n in range(30)], stress(running_time_spread=0.005, day_spread=0.012)
    (whole,) = simulate(duties, {"X": 30}, config, 20_000)
    samples = ([whole.below_min[day] for day in range(first, first + 100)] for first in range(0, 20_000, 100))
    intervals = [rates.rate_interval([tally(sample, 30)], shared=True) for sample in samples]
    assert np.mean([low <= over(3700 / 3600, 0.005, 0.012) <= high for low, high in intervals]) >= 0.93


@pytest.mark.parametrize(("hold_min", "days"), [(0, 5), (0.01, 20)])
def test_service_days_are_run_alone_and_count_by_weight(hold_min, days):
    # At 1.25 times the consumption, a ends with 17.5 kWh. Bus b, on a day of its own, has a longer layover.
    a, b = replace(block("a", "1", HOUR), weight=0.25), block("b", "1", HOUR, layover_s=400)
    problem = problem_of(a, replace(b, day=1, weight=0.75))
    problem = replace(problem, network=replace(problem.network, days=(Day(weight=0.25), Day(weight=0.75))))
    plan = plan_of("1", "ab", [Charge(name, 0, 20, HOUR + 230) for name in "ab"])
    result = result_of(problem, plan, stress(days=20, consumption_factor=1.25, max_hold_min=hold_min))
    figures = result.summary["reliability"]
    assert (figures["failure_rate"], figures["worst_rate"], figures["days"]) == (pytest.approx(0.25), 1, days)
    assert (figures["target"], result.duties["failure_rate"].tolist()) == (None, [1, 0])
    assert (result.summary["stress"]["mean_below_min"], result.stress["waits"][0]) == (0.25, 0)


def test_the_simulator_loads_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert control_room.compiled(control_room._mixed.py_func)(0, 0) == 0xE220A8397B1DCDAF  # SplitMix64's first
