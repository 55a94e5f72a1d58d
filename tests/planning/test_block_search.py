from pathlib import Path

import pytest
from transit_helpers import MILE, PLAIN_STUDY, TinyFeed

import beb_scenarios
from beb_scenarios.app.answer import answer
from beb_scenarios.report.plan.cautions import board_caveats
from benchmarks.small_blocks import Case

STATION, SWAP = 225_000, 3000


def long_and_short(hub="A", blocks=("long", "short"), **columns):
    """A bus has 80 kWh, and uses one a km. One block drives 100 km and one 20. Both stand at their hub at 09:50."""
    feed = TinyFeed(A=0, B=25, C=5, H=1)
    for block, route, here, far in ((blocks[0], "a", "A", "B"), (blocks[1], "b", hub, "C")):
        for n in range(4):
            stops = f"{far} {here}" if n % 2 else f"{here} {far}"
            feed.trip(route, stops, f"{8 + n}:00", f"{8 + n}:50", trip_id=f"{route}{n + 1}", block_id=block, **columns)
    return feed


def planned(feed, mode, *words):
    feed.write()
    Path("study.yaml").write_text(PLAIN_STUDY, encoding="utf-8")
    settings = "study.yaml", "network=gtfs", "grid=none", "operations=timetable", "tracking=none"
    return beb_scenarios.run(*settings, f"operations.blocks={mode}", "operations.search_effort=0.3", *words)


def total(result):
    return result.summary["cost_usd"]["total"]


def duties(result):
    return sorted(" ".join(trips) for _, trips in result.tables["trips"].groupby(["day", "duty_id"]).trip_id)


def test_one_swap_saves_the_station():
    result = planned(long_and_short(), "swap")
    assert duties(result) == ["a1 a2 b3 b4", "b1 b2 a3 a4"]
    assert total(result) == pytest.approx(SWAP)
    assert result.summary["blocks"]["saved"]["capital_usd"] == STATION


@pytest.mark.parametrize("word", ["costs.swap_usd=76", "operations.changeover_min=11"])
def test_no_swap_is_made_that_is_too_dear_or_too_tight(word):
    result = planned(long_and_short(), "swap", word)
    assert total(result) == STATION
    assert result.tables["block_changes"].empty


def test_trips_that_transfers_join_stay_on_their_bus():
    feed = long_and_short().add("transfers", from_trip_id="a2", to_trip_id="a3", transfer_type=4)
    assert total(planned(feed, "swap")) == STATION


def test_only_rebuilt_blocks_drive_to_another_terminal_and_they_keep_the_least_layover():
    empty_usd = 3000 * 0.75 * 2 / MILE
    assert total(planned(long_and_short("H"), "swap")) == STATION
    assert total(planned(long_and_short("H"), "rebuild")) == pytest.approx(SWAP + empty_usd)
    assert total(planned(long_and_short("H"), "rebuild", "operations.min_layover_min=9")) == STATION


def test_a_bus_is_bought_where_it_is_cheaper_than_the_station_unless_none_may_be():
    result = planned(long_and_short("H"), "swap", "costs.bus_usd=100000")
    assert (total(result), result.summary["electrified"]["extra_buses"]) == (100_000, 1)
    assert (
        total(planned(long_and_short("H"), "swap", "costs.bus_usd=100000", "operations.max_extra_buses=0")) == STATION
    )


@pytest.mark.parametrize(("premium", "usd"), [(50_000, 50_000), (300_000, STATION)])
def test_a_larger_battery_is_bought_for_the_one_block_where_it_is_cheaper_than_the_station(premium, usd):
    model = f"battery_kwh: 150, kwh_per_mile: {MILE}, charge_kw: 100, on_route: false, price_usd: {925_000 + premium}"
    result = planned(
        long_and_short(), "feed", "fleet.choose=true", "fleet.models.standard=null", f"+fleet.models.large={{{model}}}"
    )
    assert total(result) == usd


def test_auto_rebuilds_inferred_blocks_for_nothing_and_leaves_the_agencys():
    assert total(planned(long_and_short(blocks=("", "")), "auto")) == 0
    assert total(planned(long_and_short(), "auto")) == STATION


def test_auto_says_where_a_network_is_too_large_to_rebuild_unasked(monkeypatch):
    monkeypatch.setattr("beb_scenarios.transit.network.MOST_TRIPS_REBUILT", 7)
    result = planned(long_and_short(blocks=("", "")), "auto", "operations.search_seed=1")
    assert result.summary["blocks"] is None
    assert any("their days have 8 trips" in note for note in result.summary["notes"])


