from dataclasses import replace

import openpyxl
import pytest
from audit.audit_cases import result_of
from audit.depot_cases import YARD, one_depot
from report.report_cases import PAGE_ONLY, Page, day, scenario

from beb_scenarios.app.answer import answer
from beb_scenarios.notes import Note
from beb_scenarios.report.write import write_reports
from beb_scenarios.results.folder import read_result, write_result

NAME = "=<b>Yard"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    problem, plan = one_depot(
        replace(YARD, id=NAME), notes=(Note("tariff", "A. B.", lines=["Nights are cheap.", "B."]),)
    )
    duties = tuple(replace(duty, depot=NAME) for duty in problem.network.duties)
    buses, depots = tuple(replace(bus, depot=NAME) for bus in plan.buses), (replace(plan.depots[0], id=NAME),)
    problem = replace(problem, network=replace(problem.network, duties=duties))
    result = replace(result_of(problem, replace(plan, buses=buses, depots=depots)), scenario=scenario())
    folder = write_result(result, tmp_path_factory.mktemp("depots")).folder
    write_reports(read_result(folder), folder, PAGE_ONLY.model_copy(update={"png": True, "workbook": True}))
    return folder


def test_the_page_has_the_fleet_the_savings_and_the_bills(folder):
    page = Page(folder / "report.html")
    assert {"depots", "bills", "ownership"} <= set(page.sections)
    assert "$548,500" in page.summary and "Buses 3 Against 3 diesel; 1 depot charger" in page.summary
    assert "It pays for 0 of the 3 electric buses" in page.text and "the chargers at the depot" not in page.text
    assert page.column("depots", "Depot") == page.column("meters", "Meter") == [NAME]
    assert page.column("managing", "Saved") == ["1", "50", "$50,000", "$7,825", "$128,250"]
    assert page.tables["months"][2] == ["February", "2,100", "$280", "$500", "$100", "$880"]
    assert {"Depot chargers", "Fixed charges"} <= set(page.column("cost", "Part"))
    assert "Nights are cheap." in page.text
    assert ["Depot chargers", "$50,000", "$0", "$50,000"] in page.tables["ownership"]


def test_the_dear_hours_are_shaded(folder):
    page = Page(folder / "report.html")
    (shade,) = (attrs for tag, attrs in page.tags if tag == "rect" and "fill" in attrs and attrs["y"] == "14")
    assert (float(shade["x"]), float(shade["width"])) == pytest.approx((58 + 440 * 6 / 24, 440 * 16 / 24), abs=0.1)
    assert "$0.10 a kWh $0.20 a kWh" in page.text


def test_the_terminal_and_the_workbook_have_them_too(folder):
    text = "\n".join(answer(read_result(folder)))
    assert (
        "The plan takes 3 buses and 1 depot charger. The total cost is $548,500 over 10 years, with electricity."
        in text
    )
    assert "Fleet     3 electric buses, 1 of them spare, against 3 diesel" in text
    assert "Depots    1 with 1 charger, peak 50 kW; for these buses, managing the charging saves $128,250" in text
    assert "Bill      $10,850 a year on 1 meter: energy $3,650, demand $6,000, fixed $1,200" in text
    assert "to own than diesel" in text and "depot chargers $50,000" in text
    book = openpyxl.load_workbook(folder / "plan.xlsx", read_only=True)
    assert [book[name].max_row for name in ("buses", "depots", "bill")] == [4, 2, 13]
    assert book["cash_flow"].max_row > 10


def test_under_the_control_rooms_rule_using_the_reserve_is_no_warning(tmp_path):
    result = replace(day(), scenario=scenario(fleet__reserve_soc=0.1))
    reliability = result.summary["reliability"] | {"holds_per_day": 0.0, "failure_rate": 0.0}
    stress = result.summary["stress"] | {"mean_below_min": 0.0}
    result = replace(result, summary=result.summary | {"reliability": reliability, "stress": stress})
    write_reports(result, tmp_path, PAGE_ONLY)
    page = Page(tmp_path / "report.html")
    assert "reserve" not in page.board + page.summary + "".join(answer(result))
    assert "The reserve is there for such days, and 2.0 drew on it." in page.text
