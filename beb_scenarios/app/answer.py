"""The answer of one run or check, as the terminal shows it."""

import shlex
from datetime import date
from pathlib import Path

from beb_scenarios.app.folders import shown
from beb_scenarios.errors import counted, listing
from beb_scenarios.report.plan.answer import basis, headline, title, within_total
from beb_scenarios.report.plan.bad_days import allowed_rate, check_verdict, reliability_sentences
from beb_scenarios.report.plan.bills import bill_words, diesel_words
from beb_scenarios.report.plan.blocks import blocks_words, keeps_own_blocks
from beb_scenarios.report.plan.cautions import cautions
from beb_scenarios.report.plan.connections import grid_words
from beb_scenarios.report.plan.depots import fleet_words
from beb_scenarios.report.words import number, percent, usd
from beb_scenarios.results.folder import SCENARIO
from beb_scenarios.results.notes import notes_in
from beb_scenarios.results.types import Result
from beb_scenarios.units import Display, shown_in

_MOST_FAILING = 10
_TRY_SWAPS = "no bus swaps trips with another; operations.blocks=swap lets them, and often saves stations"
_PART_WORDS = {"piles": "chargers"}


def answer(result: Result) -> list[str]:
    with shown_in(Display.of(result.summary)):
        return _check(result) if result.summary.get("check") else _plan(result)


def _plan(result: Result) -> list[str]:
    lines = [f"{title(result)}: {headline(result)}", *(f"  {why}" for why in result.summary["why_no_plan"])]
    return [*lines, *_labelled(_figures(result)), *_cautions(result)] if result.has_plan else lines


def _labelled(figures: dict[str, str]) -> list[str]:
    return [f"  {label:<10}{text}" for label, text in figures.items() if text]


def _cautions(result: Result) -> list[str]:
    """The line on bad days stands for the report's first sentences on them."""
    said = reliability_sentences(result)[:1]
    return [f"  {caution}" for caution in (*cautions(result), basis(result)) if caution and caution not in said]


def _figures(result: Result) -> dict[str, str]:
    summary = result.summary
    grid, blind = summary["grid"], summary.get("grid_blind")
    parts = (
        f"{_PART_WORDS.get(part, part.replace('_', ' '))} {usd(cost)}"
        for part, cost in result.cost_usd.items()
        if cost and part != "total"
    )
    indices = (f"{number(index, 3)} on {name}" for name, index in summary["jain_by_zoning"].items() if index)
    loading = "" if grid["max_loading_pct"] is None else f", highest loading {number(grid['max_loading_pct'])}%"
    breaks = counted(len(blind["breaks"]), "limit") if blind else ""
    return {
        "Total": f"{usd(result.cost_usd['total'])}: {within_total(result)}",
        "Cost": ", ".join(parts),
        "Blocks": "; ".join(filter(None, (blocks_words(result), _TRY_SWAPS * keeps_own_blocks(result)))),
        "Fleet": fleet_words(result),
        "Depots": _depots(result),
        "Bill": bill_words(result),
        "Diesel": f"the plan costs {words}" if (words := diesel_words(result)) else "",
        "Days": _days(result),
        "Bad days": _reliability(result),
        "Routes": listing(summary["routes"], 20),
        "Fairness": f"Jain's index {jain}" if (jain := ", ".join(indices)) else "",
        "Frontier": f"{counted(len(result.frontier), 'plan')}, in frontier.csv" if len(result.frontier) else "",
        "Grid": grid_words(result) or f"lowest voltage {number(grid['min_voltage_pu'], 3)} pu{loading}",
        "Blind": f"a grid-blind plan costs {usd(blind['extra_usd'])} less and breaks {breaks}" if blind else "",
        "Solver": f"gap {summary['gap'] or 0:.2%} in {sum(summary['seconds'].values()):.1f} s; the audit passed",
    }


