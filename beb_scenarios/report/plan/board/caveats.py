"""What a plan's figures leave out, and what may make them wrong, for a reader who has never seen a setting."""

from beb_scenarios.errors import counted
from beb_scenarios.notes import IN_DOLLARS, Note
from beb_scenarios.report.plan.blocks import keeps_own_blocks
from beb_scenarios.report.tables import frame_of, rows_of
from beb_scenarios.report.words import is_set, percent
from beb_scenarios.results.notes import notes_in
from beb_scenarios.results.types import Result

_SMALL_GAP = 0.02
_STOPPED = "The search for other plans to compare with stopped early."
_TARIFF_IN_PART = "The tariff covers only part of the price of electricity, so the bills are too low."
_HILLS = "Hills are not counted on some routes, whose buses may use more energy."
_MAP_READING = "The utility's map was partly read by guess. Confirm its figures with the utility."
_UNFINISHED = "The search stopped early. The plan works, but a cheaper one may exist."
# By the kind of note. A caution that is not here is for the engineer alone.
_PLAIN = {
    "input_changed": "The data have changed since this study was saved, so the plan may differ from the one before.",
    "rules_not_applied": "The study had rules of its own, which this plan may break.",
    "check_unproven": "Time ran out before it was proven that the built chargers are too few.",
    "feed_not_written": "The timetable with the changed bus schedules could not be written.",
    "searches_interrupted": _STOPPED,
    "frontier_stopped": _STOPPED,
    "block_search_stopped": _UNFINISHED,
    "bad_day_demand": "On bad days buses charge faster than planned, which raises the power bill beyond these figures.",
    "tariff_expired": "The electricity tariff has expired, so today's bills may differ.",
    "tariff_old": "The electricity tariff is old, so today's bills may differ.",
    "tariff_delivery_only": _TARIFF_IN_PART,
    "tariff_supply_only": _TARIFF_IN_PART,
    "tariff_free_energy": _TARIFF_IN_PART,
    "tariff_dear_energy": "The tariff's price of energy is oddly high, so the bills may be too.",
    "tariff_range": "Some sites are too large or too small for the tariff, so their bills may differ.",
    "tariff_currency": "The tariff may be in another currency than the other prices.",
    "weather_key_unused": "Weather was given but not used, so heating and cooling are not counted.",
    "weather_part_year": "The weather covers only part of a year, and may miss the hardest days.",
    "weather_counted_twice": "Cold weather may be counted twice, which would overstate the need.",
    "routes_off_raster": _HILLS,
    "routes_partly_off_raster": _HILLS,
    "elevation_unit": "The heights of hills may be in the wrong unit, and with them the buses' use of energy.",
    "measured_unit": "The measured use of energy may be in the wrong unit.",
    "untypical_day": "The plan rests on a day whose timetable is not typical.",
    "other_days_unchecked": "Not every other day of the timetable was checked.",
    "feed_expired": "The timetable has expired, and service may have changed since.",
    "opendss_broken_before": "The grid breaks some of its limits even without chargers. The plan makes none worse.",
    "capacity_column_assumed": _MAP_READING,
    "capacity_unit_assumed": _MAP_READING,
    "proposals_built": "Chargers that an earlier check only proposed are taken as built, and are not priced.",
}


def chief_omissions(result: Result) -> list[str]:
    """Those that can change the cost several times over."""
    dollars = [str(note) for note in notes_in(result.summary) if note.kind in IN_DOLLARS]
    return [text for text in (_buses(result), _grid(result), *dollars) if text] if result.has_plan else []


def _buses(result: Result) -> str:
    if not (fleet := result.summary.get("fleet")):
        but = ", except for extra or dearer buses" if result.cost_usd.get("buses") else ""
        return f"Buses and depot chargers are not in these figures{but}."
    if fleet["bought"] == fleet["buses"] or result.summary.get("check"):
        return ""
    buys_all = (result.scenario.get("costs") or {}).get("buy_fleet")
    why = "were bought before" if buys_all else "replace diesel buses or were bought before"
    unpaid = fleet["buses"] - fleet["bought"]
    return f"The capital leaves out {unpaid:,} of the {fleet['buses']:,} electric buses: those that {why}."


