"""The rows of long, plain tables as a workbook's XML. That is several times faster than XlsxWriter, cell by cell."""

import io
import itertools
import math
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from xlsxwriter.format import Format

from beb_scenarios.report.words import clean

_PLAIN, _LONGEST_TEXT = {"float", "int", "str", "NoneType", "NAType"}, 255


class LongSheet(NamedTuple):
    """What is left to write of a sheet that has its header and its last row."""

    number: int  # from 1
    columns: Sequence[Sequence[Any]]
    styles: Sequence[Format | None]  # of each column's numbers


def is_plain(values: Sequence[Any]) -> bool:
    """Whether a column holds only numbers, blanks, and text that needs no more care than XML's escapes."""
    kinds = {kind.__name__ for kind in set(map(type, values))}
    return kinds <= _PLAIN and all(_is_plain_text(value) for value in set(values) if type(value) is str)


def _is_plain_text(text: str) -> bool:
    is_clean = text.isprintable() and text == clean(text).strip() and "_x" not in text
    return not text or (text[0].isalnum() and is_clean and len(text) <= _LONGEST_TEXT)


def with_rows(workbook: bytes, sheets: Sequence[LongSheet]) -> bytes:
    by_part, whole = {f"xl/worksheets/sheet{sheet.number}.xml": sheet for sheet in sheets}, io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as parts, zipfile.ZipFile(whole, "w") as archive:
        for part in parts.infolist():
            content = parts.read(part)
            if sheet := by_part.get(part.filename):
                last = content.rindex(b"<row ")
                content = b"".join([content[:last], _rows(sheet).encode(), content[last:]])
            archive.writestr(part, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return whole.getvalue()


def _rows(sheet: LongSheet) -> str:
    columns = itertools.starmap(_cells, zip(sheet.columns, sheet.styles, strict=True))
    rows = enumerate(map("".join, zip(*columns, strict=True)), 2)
    return "".join([f'<row r="{row}">{cells}</row>' for row, cells in rows])


def _cells(values: Sequence[Any], style: Format | None) -> Iterator[str]:
    """A cell needs no address if it follows the one before, so equal values can share their text."""
    styled = f' s="{style.xf_index or 0}"' if style else ""
    cells = {
        value: f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        if type(value) is str
        else f"<c{styled}><v>{value:.16G}</v></c>"
        for value in set(values)
        if (math.isfinite(value) if type(value) in (float, int) else type(value) is str and value)
    }
    return map(cells.get, values, itertools.repeat("<c/>"))
