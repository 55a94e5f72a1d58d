"""A duty of 36 km takes a charger for an hour. A charger costs $50,000, a bus $900,000, and the period is ten years."""

from dataclasses import replace

import pytest
from audit.audit_cases import HOUR, SITES, feeder, on_days, result_of, stress
from model.depots.depot_cases import DEPOT, at_depot, out, tariff
from model.model_cases import solved, why

from beb_scenarios.results.notes import notes_in

NIGHT_CHEAP = [0.1] * 2 + [0.3] * 22
THREE_AT_ONCE = [out(name, 8, [36]) for name in "abc"]


def planned(*duties, **settings):
    return solved(at_depot(*duties, **settings)).plan


def test_managed_buses_take_turns_on_one_charger_and_unmanaged_ones_do_not():
    assert [planned(*THREE_AT_ONCE, name=name).depots[0].chargers for name in ("managed", "unmanaged")] == [1, 3]


@pytest.mark.parametrize(("second_h", "buses", "usd"), [(10, 1, 0), (9.9, 2, 900_000)])
def test_a_bus_runs_a_second_duty_only_once_it_is_full_again(second_h, buses, usd):
    plan = planned(out("a", 8, [36]), out("b", second_h, [36]))
    assert (plan.depots[0].buses, plan.cost_usd["buses"]) == ({"test": buses}, usd)


def test_spares_and_the_whole_fleet_are_bought_when_asked():
    assert planned(*THREE_AT_ONCE, spare_ratio=0.2, prices={"buy_fleet": True}).cost_usd["buses"] == 4 * 900_000


@pytest.mark.parametrize(("station_usd", "buses", "stations"), [(900_000, 2, 0), (200_000, 1, 1)])
def test_a_bus_that_cannot_recharge_before_it_is_next_due_takes_a_second_or_a_station(station_usd, buses, stations):
    """It is out for 22.8 hours, and would take 1.75 to recharge."""
    plan = planned(out("a", 1, [3] * 21), prices={"station_usd": station_usd})
    assert (plan.depots[0].buses, len(plan.stations)) == ({"test": buses}, stations)


def test_a_late_day_before_an_early_one_takes_a_second_bus():
    problem = on_days(at_depot(out("a", 26, [36]), out("b", 3.5, [36])), "a", "b")
    assert solved(problem).plan.depots[0].buses == {"test": 2}


@pytest.mark.parametrize(("charger_usd", "chargers", "usd_a_day"), [(20_000, 2, 10.8), (30_000, 1, 18.0)])
def test_a_second_charger_is_bought_where_cheap_hours_pay_for_it(charger_usd, chargers, usd_a_day):
    """It moves 36 kWh a day from $0.30 to $0.10, which saves $26,280."""
    plan = planned(*THREE_AT_ONCE, on=tariff(NIGHT_CHEAP), prices={"depot_charger_usd": charger_usd})
    assert (plan.depots[0].chargers, plan.cost_usd["energy"]) == (chargers, pytest.approx(usd_a_day * 3650, rel=1e-3))


def test_that_charger_is_not_bought_past_the_grid_the_connection_or_the_budget():
    cheap = {"on": tariff(NIGHT_CHEAP), "prices": {"depot_charger_usd": 20_000}}
    assert planned(*THREE_AT_ONCE, grid=feeder(rating_kva=60), **cheap).depots[0].chargers == 1
    assert planned(*THREE_AT_ONCE, depot=replace(DEPOT, max_kw=71), **cheap).depots[0].chargers == 1
    problem = at_depot(*THREE_AT_ONCE, **cheap).with_rollout(routes=frozenset("abc"), budget_usd=39_000)
    assert solved(problem).plan.depots[0].chargers == 1


def test_charger_losses_are_billed():
    plan = planned(out("a", 8, [36]), on=tariff([0.1] * 24), charger_efficiency=0.9)
    assert plan.cost_usd["energy"] == pytest.approx(4.0 * 3650, rel=1e-5)


def test_a_meter_s_own_charges_make_buses_share_a_dearer_station():
    def calling(name, from_h, site):
        duty = out(name, from_h, [40, 1, 40], site=site)
        return replace(duty, opportunities=(duty.opportunities[0], replace(duty.opportunities[1], site="X")))

    duties, sites = (calling("a", 8, "Y"), calling("b", 14, "Z")), (*SITES, replace(SITES[1], id="Z"))
    # X costs $165,000 more. It saves one bus's peak for 120 months: 11 kWh in a quarter of an hour, or 44 kW.
    for demand_usd, stations in (0, "YZ"), (30, "YZ"), (33, "X"):
        plan = planned(*duties, sites=sites, on=tariff(demand_usd=demand_usd))
        assert "".join(station.site for station in plan.stations) == stations