def _grid(result: Result) -> str:
    if result.summary["grid"].get("kind") == "none":
        return "The power grid was not checked: new lines and upgrades are not in these figures."
    if has_virtual_grid(result):
        return "The power grid is invented, not the utility's, so the sites and the cost of lines may change."
    return ""


def has_virtual_grid(result: Result) -> bool:
    grid = result.scenario.get("grid")
    is_network = result.summary["grid"].get("kind", "network") == "network"
    return bool(is_network and grid and (not grid.get("path") or grid.get("place_at_sites")))


def board_warnings(result: Result) -> list[str]:
    """A warning that has no plain words is still counted."""
    warnings = [_plainly(note) for note in notes_in(result.summary) if note.weight == "warning"]
    if unworded := warnings.count(""):
        warnings.append(f"The plan may be wrong or incomplete: see {counted(unworded, 'warning')} in the full report.")
    return [text for text in dict.fromkeys(warnings) if text]


def lesser_omissions(result: Result) -> list[str]:
    if not result.has_plan:
        return []
    summary, has_tariff = result.summary, (result.scenario.get("tariff") or {}).get("name") == "file"
    lacks_demand = summary["grid"].get("power_kw") and not (has_tariff or result.cost_usd.get("demand"))
    unpriced = ", drivers and the utility's charge for peak power" if lacks_demand else " and drivers"
    found = [f"Land, buildings{unpriced} are not priced."]
    if _assumes_mild_weather(result):
        found.append("The plan is for mild weather. Heating and cooling take more energy.")
    if summary["network"].get("operations") != "timetable":
        found.append("Only one round trip of each route was planned, not the timetable.")
    elif frame_of(result, "days")["dates"].sum() <= 1:
        found.append("Only one day of the timetable was planned.")
    elif (result.scenario.get("network") or {}).get("dates") != "all":
        found.append("Only some days of the timetable were planned.")
    if any(depot["stand_in"] for depot in rows_of(result, "depots")):
        found.append("The real depots were not given, so their places are a guess.")
    if summary["network"].get("operations") == "timetable" and frame_of(result, "duties")["inferred"].any():
        found.append("Which bus runs which trips was partly guessed, as the timetable does not say.")
    if summary["grid"].get("kind") == "capacity":
        found.append("The room on the grid is taken as given. Only the utility's own study can confirm it.")
    if result.status == "time_limit":
        found.append(_UNFINISHED)
    elif (summary.get("gap") or 0) > _SMALL_GAP:
        better = "cheaper" if (result.scenario.get("rollout") or {}).get("budget_usd") is None else "better"
        same = " with the same bus schedules" * (summary["network"].get("operations") == "timetable")
        found.append(f"A plan up to {percent(summary['gap'])} {better} may exist{same}.")
    if keeps_own_blocks(result):
        found.append("Swapping trips between buses was not tried. It often saves stations.")
    others = rows_of(result, "alternatives")
    if cheaper := sum(is_set(row["same_service"]) and (row["extra_usd"] or 0) <= -1 for row in others):
        found.append(f"For {cheaper:,} of the stations, a plan without it costs less. The full report says how.")
    found += [_plainly(note) for note in notes_in(summary) if note.weight != "warning"]
    return [text for text in dict.fromkeys(found) if text]


def _assumes_mild_weather(result: Result) -> bool:
    fleet, weather = result.scenario.get("fleet") or {}, result.scenario.get("weather") or {}
    is_raised = fleet.get("consumption_factor", 1) > 1 or fleet.get("consumption_table")
    return bool(fleet) and weather.get("name", "none") == "none" and not is_raised


def _plainly(note: Note) -> str:
    if note.kind == "other_days_stranded":
        buses = counted(note.figures["buses"], "bus", "buses")
        return f"On other days of the timetable, these stations would leave up to {buses} short of charge."
    return _PLAIN.get(note.kind, "")
