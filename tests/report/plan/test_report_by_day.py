"""Several days, bad days and the answer of `check`, on the page and in the workbook."""

from dataclasses import replace

import openpyxl
from audit.audit_cases import HOUR, block, on_days, plan_of, problem_of, result_of, two_days, usd
from report.report_cases import day, save

from beb_scenarios.report.plan import days
from beb_scenarios.report.plan.cautions import cautions
from beb_scenarios.report.plan.workbook import write_workbook
from beb_scenarios.results.columns import make_table
from beb_scenarios.results.folder import read_result
from beb_scenarios.transit.types import Shortfall

RELIABILITY = {
    **{"target": 0.99, "failure_rate": 0.003, "days": 1000, "interval": [0.002, 0.004]},
    **{"worst_rate": 0.012, "worst_interval": [0.006, 0.021], "duties_over_target": 1},
    **{"holds_per_day": 3.25, "mean_hold_min": 2.0, "on_time_share": 0.815, "on_time_share_without_holds": 0.82},
}


def amended(result, tables=(), **summary):
    made = {name: make_table(name, rows) for name, rows in dict(tables).items()}
    return replace(result, summary=result.summary | summary, tables=result.tables | made)


def test_each_day_has_its_own_figures_and_the_busiest_is_first(page_of):
    page = page_of(result_of(*two_days("ab", piles=2)))
    assert "Charging plan for 4 days of the timetable" in page.text
    assert page.tables["days"][1:] == [
        ["2026-06-08", "Mon, Tue", "3", "324.0", "2", "31", "1", "1", "100%", "20", "360"],
        ["2026-06-06", "Sat", "1", "36.0", "4", "62", "2", "2", "100%", "40", "720"],
    ]
    assert (page.column("duties", "Duty"), page.column("duties-2", "Duty")) == (["a"], ["a", "b"])
    assert (page.column("load", "Charges"), page.column("load-2", "Charges")) == (["1"], ["2"])
    assert "Mon, Tue from 8 Jun 2026, the busiest day The day's peak is 360 kW" in page.text
    assert "Sat 6 Jun 2026 The day's peak is 720 kW" in page.text


def test_days_beyond_the_limit_keep_their_row_but_get_no_charts(page_of, monkeypatch):
    monkeypatch.setattr(days, "MOST_DAYS", 1)
    page = page_of(result_of(*two_days()))
    assert len(page.column("days", "Dates")) == 2 and "load-2" not in page.tables
    assert "The first 1 have charts" in page.text


def test_the_workbook_keeps_its_largest_tables_to_the_busiest_day_and_says_so(tmp_path):
    write_workbook(result_of(*two_days()), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")

    def days_in(sheet):
        head, *rows = book[sheet].values
        return {row[head.index("day")] for row in rows}

    assert days_in("duties") == days_in("days") == {"2026-06-06", "2026-06-08"}
    assert days_in("battery") == days_in("trips") == {"2026-06-08"}
    assert dict(book["about"].values)["trips"] == "Only the busiest day, 2026-06-08. All days are in trips.csv."


def with_diesel_blocks():
    """Only block a runs electric, on the weekday. Block b is short on both days; c and d are late on one each."""
    problem = on_days(problem_of(*(block(name, "1", HOUR, km=(10, 10)) for name in "abcd")), "bc", "abd")
    late = Shortfall(0.0, None, "is late", "late_running", 4.0)
    short = {"b0": Shortfall(5.0, 110, "is long"), "b1": Shortfall(9.0, 120, "is longer"), "c0": late, "d1": late}
    duties = tuple(replace(duty, shortfall=short.get(duty.id)) for duty in problem.network.duties)
    problem = replace(problem, network=replace(problem.network, duties=duties))
    return result_of(problem, plan_of("1", ["a1"], [], stations=(), cost_usd=usd()))


def test_a_block_that_stays_diesel_counts_once_and_has_its_cure(page_of):
    result = with_diesel_blocks()
    assert cautions(result)[0] == "No charging can save 1 duty, left to diesel buses."
    result = amended(result, reliability=RELIABILITY)
    energy, late, *_ = cautions(result)
    assert energy.startswith("Energy leaves 1 duty to diesel buses") and "more than 1% of bad days" in energy
    assert late.startswith("Late running leaves 2 duties (up to 1 a day) to diesel buses")
    page = page_of(result)
    assert [[cell for cell in row if cell.strip("\N{EN DASH}")] for row in page.tables["unservable"][1:3]] == [
        ["b", "1", "2", "2026-06-08", "energy", "12", "9", "120", "is longer"],
        ["c", "1", "1", "2026-06-06", "late running", "12", "4.0", "is late"],
    ]
    assert "No duty is electric on this day." in page.text


def test_the_first_releases_reasons_tell_their_cause(tmp_path):
    save(with_diesel_blocks(), tmp_path)
    duties = with_diesel_blocks().duties.drop(columns="cause").iloc[:3]
    duties["reason"] = ["is long", "it could run by charging at X, which network.sites forbids", ""]
    duties.to_csv(tmp_path / "duties.csv", index=False)
    assert read_result(tmp_path).duties["cause"].tolist() == ["energy", "forbidden_site", ""]


def test_a_plan_with_a_target_gives_its_rate_its_lateness_and_its_outages(page_of):
    result = amended(day(), {"outages": [("X", "Site X", 1.5, 1.25, 0.75)]}, reliability=RELIABILITY)
    assert cautions(result) == [
        "On a bad day, 0.30% (95% interval 0.20% to 0.40%) of the electric buses would run too low to finish their "
        "work. The least reliable duty fails on 1.20% (95% interval 0.60% to 2.10%) of bad days; the target allows 1%, "
        "and 1 duty is over it.",
        "Holding low buses at a charger delays about 3.2 departures a day, by 2.0 minutes on average. On-time "
        "performance is 81.5%, against 82.0% with no holds.",
    ]
    page = page_of(result)
    assert page.tables["outages"][1] == ["Site X", "X", "1.5", "1.2", "75.0%"]
    assert "replayed on 1,000 bad days" in page.text and "keeps no reserve" not in page.text
    unheld = RELIABILITY | dict.fromkeys(("holds_per_day", "mean_hold_min", "on_time_share"))
    assert len(cautions(amended(result, reliability=unheld))) == 1


def test_the_answer_of_check_stands_first(page_of):
    failing = {"failing": [("2026-06-06", "b", "2", "energy", "needs 5 kWh more")]}
    page = page_of(amended(day(), failing, check={"holds": False, "failing_duties": ["b"]}))
    assert page.board.index("does not hold in the case that was checked: 1 bus schedule") < page.board.index("Capital")
    assert page.tables["failing"][1] == list(failing["failing"][0])
    assert "The plan holds" in page_of(amended(day(), check={"holds": True, "failing_duties": []})).text
