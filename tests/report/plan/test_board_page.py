"""The board's page: its figures by hand, its words, and its one sheet."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from audit.audit_cases import result_of, two_days
from audit.depot_cases import one_depot
from report.browsing import chromium, new_page, serious_findings, sheets
from report.report_cases import PAGE_ONLY, day, no_plan, round_trips, scenario

from beb_scenarios.notes import Note
from beb_scenarios.report.plan.board.money import ledgers
from beb_scenarios.report.plan.board.page import board_headline
from beb_scenarios.report.plan.board.stakes import greatest_stakes
from beb_scenarios.report.plan.cautions import board_caveats
from beb_scenarios.report.write import write_reports
from beb_scenarios.results.folder import read_result
from beb_scenarios.results.notes import noted

FIRST_RELEASE = Path(__file__).parents[2] / "fixtures/format_1/sweep/0"
JARGON = re.compile(r"[a-z]\.[a-z]|\w_\w|=|\b(piles?|dut(y|ies)|blocks?|jain|gap|pu)\b", re.IGNORECASE)
WARNINGS = [
    Note("other_days_stranded", "Plan with network.dates=all.", "warning", buses=4),
    Note("tariff_expired", "tariff.path has expired.", "warning"),
    Note("of_a_later_release", "Set fleet.min_soc.", "warning"),
]


def amended(result, tables=(), **summary):
    return replace(result, summary=result.summary | summary, tables=result.tables | dict(tables))


def with_depot(**changes):
    return replace(result_of(*one_depot(**changes)), scenario=scenario())


def with_stations(count, name="{} NORTH LAMAR/RUNDBERG LANE"):
    result = with_depot()
    one = round_trips().stations.iloc[[0] * count]
    stations = one.assign(name=[name.format(n) for n in range(count)], station_id=[str(n) for n in range(count)])
    depots = pd.concat([result.depots.assign(depot=f"Depot {n}") for n in range(3)])
    tables = {"stations": stations, "depots": depots, "grid_load": result.grid_load[:0]}
    tables["depot_load"] = pd.concat([result.depot_load.assign(depot=name) for name in depots["depot"]])
    return amended(result, tables, stations=count, piles=count, **noted(WARNINGS))


def test_without_depots_it_says_so_before_any_money(page_of):
    board = page_of(round_trips("XYY", zoned=True)).board
    assert "It takes 3 chargers at 2 stations to run 75% of the service on electricity." in board
    assert board.index("Buses and depot chargers are not in these figures.") < board.index("$")
    assert "1 Site X 1 charger 2 Site Y 2 chargers" in board
    assert "All electric: routes 1, 2, 3. Still diesel: route 0." in board
    assert "75% to 100% of the length of routes is electric." in board
    assert "How reliable it is This was not tested." in board


def test_a_year_is_the_total_undiscounted_less_the_grids_own_losses_and_has_the_buses_energy(page_of):
    result = round_trips("Y", costs__years=2, costs__discount_rate=1.0)  # a dollar a year is worth 75 cents
    result = amended(
        result,
        cost_usd=result.cost_usd | {"upkeep": 7_500, "losses": 33_000},
        grid=result.summary["grid"] | {"base_loss_usd": 30_000},
        electrified=result.summary["electrified"]
        | {"energy_kwh_per_year": 100_000, "diesel_gallons_avoided_per_year": 10_000},
    )
    page = page_of(result)
    assert page.tables["board-costs"][-3:] == [
        ["Running cost a year", "$34,000", "$38,000"],  # at $3.76 a gallon
        ["Electricity and fuel", "$24,000", "$38,000"],  # at $0.20 a kWh, and $4,000 of losses
        ["Upkeep", "$10,000", "none"],
    ]
    assert "electricity is taken at $0.20 a kWh" in page.board
    older = {key: value for key, value in result.summary["electrified"].items() if key != "energy_kwh_per_year"}
    assert "Running cost a year Not known" in page_of(amended(result, electrified=older)).board


def test_capital_for_part_of_a_fleet_is_not_set_against_a_whole_diesel_fleet(page_of):
    result = with_depot()
    electric, diesel = ledgers(result)
    assert electric.yearly["energy"] + electric.yearly["demand"] + electric.yearly["fixed_charges"] == pytest.approx(
        result.summary["bill"]["total_usd"]
    )
    assert diesel.capital_usd == 3 * 500_000
    board = page_of(result).board
    assert "The capital leaves out 3 of the 3 electric buses" in board
    assert "Capital now, with 0 of the 3 buses $440,000 All bought new: $3.1 million, against $1.5 million" in board
    fleet = result.summary["fleet"] | {"bought": 3}
    whole = page_of(amended(result, fleet=fleet, capital_usd=electric.capital_usd)).board
    assert "Capital now $3.1 million New diesel buses: $1.5 million" in whole and "capital leaves out" not in whole


def test_the_assumptions_that_matter_follow_the_plan():
    def ranked(at, **settings):
        return [stake.assumption for stake in greatest_stakes(round_trips(at, **settings))]

    free = {"costs__diesel_usd_per_gallon": 0, "costs__electricity_usd_per_kwh": 0}
    station, charger = "A station, without its chargers, costs $200,000.", "A charger at a station costs $25,000."
    assert ranked("Y", **free) == [station, charger]
    assert ranked("X", **free) == ["Connecting to the grid costs $390,000 in all.", station, charger]
    assert ranked("X", costs__diesel_usd_per_gallon=9)[0] == "Diesel costs $9.00 a gallon."
    assert greatest_stakes(with_depot())[0].effect == "10% more for electric adds $270,000 of capital."


def test_warnings_are_worded_afresh_and_none_is_lost(page_of):
    result = amended(day(), **noted(WARNINGS))
    page = page_of(result)
    assert all(caveat in page.board for caveat in board_caveats(result))
    for said in ("leave up to 4 buses short of charge", "tariff has expired", "see 1 warning in the full report"):
        assert page.board.index(said) < page.board.index("Capital now")
    assert all(note in page.summary for note in WARNINGS)


def test_a_grid_that_was_not_checked_comes_first():
    result = with_depot()
    result = amended(
        result, grid=result.summary["grid"] | {"kind": "none"}, fleet=result.summary["fleet"] | {"bought": 3}
    )
    assert board_caveats(result)[0].startswith("The power grid was not checked")


@pytest.mark.parametrize(
    ("figures", "said"),
    [
        ({"failure_rate": 0.004}, "about 1 bus in 250 would run too low"),
        ({"failure_rate": 0.25}, "about 25% of the fleet would run too low to finish its work. The plan was not made"),
        ({"failure_rate": 0.0, "target": 0.99}, "Every electric bus meets the target"),
        ({"target": 0.99, "duties_over_target": 2, "worst_rate": 0.012}, "2 bus schedules did, on up to 1.2%"),
    ],
)
def test_how_reliable_it_is(page_of, figures, said):
    result = day()
    assert said in page_of(amended(result, reliability=result.summary["reliability"] | figures)).board


def test_a_check_says_what_is_only_proposed():
    check = {"holds": False, "failing_duties": ["a", "b"], "unsaved_duties": ["b"], "addition": {"piles": 1}}
    text = board_headline(amended(day(), check=check))
    assert text.startswith("The plan does not hold in the case that was checked: 2 bus schedules would fail.")
    assert "the capital is for that alone. No added station can save 1 bus schedule." in text
    assert board_headline(amended(no_plan(), check=check)).endswith("No addition can save it.")


@pytest.mark.parametrize(
    "make",
    [
        *(day, no_plan, with_depot, lambda: round_trips("XY", zoned=True), lambda: result_of(*two_days())),
        *(lambda: with_stations(3), lambda: read_result(FIRST_RELEASE)),
    ],
)
def test_it_has_no_setting_no_jargon_and_no_exact_sum(page_of, make):
    board = page_of(make()).board
    assert not JARGON.search(board) and not re.search(r"\$\d[\d,]*,\d\d[1-9]|\bnan\b|None", board)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, tmp_path):
    def visit(result, width=1200, **options):
        write_reports(result, tmp_path, PAGE_ONLY)
        page = new_page(browser, viewport={"width": width, "height": 900}, **options)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    return visit


@pytest.mark.parametrize(
    ("count", "name"), [(1, "{}"), (40, "{} NORTH LAMAR/RUNDBERG LANE"), (200, "{} LONG NAME" + " X" * 40)]
)
def test_it_fills_one_sheet_of_either_paper(visit, count, name):
    page = visit(with_stations(count, name))
    assert page.locator("#board .name", has_text=name.format(0)[:20]).count() >= 1
    page.evaluate("document.querySelectorAll('main > :not(#board)').forEach((part) => part.remove())")
    page.add_style_tag(content="#board.sheet { break-after: auto }")
    assert (sheets(page, "A4"), sheets(page, "Letter")) == (1, 1)
    page.set_viewport_size({"width": 688, "height": 900})  # A4, less the margins
    page.emulate_media(media="print")
    assert page.locator("#board").bounding_box()["height"] > 0.7 * 1017


def test_on_a_phone_the_stations_show_their_chargers_and_cost(visit):
    page = visit(with_stations(3), width=360)
    for title in ("Chargers", "Capital"):
        box = page.locator("#stations th", has_text=title).first.bounding_box()
        assert box["x"] + box["width"] <= 360 - 14
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.parametrize("width", [360, 660, 790])  # a phone, and MLflow's frame
def test_the_costs_keep_to_their_column(visit, width):
    page = visit(amended(with_depot(), currency="CAD"), width)
    assert page.evaluate("[...document.querySelectorAll('.halves *')].every((e) => e.scrollWidth <= e.clientWidth + 1)")


def test_the_keyboard_reaches_a_section_and_sorts_its_table(visit):
    page = visit(round_trips("XYY"))
    page.locator("nav").get_by_text("Stations", exact=True).focus()
    page.keyboard.press("Enter")
    while page.evaluate("document.activeElement.textContent") != "Capital":
        page.keyboard.press("Tab")
        assert page.evaluate("document.activeElement.closest('section').id") == "stations-section"
    page.keyboard.press("Space")
    assert page.locator("#stations td:nth-child(2)").all_inner_texts() == ["Site Y", "Site X"]


@pytest.mark.parametrize(
    ("make", "width"),
    [(with_depot, 360), (lambda: result_of(*two_days()), 1200), (lambda: round_trips("XY", zoned=True), 1200)],
)
def test_axe_finds_nothing_serious(visit, make, width):
    assert serious_findings(visit(make(), width)) == []
