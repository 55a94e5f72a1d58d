"""All of a result's tables as one workbook. Text is always written as text, so none becomes a formula or a link."""

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xlsxwriter

from beb_scenarios.bulk import collector_paused
from beb_scenarios.report.compare.runs import flatten
from beb_scenarios.report.plan.days import busiest_day, has_several_days, only_day
from beb_scenarios.report.plan.long_sheets import LongSheet, is_plain, with_rows
from beb_scenarios.report.words import clean, missing, setting
from beb_scenarios.results.types import Result
from beb_scenarios.units import display

SHEET_ROWS = 1_048_575  # Excel's limit, less the header; a longer table goes on over more sheets
# All days of these would take longer than the plan.
_BUSIEST_DAY_ONLY = ("charges", "battery", "load", "trips", "depot_charges", "depot_load")
_CELL_CHARACTERS = 32_767
LONG_ROWS = 2000
_NUMBER_FORMATS = {
    r"usd_per_kwh?$": "$0.00##",
    r"usd": "$#,##0",
    r"soc|share|floor$": "0.0%",
    r"failure_rate": "0.00%",
    r"_pu$|jain": "0.0000",
    r"_(kw|kwh|kwh_per_year|kva|pct|min)$": "#,##0.0",
    r"(^|_)km$": "#,##0.00",
}


@collector_paused()
def write_workbook(result: Result, path: Path) -> None:
    # Built in memory, so that a full disk is one plain OSError and leaves no scratch files.
    content, long_sheets = io.BytesIO(), list[LongSheet]()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        writer = SheetWriter(book)
        if has_several_days(result):
            day = busiest_day(result)
            result = only_day(result, day, _BUSIEST_DAY_ONLY)
            about = [(name, f"Only the busiest day, {day}. All days are in {name}.csv.") for name in _BUSIEST_DAY_ONLY]
            writer.sheet("about", ("sheet", "holds"), about)
        writer.sheet("summary", ("key", "value"), _pairs(result.summary))
        for name, frame in result.tables.items():
            for part, start in enumerate(range(0, max(len(frame), 1), SHEET_ROWS), 1):
                by_column = [values.tolist() for _, values in frame[start : start + SHEET_ROWS].items()]
                writer.columns(name if part == 1 else f"{name} {part}", list(frame), by_column, long_sheets)
        writer.sheet("scenario", ("key", "value"), _pairs(result.scenario))
    path.write_bytes(with_rows(content.getvalue(), long_sheets) if long_sheets else content.getvalue())


def _pairs(values: Any) -> list[tuple[str, Any]]:
    """A row for each value, and for each member of a list."""
    flat = flatten(values)
    return [(key, item) for key, value in flat.items() for item in (value if isinstance(value, list) else [value])]


class SheetWriter:
    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self.book = book
        self.header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#e3f1f0"})
        self.quoted = book.add_format({"quote_prefix": True})  # stays text even when the cell is edited
        self.left = book.add_format({"align": "left"})
        sign = "$" if display().sign == "$" else '"{}"'.format(display().sign.replace('"', ""))
        codes = {pattern: code.replace("$", sign) for pattern, code in _NUMBER_FORMATS.items()}
        self.numbers = {pattern: book.add_format({"num_format": code}) for pattern, code in codes.items()}

    def sheet(self, name: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        self.columns(name, columns, [[row[column] for row in rows] for column in range(len(columns))])

    def columns(
        self,
        name: str,
        columns: Sequence[str],
        by_column: Sequence[list[Any]],
        long_sheets: list[LongSheet] | None = None,
    ) -> None:
        """Given `long_sheets`, most of a long and plain table is left to `with_rows`."""
        rows = len(by_column[0]) if by_column else 0
        is_long = long_sheets is not None and rows >= LONG_ROWS and all(map(is_plain, by_column))
        first, styles = rows if is_long else 1, []
        sheet = self.book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, rows, max(len(columns) - 1, 0))
        for column, (title, values) in enumerate(zip(columns, by_column, strict=True)):
            style = next((style for pattern, style in self.numbers.items() if re.search(pattern, title)), None)
            longest = max((len(value) for value in values[:500] if isinstance(value, str)), default=0)
            sheet.set_column(column, column, min(max(len(title) + 4, longest + 2, 12), 70))
            sheet.write_string(0, column, title, self.header)
            styles.append(self.left if title == "value" else style)
            if is_long:  # so that the last row, and each style, are in the workbook
                sheet.write_blank(first, column, None, styles[-1] or self.left)
            self._column(sheet, first, column, values[first - 1 :], styles[-1])
        if is_long and long_sheets is not None:
            long_sheets.append(LongSheet(len(self.book.worksheets()), [values[:-1] for values in by_column], styles))

    def _column(self, sheet: Any, first: int, column: int, values: Sequence[Any], number_style: Any) -> None:
        """Most cells are plain numbers, or a few texts many times over, and these take a short way."""
        texts = {value for value in values if type(value) is str}
        plain = {text for text in texts if text[:1].isalnum() and text.isprintable() and len(text) <= _CELL_CHARACTERS}
        for row, value in enumerate(values, first):
            if type(value) is float and math.isfinite(value):
                sheet.write_number(row, column, value, number_style)
            elif type(value) is str and value in plain:
                sheet.write_string(row, column, value)
            else:
                self._cell(sheet, row, column, value, number_style)

    def _cell(self, sheet: Any, row: int, column: int, value: Any, number_style: Any) -> None:
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value, number_style)
        elif missing(value) or value == "":
            return
        elif isinstance(value, int | float):
            sheet.write_number(row, column, value, number_style)
        elif (text := clean(setting(value))[:_CELL_CHARACTERS]).startswith("<r>") and text.endswith("</r>"):
            sheet.write_rich_string(row, column, "<", "r", text[2:])  # XlsxWriter would take it whole for its own XML
        else:
            sheet.write_string(row, column, text, self.quoted if text.startswith(("=", "+", "-", "@")) else None)
