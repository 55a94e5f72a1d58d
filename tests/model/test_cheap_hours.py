from dataclasses import replace

import pytest
from audit.audit_cases import HOUR, block, busy_day, plan_of, problem_of
from tariffs.tariff_cases import read, typed

from beb_scenarios.audit.check import audit
from beb_scenarios.model.search.cheap_hours import cheap_hours
from beb_scenarios.model.search.station_meters import stations_bill
from beb_scenarios.problem import Billing, Charge, Outcome
from beb_scenarios.tariffs.year import billing_year


def replanned(problem, plan, tariff):
    """The new plan, audited, and the stations' bills before and after."""
    billing = Billing(read(typed(tariff))[0], billing_year(problem.network.days, 365))
    new, duties = cheap_hours(replace(problem, billing=billing), plan), {d.id: d for d in problem.network.duties}
    audit(problem, Outcome(new))
    return new, *(stations_bill(billing, 1, ((duties[c.duty], c) for c in p.charges), 1.0) for p in (plan, new))


def test_a_bus_takes_only_what_it_needs_and_before_the_dear_hours():
    problem = problem_of(block("a", "1", 15 * HOUR, km=(10, 10, 30)))
    plan = plan_of("1", "a", [Charge("a", 1, 30.0, 16 * HOUR + 660)])
    new, before, after = replanned(problem, plan, "energy: [{usd_per_kwh: 0.1}, {usd_per_kwh: 0.3, hours: 16-21}]")
    assert [(c.opportunity, c.energy_kwh) for c in new.charges] == [(0, pytest.approx(20))]
    assert (before, after) == pytest.approx((365 * 9, 365 * 2))


def test_two_buses_take_turns_to_halve_the_peak():
    problem = problem_of(*(block(name, "1", 8 * HOUR, km=(10, 10, 34)) for name in "ab"))
    plan = plan_of("1", "ab", [Charge(name, 0, 24.0, 8 * HOUR + 270) for name in "ab"], piles=2)
    assert replanned(problem, plan, "energy: 0\ndemand: 1")[1:] == pytest.approx((12 * 192, 12 * 96))


def test_a_long_layover_is_used_in_full_to_lower_the_peak():
    problem = problem_of(block("a", "1", 8 * HOUR, layover_s=HOUR, hookup_s=0))
    plan = plan_of("1", "a", [Charge("a", 0, 20.0, 8 * HOUR + 200)])
    assert replanned(problem, plan, "energy: 0\ndemand: 1")[1:] == pytest.approx((12 * 80, 12 * 20))


@pytest.mark.parametrize("seed", range(4))
def test_tapering_buses_on_busy_piles_stay_feasible_and_pay_less(seed):
    tariff = "energy: 0.1\ndemand: [{usd_per_kw: 9}, {usd_per_kw: 20, hours: 16-21}]\ndemand_window_min: "
    _, before, after = replanned(*busy_day(seed, 40), tariff + ("15", "30")[seed % 2])
    assert after < before


@pytest.mark.parametrize(("depot_usd", "kwh"), [(0.09, 20), (0.11, 20 + 200 / 10)])
def test_a_bus_takes_more_than_it_needs_only_where_the_depot_is_dearer(depot_usd, kwh):
    problem = problem_of(block("a", "1", 15 * HOUR, km=(10, 40), layover_s=430))
    billing = Billing(read(typed("energy: 0.1"))[0], billing_year(problem.network.days, 365))
    problem = replace(problem, billing=billing, depot=problem.depot.model_copy(update={"charger_efficiency": 1}))
    new = cheap_hours(problem, plan_of("1", "a", [Charge("a", 0, 20.0, 15 * HOUR + 230)]), depot_usd)
    assert sum(charge.energy_kwh for charge in new.charges) == pytest.approx(kwh)