def _depots(result: Result) -> str:
    if not (depots := result.summary.get("depots")):
        return ""
    text = f"{depots['count']:,} with {counted(depots['chargers'], 'charger')}, peak {number(depots['peak_kw'])} kW"
    if (unmanaged := depots["unmanaged"]) and unmanaged["extra_usd"] >= 0.5:
        text += f"; for these buses, managing the charging saves {usd(unmanaged['extra_usd'])}"
    return text


def _days(result: Result) -> str:
    network = result.summary["network"]
    if network.get("operations") != "timetable" or not network.get("date"):
        return ""
    busiest, dates = f"{date.fromisoformat(network['date']):%A %Y-%m-%d}", int(result.days.dates.sum())
    if dates < 2:
        return f"{busiest} only"
    days = counted(network["days"], "service day")
    return f"{days} on {dates:,} dates; the busiest is {busiest}"


def _reliability(result: Result) -> str:
    figures = result.summary.get("reliability") or {}
    if figures.get("failure_rate") is None or not result.summary["electrified"]["duties"]:
        return ""
    low, high = (percent(1 - rate, 2) for rate in reversed(figures["interval"]))
    text = f"reliability {percent(1 - figures['failure_rate'], 2)} (95% interval {low} to {high})"
    allowed = f", where the target allows {allowed}" if (allowed := allowed_rate(result)) else ", and no target is set"
    return f"{text}; the worst block fails on {percent(figures['worst_rate'], 2)} of {figures['days']:,} days{allowed}"


def _check(result: Result) -> list[str]:
    """First what is so of the built stations, then what is only proposed."""
    check = result.summary["check"]
    built = f"{counted(check['built']['stations'], 'station')} with {counted(check['built']['piles'], 'charger')}"
    if fleet := check["built"].get("buses"):
        built += f", {counted(check['built']['depot_chargers'], 'depot charger')} and {counted(fleet, 'bus', 'buses')}"
    elif buses := check["built"]["extra_buses"]:
        built += f", and {counted(buses, 'extra bus', 'extra buses')}"
    figures = {"Built": f"{built}, as in {shown(Path(check['plan']))}", "Days": _days(result)}
    figures["Bad days"] = _reliability(result) if check["holds"] else ""
    own = [note for note in notes_in(result.summary) if note.kind.startswith("check_") and note.weight == "caution"]
    changes, others = ([f"  {n}" for n in own if (n.kind == "check_changes") == first] for first in (True, False))
    lines = [f"{title(result)}: {check_verdict(result)}", *_labelled(figures), *changes]
    if check["holds"]:
        return [*lines, *others]
    lines += [*_failing(result), *others]
    if not result.has_plan:
        return [*lines, "  No addition can save the plan.", *(f"  {why}" for why in result.summary["why_no_plan"])]
    if check["addition"] and result.folder:
        lines.append(f"  To plan that addition: beb-scenarios {shlex.quote(str(shown(result.folder / SCENARIO)))}")
    return lines


def _failing(result: Result) -> list[str]:
    """A block stands once, with its first day. Each cause gets its turn, so that none is crowded out."""
    failing = result.failing.assign(days=result.failing.groupby("duty_id").day.transform("size"))
    failing = failing.drop_duplicates("duty_id")
    turns = failing.assign(turn=failing.groupby("cause").cumcount()).sort_values("turn", kind="stable")
    timetabled, lines = result.summary["network"]["operations"] == "timetable", []
    for row in turns[:_MOST_FAILING].sort_values("cause", kind="stable").itertuples():
        when = f" on {row.day}" * bool(row.day) + f" and {counted(row.days - 1, 'more day')}" * (row.days > 1)
        who = (
            f"Block {row.duty_id} (route {listing(row.routes.split('; '), 3)}){when}"
            if timetabled
            else f"Route {row.duty_id}"
        )
        lines.append(f"    {who}: {row.reason}.")
    more = [f"    and {len(failing) - _MOST_FAILING:,} more, in failing.csv."] * (len(failing) > _MOST_FAILING)
    return ["  Failing:", *lines, *more] if lines else []