def test_the_grid_must_carry_depot_and_stations_together():
    problem = at_depot(
        out("a", 8, [40, 40]),
        grid=replace(
            grid := feeder(rating_kva=380), nodes=(replace(grid.nodes[0], connectable=False), *grid.nodes[1:])
        ),
    )
    assert solved(replace(problem, depot=problem.depot.model_copy(update={"name": "none"}), billing=None)).plan
    assert "raise the rating of line SA from 380 to 398 kVA" in why(problem)


def test_a_depot_that_is_too_small_or_too_weak_says_what_it_lacks():
    assert "it lacks 1 place." in why(at_depot(*THREE_AT_ONCE, depot=replace(DEPOT, places=2)))
    weak = at_depot(*THREE_AT_ONCE, depot=replace(DEPOT, max_kw=100), name="unmanaged")
    assert "needs 108, for 3 chargers: it lacks 8 kW" in why(weak)
    grid = feeder(0.0, rating_kva=100)
    grid = replace(grid, nodes=(replace(grid.nodes[0], connectable=False), *grid.nodes[1:]))
    assert "the grid can give it 100 before any station: it lacks 8 kW" in why(
        at_depot(*THREE_AT_ONCE, grid=grid, name="unmanaged")
    )


def test_a_budget_pays_for_buses_and_chargers():
    problem = at_depot(*THREE_AT_ONCE, prices={"buy_fleet": True})
    routes = [len(solved(problem.with_rollout(budget_usd=usd)).plan.routes) for usd in (949_000, 1_850_000, 2_750_000)]
    assert routes == [0, 2, 3]


def test_max_stations_does_not_count_a_depot():
    assert len(solved(at_depot(out("a", 8, [40, 40])).with_rollout(max_stations=1)).plan.stations) == 1


def test_built_chargers_and_buses_are_not_paid_again():
    built = replace(DEPOT, built_chargers=2, built_kw=72.0, built_node="B")
    problem = at_depot(*THREE_AT_ONCE, depot=built, name="unmanaged", prices={"buy_fleet": True})
    assert solved(problem.with_rollout(paid_buses=2)).plan.capital_usd == 950_000


def test_a_bus_charges_before_it_is_next_due():
    (bus,) = planned(out("a", 0.5, [36]), on=tariff(NIGHT_CHEAP)).buses
    assert [(charge.start_s / HOUR, charge.end_s / HOUR) for charge in bus.charges] == [(1.5, 2), (24, 24.5)]


def test_a_note_prices_the_peak_of_a_bad_day():
    """On time the bus takes the 10 kWh that it lacks. On the bad day it takes 20 + 1.1 x 1.05 x 40 - (90 - 42) kWh."""
    problem = at_depot(out("a", 8, [40, 40]), on=tariff(demand_usd=10))
    result = result_of(problem, solved(problem).plan, stress(consumption_factor=1.05, max_hold_min=1))
    (note,) = (note for note in notes_in(result.summary) if note.kind == "bad_day_demand")
    assert note.figures == pytest.approx({"billed_usd": 4 * 10 * 120, "with_bad_days_usd": 4 * 18.2 * 120}, rel=1e-4)


def test_a_depot_is_not_refused_if_buses_that_come_back_fuller_fit_it():
    """Empty, these buses need 14 hours each on a charger of 5 kW. In its layover each can take 30 kWh, not just 10."""
    duties = [out(name, from_h, [40, 40]) for name, from_h in (("a", 1), ("b", 13))]
    (depot,) = planned(*duties, depot=replace(DEPOT, max_kw=5), charger_kw=5).depots
    assert depot.chargers == 1
    assert "it lacks 4 kW" in why(at_depot(*duties, depot=replace(DEPOT, max_kw=4), charger_kw=4))


def test_the_tables_show_the_load_that_is_billed():
    """The 10 kWh that the bus lacks take 100 s, but are spread over a layover of two quarters of an hour."""
    problem = at_depot(out("a", 8, [40, 40], layover_s=1800, hookup_s=0), on=tariff(demand_usd=10), name="none")
    result = result_of(problem, solved(problem).plan)
    assert result.tables["load"].power_kw.max() == result.tables["bill"].peak_kw.max() == pytest.approx(20)
    assert result.tables["charges"].end.tolist() == ["09:30:00"]
