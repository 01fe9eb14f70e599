"""What a sheet's XML tells and its values do not: hidden rows, and formulas with no result."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import iterparse

Place = tuple[int, int]

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b[^>]* hidden="(?:1|true)"')
_NOT_FINITE = re.compile(rb'(<c(?: [rs]="\w+")*)(?: t="n")?((?: s="\d+")? ?><v>-?(?i:nan|inf))')


def hidden_rows(xml: bytes) -> list[int]:
    """List the rows that a filter, or the user, has hidden."""
    if not _HIDDEN_ROW.search(xml):
        return []
    return [number for number, row in _rows(xml) if row.get("hidden") in ("1", "true")]


def uncomputed_formulas(xml: bytes, workbook_xml: bytes) -> dict[Place, str]:
    """Return the formulas that have no stored result, by row and column.

    A program that cannot compute stores no result, or else stores 0 throughout and asks for the
    workbook to be calculated on loading. A result of "" is stored as empty text.
    """
    from openpyxl.utils import coordinate_to_tuple

    if not _FORMULA.search(xml):
        return {}
    formulas, empty, results = {}, set(), defaultdict(set)
    for number, row in _rows(xml):
        column = 0
        for cell in row:
            column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
            if (formula := cell.findtext("{*}f")) is not None:
                formulas[number, column] = formula
                results[column].add(result := cell.findtext("{*}v"))
                if result is None or (not result and cell.get("t") != "str"):
                    empty.add((number, column))
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', workbook_xml)
    zeros = {column for column, found in results.items() if stale and found <= {"0", "0.0"}}
    return {at: formula for at, formula in formulas.items() if at in empty or at[1] in zeros}


def _rows(xml: bytes) -> Iterator[tuple[int, Any]]:
    number = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            number = int(element.get("r", number + 1))
            yield number, element
            element.clear()


def with_nan_as_text(raw: bytes) -> bytes:
    """Mark as text the NaN that some programs store as a number, which openpyxl cannot read."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if not any(re.search(rb"<v>-?(?i:nan|inf)", xml) for xml in members.values()):
        return raw
    mended = io.BytesIO()
    with zipfile.ZipFile(mended, "w") as archive:
        for name, xml in members.items():
            archive.writestr(name, _NOT_FINITE.sub(rb'\1 t="str"\2', xml))
    return mended.getvalue()
