"""A finished plan with depots, on other service. Its shuttles are those of `test_check`."""

import pytest
from planning.test_check import checked, city, planned, shuttle

from beb_scenarios.app.answer import answer

DEPOT = ("depot=managed", "depot.spare_ratio=0")


def two_shuttles():
    return shuttle(shuttle(city(), "early"), "late", hour=8)


@pytest.mark.parametrize("buy_fleet", ["true", "false"])
def test_an_unchanged_plan_holds_and_its_fleet_is_not_called_extra(buy_fleet):
    planned(two_shuttles(), *DEPOT, f"costs.buy_fleet={buy_fleet}")
    result = checked()
    check = result.summary["check"]
    assert (check["holds"], check["addition"], result.summary["capital_usd"]) == (True, None, 0)
    assert check["built"] == {"stations": 1, "piles": 2, "extra_buses": 0, "buses": 2, "depot_chargers": 1}
    assert "1 station with 2 chargers, 1 depot charger and 2 buses" in "".join(answer(result))


def test_a_block_that_a_recharged_bus_can_run_needs_nothing():
    planned(two_shuttles(), *DEPOT)
    assert checked(feed=shuttle(two_shuttles(), "evening", hour=16)).summary["check"]["holds"]


def test_a_block_for_which_no_bus_is_free_needs_one_more():
    planned(two_shuttles(), *DEPOT)
    check = checked(feed=shuttle(two_shuttles(), "between", hour=9)).summary["check"]
    assert (check["holds"], check["addition"]["extra_buses"], check["addition"]["stations"]) == (False, 1, 0)
    assert check["depot_faults"] == ["The service takes 3 buses with spares, and the plan has 2."]


def test_slower_depot_chargers_must_be_more():
    planned(two_shuttles(), *DEPOT)
    check = checked("depot.charger_kw=6").summary["check"]
    assert (check["holds"], check["addition"]["depot_chargers"], check["addition"]["extra_buses"]) == (False, 1, 0)
    assert "needs 2 chargers, and has 1" in check["depot_faults"][0]


def test_the_verdict_names_all_that_the_depots_lack():
    planned(two_shuttles(), *DEPOT)
    result = checked("depot.charger_kw=6", feed=shuttle(two_shuttles(), "between", hour=9))
    faults, verdict = result.summary["check"]["depot_faults"], "".join(answer(result)).partition("Notes:")[0]
    assert len(faults) == 2
    assert all(fault in verdict for fault in faults)
