"""What report.html says."""

from dataclasses import replace

import pytest
from audit.audit_cases import busy_day, plan_of, problem_of, result_of, round_trip, two_blocks, usd
from report.report_cases import ALL_FILES, PAGE_ONLY, SCRIPT, Page, all_named, day, no_plan, round_trips, save

from beb_scenarios.config.load import load_scenario
from beb_scenarios.planning.pipeline import plan
from beb_scenarios.problem import Rollout
from beb_scenarios.report.plan.answer import headline
from beb_scenarios.report.write import write_reports
from beb_scenarios.results.columns import make_table
from beb_scenarios.results.folder import read_result
from beb_scenarios.transit.types import Shortfall


def test_the_full_report_opens_with_the_exact_figures(page_of):
    page = page_of(round_trips("XYY", zoned=True))
    for said in (
        "Total cost over 10 years $865,000",
        "Stations 2 3 chargers",
        "Fairness 0.980",  # shares of 1 and 3/4
        "Gap 0.00% No plan costs less than $865,000",
        "Audit Passed",
        "Electric routes 3 of 4",
        "one round trip of each route, not the timetable, and on a virtual grid",
    ):
        assert said in page.summary
    assert page.sections == [
        "map",
        "summary",
        "stations",
        "alternatives",
        "grid",
        "cost",
        "routes",
        "fairness",
        "battery",
        "assumptions",
    ]


def test_tables_hold_the_plans_figures(page_of):
    page = page_of(round_trips("XYY", zoned=True))
    assert page.column("stations", "Station") == ["Site X", "Site Y"]
    assert page.column("stations", "Chargers") == ["1", "2"]
    assert page.column("stations", "Capital") == ["$615,000", "$250,000"]
    costs = [row[:3] for row in page.tables["cost"][1:]]
    assert costs == [
        ["Stations", "$400,000", "46.2%"],
        ["Station chargers", "$75,000", "8.7%"],
        ["New lines", "$390,000", "45.1%"],
    ]
    assert page.column("zones-1", "Share") == ["100.0%", "75.0%"]
    assert page.column("routes", "Electrified") == ["yes", "yes", "yes", "no"]
    assert page.column("duties", "Lowest") == ["20.0%"] * 3


def test_a_timetable_shows_its_day_and_its_stress_test(page_of):
    page = page_of(day())
    assert "The day's peak is 360 kW, of 360 kW installed." in page.text
    assert page.column("load", "Busiest quarter, kW") == ["160"]  # 40 kWh in a quarter of an hour
    assert "Of 2 buses, 2.0 fell below their floor" in page.text
    assert "2.0 of 2 buses fall below" in page.summary
    assert "keeps no reserve" in page.text


def test_no_plan_is_explained_and_claims_nothing(page_of):
    page = page_of(no_plan("Route 1 needs 52 kWh."))
    assert "No plan meets all the requirements, so nothing is priced. Why there is no plan" in page.text
    assert "Route 1 needs 52 kWh." in page.text
    assert page.sections == ["why", "map", "summary", "grid", "assumptions"]
    assert "Passed" not in page.text and "With the plan" not in page.text and "With plan" not in page.text


def test_a_duty_that_cannot_be_saved_is_listed_and_qualifies_the_headline(page_of):
    problem, two = two_blocks()
    lost = replace(
        problem.network.duties[0], id="long", name="long", shortfall=Shortfall(12.0, 130.0, "It is too long.")
    )
    problem = replace(problem, network=replace(problem.network, duties=(*problem.network.duties, lost)))
    page = page_of(result := result_of(problem, two))
    assert "electrifies 67% of the service, on 2 routes," in headline(result)
    assert "to run 67% of the service on electricity" in page.board
    assert "No charging can save 1 duty" in page.text
    assert page.tables["unservable"][1] == ["long", "1", "31", "12", "130", "It is too long."]


@pytest.mark.parametrize(
    ("cause", "said"), [("interrupt", "was interrupted"), ("time_limit", "reached its time limit")]
)
def test_a_search_that_stopped_early_says_so(page_of, cause, said):
    page = page_of(round_trips(), status="time_limit", stopped_by=cause, gap=0.123, bound_usd=None)
    assert f"The search {said}." in page.text
    assert "Gap 12.30% No bound is known" in page.text


