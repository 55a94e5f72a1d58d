"""Each station's alternative, against planning again with its site forbidden."""

import itertools
import random
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from transit_helpers import PLAIN_STUDY, TinyFeed

import beb_scenarios
from beb_scenarios.config.load import load_scenario
from beb_scenarios.planning.alternatives.search import Alternatives
from beb_scenarios.planning.pipeline import plan
from beb_scenarios.results.folder import read_result

ASKED, IN_TIME = "report.alternatives=true", "report.alternatives_time_s=600"
SPLIT = "operations.unservable=split"
STUDY = PLAIN_STUDY + "solver: {gap: 0.000001}\n"


def shuttle(feed, block, start, far, rests, trips=6, at=360):
    """A bus has 80 kWh, uses one a km, and gains 5 a minute. It rests so many minutes at `far` and at `start`."""
    for n in range(trips):
        times = (f"{minute // 60}:{minute % 60:02}" for minute in (at, at + 40))
        feed.trip(block, f"{far} {start}" if n % 2 else f"{start} {far}", *times, block_id=block)
        at += 40 + rests[n % 2]
    return feed


def words_for(feed, prices=""):
    feed.write()
    Path("study.yaml").write_text(STUDY)
    Path("sites.csv").write_text(f"stop_id,action,station_usd\n{prices}")
    return (
        "study.yaml",
        "network=gtfs",
        "operations=timetable",
        "grid=none",
        *["network.sites=sites.csv"] * bool(prices),
    )


def town():
    """Block free can charge at A or, dearer, at B. Block tied rests only at C."""
    feed = shuttle(TinyFeed(A=0, B=20, C=40, D=60), "free", "A", "B", (15, 15))
    return words_for(shuttle(feed, "tied", "D", "C", (15, 0)), "A,,100000\nB,,130000\n")


def random_town(seed):
    draw, places = random.Random(seed), {"A": (0, 0), "B": (18, 0), "C": (0, 19), "D": (16, 17)}
    feed = TinyFeed(**places)
    for n in range(5):
        rests = draw.choice([(12, 12), (14, 0), (6, 6)])
        shuttle(feed, f"b{n}", *draw.sample(sorted(places), 2), rests, draw.randint(5, 7), draw.randint(360, 400))
    return words_for(feed)


def planned(*words, **more):
    return plan(load_scenario(*words), **more)


def forbidding(site, *words):
    Path("closed.csv").write_text(f"stop_id,action\n{site},forbid\n")
    return planned(*words, "network.sites=closed.csv")


def rows(result):
    return {row.station_id: row for row in result.alternatives.itertuples()}


def test_every_plan_names_the_blocks_that_need_each_station():
    result = planned(*town())
    needs = result.station_needs[["station_id", "duty_id", "cause", "only_here"]]
    assert needs.values.tolist() == [["A", "free", "energy", False], ["C", "tied", "energy", True]]
    assert set(result.alternatives.status) == {"not_asked"}