def test_swaps_find_a_plan_where_the_agencys_blocks_have_none():
    assert planned(long_and_short(), "feed", "rollout.max_stations=0").status == "infeasible"
    result = planned(long_and_short(), "swap", "rollout.max_stations=0")
    assert (total(result), result.summary["blocks"]["own"]) == (pytest.approx(SWAP), None)


def test_a_station_stays_if_any_day_needs_it_and_then_no_day_swaps():
    feed = long_and_short().service("sat", "0000010", 20990101, 20991231)
    for n in range(4):
        feed.trip("a", "B A" if n % 2 else "A B", f"{8 + n}:00", f"{8 + n}:50", service_id="sat", block_id="long")
    result = planned(feed, "swap", "network.dates=all")
    assert total(result) == STATION
    assert result.tables["block_changes"].empty


def test_new_blocks_must_be_reliable_too():
    """After the swap each bus has a third to spare: enough for a small spread in consumption, not for a wide one."""
    words = (
        "operations.reliability=0.99",
        "operations.stress.consumption_factor=1",
        "operations.stress.mean_delay_min=0",
    )
    assert (
        planned(long_and_short(), "swap", *words, "operations.stress.consumption_spread=0.05").summary["stations"] == 0
    )
    result = planned(long_and_short(), "swap", *words, "operations.stress.consumption_spread=0.16")
    assert result.summary["stations"] == 1
    assert result.tables["duties"].failure_rate.max() <= 0.01


def test_diesel_is_compared_on_the_agencys_own_blocks():
    words = "depot=managed", "costs.bus_usd=10000", "costs.driver_usd_per_hour=0"
    own, swapped = (planned(long_and_short("H"), mode, *words).summary for mode in ("feed", "swap"))
    assert swapped["stations"] < own["stations"]
    assert swapped["fleet"]["buses"] > swapped["fleet"]["diesel_buses"] == own["fleet"]["diesel_buses"]


def test_the_same_seed_gives_the_same_plan_of_the_example_city_which_is_cheaper_and_as_fair():
    words = "operations=timetable", "fleet=opportunity", "tracking=none", "operations.search_effort=0.1"
    own = beb_scenarios.run(*words)
    first, again = (beb_scenarios.run(*words, "operations.blocks=swap") for _ in range(2))
    assert duties(first) == duties(again)
    assert total(first) < total(own)
    assert first.summary["jain_index"] == pytest.approx(own.summary["jain_index"])


@pytest.mark.parametrize("seed", range(100, 106))
def test_small_cases_come_out_at_their_optimum(seed, tmp_path):
    case = Case.drawn(seed)
    assert case.searched_usd(tmp_path)[0] == pytest.approx(case.optimum_usd(tmp_path), rel=0.01)


def test_a_plan_on_the_agencys_blocks_suggests_swaps_and_one_that_cuts_blocks_says_how_often():
    own = planned(long_and_short("H"), "feed")
    assert "operations.blocks=swap" in " ".join(answer(own))
    assert any("Swapping trips" in caveat for caveat in board_caveats(own))
    cut = planned(long_and_short("H"), "swap", "depot=managed", "costs.bus_usd=10000", "costs.driver_usd_per_hour=0")
    assert "1 more run out of the depot" in " ".join(answer(cut))
    assert not any("Swapping trips" in caveat for caveat in board_caveats(cut))


def test_the_written_feed_gives_the_same_plan_though_its_blocks_would_move_a_stand_in_depot():
    words = "depot=managed", "costs.bus_usd=10000", "costs.driver_usd_per_hour=0"
    feed = long_and_short("H").trip("c", "B C", "14:00", "14:50", trip_id="c1", block_id="long")
    first = planned(feed, "swap", *words)
    again = planned(feed, "feed", *words, f"network.feed='{first.folder / 'feed_with_blocks.zip'}'")
    assert duties(again) == duties(first) != duties(planned(feed, "feed", *words))
    assert again.tables["depots"][["lat", "lon"]].equals(first.tables["depots"][["lat", "lon"]])
    assert again.summary["stations"] == first.summary["stations"]


def test_swaps_are_held_against_the_agencys_blocks_on_their_best_models():
    model = f"battery_kwh: 150, kwh_per_mile: {MILE}, charge_kw: 100, on_route: false, price_usd: 975000"
    words = "fleet.choose=true", "fleet.models.standard=null", f"+fleet.models.large={{{model}}}"
    blocks = planned(long_and_short(), "swap", *words).summary["blocks"]
    assert (blocks["own"]["total_usd"], blocks["plan"]["total_usd"]) == pytest.approx((50_000, SWAP))