def test_a_later_phase_says_what_stands_already_and_what_it_may_spend(page_of):
    result = round_trips("XYY", rollout__budget_usd=900_000)
    stations = result.stations.assign(already_built=[False, True], new_piles=[1, 1])
    page = page_of(result := replace(result, tables=result.tables | {"stations": stations}))
    assert "for $865,000; 1 of the stations, with 1 charger, was built already." in headline(result)
    assert "Site X 1 charger 2 Site Y 2 chargers (1 new)" in page.board
    assert "from a budget of $900,000" in page.text and "No plan costs less" not in page.text
    assert page.column("stations", "Note") == ["", "built already"]


def test_plans_with_no_station(page_of):
    problem, bare = problem_of(round_trip("1", km=(5, 5))), {"stations": (), "cost_usd": usd()}
    assert "Depot charging alone electrifies 1 route" in headline(
        alone := result_of(problem, plan_of("1", "1", [], **bare))
    )
    assert "No station is needed." in page_of(alone).board
    nothing = result_of(replace(problem, rollout=Rollout(route_count=0)), plan_of("", "", [], **bare))
    assert "This plan electrifies no route." in page_of(nothing).text


def test_the_frontier_marks_this_plan(page_of):
    result = round_trips("XY", zoned=True)
    rows = [(1, 600_000, 0.5, 1, 1, "2", 0.0), (2, 840_000, 0.96, 2, 2, "1; 2", 0.0)]
    page = page_of(replace(result, tables=result.tables | {"frontier": make_table("frontier", rows)}))
    assert page.column("frontier", "Over the cheapest") == ["$0", "$240,000"]
    cheap = next(attrs for tag, attrs in page.tags if tag == "circle" and attrs.get("r") == "5")
    ours = next(attrs for tag, attrs in page.tags if tag == "path" and attrs.get("class") == "dot")  # a square
    x, y = map(float, ours["d"][1:].partition("m")[0].split())
    assert float(cheap["cx"]) < x and float(cheap["cy"]) > y
    assert cheap["fill"] != ours["fill"]


def test_binding_limits_and_the_grid_blind_plan_of_the_bundled_feeder(page_of):
    result = plan(load_scenario("experiment=feeder"))
    page, blind = page_of(result), result.summary["grid_blind"]
    assert f"Keeping within the limits costs ${blind['extra_usd']:,.0f} more" in page.text
    assert blind["breaks"] and result.summary["grid"]["binding"]
    for sentence in (*blind["breaks"], *result.summary["grid"]["binding"], *result.summary["notes"]):
        assert sentence in page.text
    assert page.column("lines", "Note")[0] == "binds"
    assert page.column("connections", "Limited by") == result.connections["limited_by"].tolist()
    assert "Keeping within the grid's limits adds $" in page.board


def test_names_stay_text_and_the_page_needs_nothing_else(page_of):
    page = page_of(all_named(SCRIPT))
    assert page.column("stations", "Station") == [SCRIPT]
    assert [tag for tag, _ in page.tags if tag in ("script", "img", "link", "iframe")] == ["script"]
    attributes = [(name, value) for _, attrs in page.tags for name, value in attrs.items()]
    assert not [name for name, _ in attributes if name.startswith("on") or name == "src"]
    assert all(value.startswith("#") for name, value in attributes if name == "href")


@pytest.mark.parametrize("name", ["a\x00b\x1b[31m", "\u202eevil", "Rīga 東京 🚌", "x" * 40_000, "two\nlines", "\udcff"])
def test_odd_names_break_no_file(tmp_path, name):
    write_reports(all_named(name), tmp_path, ALL_FILES)
    page = Page(tmp_path / "report.html")
    assert "1 charger at 1 station" in page.board
    assert not set(page.text) & set("\x00\x1b\u202e")


@pytest.mark.parametrize("make", [day, no_plan, lambda: round_trips("XY", zoned=True)])
def test_a_saved_run_gives_the_same_page(tmp_path, make):
    folder = save(make(), tmp_path / "run")
    write_reports(read_result(folder), tmp_path / "again", PAGE_ONLY)
    assert (tmp_path / "again/report.html").read_bytes() == (folder / "report.html").read_bytes()


def test_many_duties_get_a_row_each_and_few_charts(tmp_path, page_of):
    page = page_of(result_of(*busy_day(seed=1, count=500)))
    assert len(page.column("duties", "Duty")) == 500
    assert sum(tag == "figure" for tag, _ in page.tags) < 20
    assert (tmp_path / "report.html").stat().st_size < 400_000