def test_another_site_costs_its_price_and_a_diesel_block_is_never_compared():
    result = beb_scenarios.run(*town(), ASKED, "tracking=none", "report.png=false", "hydra.run.dir=run")
    a, c = rows(result).values()
    assert (a.status, a.builds, a.same_service, a.extra_capital_usd) == ("solved", "B", True, pytest.approx(30_000))
    assert (c.diesel, c.same_service, c.more_electric_km) == ("tied", False, pytest.approx(-120))
    assert pd.isna(c.extra_usd) and c.total_usd < result.cost_usd["total"]
    page = Path("run/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("build at Stop B.", "$30,000 more", "Not comparable", "(tied) to diesel"))
    pd.testing.assert_frame_equal(read_result("run").alternatives, result.alternatives)
    assert openpyxl.load_workbook("run/plan.xlsx")["alternatives"].max_row == 3


CASES = [
    (0, ()),
    (1, (SPLIT,)),
    (2, (SPLIT, "depot=managed", "costs=market")),
    (3, (SPLIT, "depot=unmanaged", "operations.top_up=0", "operations.reliability=0.9")),
    (4, (SPLIT, "grid=virtual", "rollout.routes=[b0,b1,b2]")),
]


@pytest.mark.parametrize(("seed", "more"), CASES)
def test_a_solve_is_the_plan_with_the_site_forbidden_and_a_repair_is_no_cheaper(seed, more, monkeypatch):
    words = *(word for word in random_town(seed) if word != "grid=none" or "grid=virtual" not in more), *more
    result = planned(*words, ASKED)
    monkeypatch.setattr(Alternatives, "_solve", lambda self, site: None)
    repairs = rows(planned(*words, ASKED, IN_TIME))
    assert repairs
    for site, row in rows(result).items():
        again, repair = forbidding(site, *words), repairs[site]
        assert (row.status, row.total_usd) == ("solved", pytest.approx(again.cost_usd["total"]))
        assert set(row.builds.split("; ")) - {""} == set(again.stations.station_id) - set(result.stations.station_id)
        lost_km = result.summary["electrified"]["service_km"] - again.summary["electrified"]["service_km"]
        assert (row.same_service, row.more_electric_km) == (lost_km < 1e-6, pytest.approx(-lost_km, abs=1e-6))
        assert (repair.status, repair.drops, repair.same_service) == ("repaired", "", row.same_service)
        if again.depots.empty:  # with depots, the bound leaves out how buses charge on the road
            assert repair.total_usd >= again.summary["bound_usd"] - 0.01


def test_a_repair_keeps_the_depots_schedule_unless_the_fleet_changes(monkeypatch):
    monkeypatch.setattr(Alternatives, "_solve", lambda self, site: None)
    a, c = rows(planned(*town(), SPLIT, "depot=managed", "operations.top_up=0", ASKED, IN_TIME)).values()
    assert ("depots' schedule" in a.held_fixed, a.extra_capital_usd) == (True, pytest.approx(30_000))
    assert ("depots' schedule" in c.held_fixed, c.recut, c.same_service) == (False, "tied", True)
    assert a.gap > 0 and c.more_duties > 0


def test_round_trips_equal_planning_again():
    words = "network.routes=[1,2,3,10]", "solver.gap=1e-8"
    result = planned(*words, ASKED)
    assert len(result.alternatives) > 1
    for site, row in rows(result).items():
        again = forbidding(site, *words)
        assert again.has_plan == row.same_service == (not row.diesel)
        if not again.has_plan:
            rest = sorted({"1", "2", "3", "10"} - set(row.diesel.split("; ")))
            again = forbidding(site, *words, f"rollout.routes=[{','.join(rest)}]")
        assert row.total_usd == pytest.approx(again.cost_usd["total"])


def test_a_rule_that_wants_the_station_leaves_no_plan_and_says_so():
    def build_at_a(model):
        yield model.station["A"] >= 1

    a = rows(planned(*town(), ASKED, IN_TIME, rules=[build_at_a]))["A"]
    assert a.status == "none" and "build_at_a" in a.reason


@pytest.mark.parametrize("more", [(), (IN_TIME,), ("depot=managed",)])
def test_new_blocks_are_held_fixed(more):
    feed = TinyFeed(A=0, B=25, C=5, D=60, E=80)
    shuttle(shuttle(feed, "long", "A", "B", (10, 10), 4), "short", "A", "C", (10, 10), 4)
    result = planned(*words_for(shuttle(feed, "far", "D", "E", (15, 0))), "operations.blocks=swap", SPLIT, ASKED, *more)
    assert len(result.block_changes) and len(result.alternatives)
    for row in rows(result).values():
        assert "the plan's new blocks" in row.held_fixed and row.same_service
    assert rows(result)["E"].recut == "far"


def test_stations_that_time_did_not_reach_are_named_with_advice_that_works():
    words = *town(), ASKED, "report.alternatives_time_s=1e-9"
    result = planned(*words)
    assert set(result.alternatives.status) == {"not_reached"}
    [note] = [note for note in result.summary["notes"] if "Stop A, Stop C" in note]
    [advice] = [word for word in note.split() if "=" in word]
    assert set(planned(*town(), ASKED, advice).alternatives.status) == {"solved"}


def test_ctrl_c_keeps_the_plan_and_the_alternatives_so_far(monkeypatch):
    solve, calls = Alternatives._solve, itertools.count()

    def once(self, site):
        if next(calls):
            raise KeyboardInterrupt
        solve(self, site)

    monkeypatch.setattr(Alternatives, "_solve", once)
    result = planned(*town(), ASKED)
    assert (result.status, result.summary["stopped_by"]) == ("optimal", "interrupt")
    assert result.alternatives.status.tolist() == ["solved", "not_reached"]
