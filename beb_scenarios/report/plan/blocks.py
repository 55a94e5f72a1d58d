"""The changes to the agency's blocks, and what they save."""

from typing import Any

from beb_scenarios.errors import counted
from beb_scenarios.report.tables import Column, figure, table
from beb_scenarios.report.words import number, percent, usd
from beb_scenarios.results.types import Result


def keeps_own_blocks(result: Result) -> bool:
    """Whether the plan buys stations that changing the blocks might save."""
    summary = result.summary
    is_timetabled = summary["network"].get("operations") == "timetable"
    return (
        is_timetabled and bool(summary.get("stations")) and (summary.get("blocks") or {}).get("mode") in (None, "feed")
    )


def _are_inferred(result: Result) -> bool:
    return bool(result.duties.inferred.all())


def blocks_words(result: Result) -> str:
    if not (blocks := result.summary.get("blocks")):
        return ""
    own, plan, saved = blocks["own"], blocks["plan"], blocks["saved"]
    if not len(result.block_changes) and not (saved and abs(saved["total_usd"]) >= 0.5):
        return "no change was found that saves money"
    changes = counted(blocks["swaps"], "swap") if blocks["mode"] == "swap" else counted(blocks["new_links"], "new link")
    changes = f"{'up to ' * (len(result.days) > 1)}{changes} a day"
    if not blocks["new_links"]:
        changes = "blocks cut differently" if len(result.block_changes) else "other models of bus"
    if (cuts := blocks.get("extra_duties") or 0) > 0 and result.summary.get("fleet"):
        changes += f", {counted(cuts, 'more run')} out of the depot on the day with most"
    if more := blocks["extra_buses"]:
        changes += f" and {counted(abs(more), 'bus', 'buses')} {'more' if more > 0 else 'fewer'}"
    before = "the first inferred blocks" if _are_inferred(result) else "the agency's own blocks"
    if own is None:
        return f"{changes}; no plan was found on {before}"
    capital, total = (
        f"{usd(abs(n))} {'less' if n >= 0 else 'more'}" for n in (saved["capital_usd"], saved["total_usd"])
    )
    text = (
        f"with {changes}, the plan has {counted(plan['stations'], 'station')} where {before} need "
        f"{own['stations']:,}, and costs {capital} in capital and {total} in total"
    )
    ours, theirs = percent(plan["service_share"]), percent(own["service_share"])
    return text + f"; it electrifies {ours} of the service against {theirs}" * (ours != theirs)


def blocks_section(result: Result) -> dict[str, Any] | None:
    if not (blocks := result.summary.get("blocks")):
        return None
    plans = {
        "As first inferred" if _are_inferred(result) else "The agency's own": blocks["own"],
        "This plan's": blocks["plan"],
    }
    columns = [
        Column("Blocks", "name"),
        figure("Stations", "stations", number),
        figure("Chargers", "piles", number),
        figure("Buses" if result.summary.get("fleet") else "Extra buses", "buses", number),
        figure("Capital", "capital_usd", usd),
        figure("Total", "total_usd", usd),
    ]
    words = blocks_words(result)
    return {
        "words": words[0].upper() + words[1:],
        "table": table([{"name": name, **figures} for name, figures in plans.items() if figures], columns),
        "has_feed": result.feed_with_blocks is not None,
    }
