"""Cells as people type them: `12,5`, `1 200`, `12 3/8"`, `1.2 kg`, `Yes`."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

from cartonist.datasets.headers import UNIT_NAMES
from cartonist.problem.errors import FieldError, shown

DecimalMark = Literal[".", ","]
Marks = frozenset[str]
"""The marks that, before exactly three digits, are known to be decimal."""

_VALUE = re.compile(r"([-+]?[\d.,](?:[\d.,'/ -]*[\d.])?(?:[eE][-+]?\d{1,3})?) ?([^\d]*)")
_FRACTION = re.compile(r"(?:(\d+)[ -]+)?(\d+) ?/ ?(\d+)")
_THREE_DIGITS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"(\d{1,3}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_YES = {"1", "true", "t", "yes", "y", "x", "on", "✓", "✔", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sim", "1.0"}
_NO = {"0", "false", "f", "no", "n", "off", "-", "nein", "falsch", "non", "faux", "nej", "nee", "não", "0.0"}


def decimal_marks(cells: Iterable[Any], semicolons: bool) -> Marks:
    """What a file's own numbers show about its decimal mark.

    A comma counts as decimal only if some cell proves it (`12,5`) and none proves a point. A point counts as decimal
    unless the file speaks against it, by such a comma or by having semicolons between its cells.
    """
    proven = set()
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit() and (found := _VALUE.fullmatch(cell.strip())):
            number = found[1].lstrip("+-")
            if _PLAIN.fullmatch(number) and not _THREE_DIGITS.fullmatch(number):
                proven |= set(number) & {".", ","}
    if len(proven) == 1:
        return frozenset(proven)
    return frozenset() if proven or semicolons else frozenset(".")


def parse_number(field: str, cell: Any, marks: Marks, stated: DecimalMark | None) -> tuple[Fraction, str | None]:
    """A cell's number and the unit written after it. `stated` is the decimal mark, if the user named one."""
    if isinstance(cell, bool) or not isinstance(cell, str | int | float | Decimal):
        raise FieldError(field, f"must be a number, not {shown(cell)}")
    text = str(cell)
    if not isinstance(cell, str):
        marks, stated = frozenset("."), None
    elif not text.isascii():
        # A space first, or "12½" would become "121/2".
        text = unicodedata.normalize("NFKC", re.sub("(?<=\\d)(?=[¼-¾⅐-⅞])", " ", text.replace("″", '"')))
        text = text.translate({0x2044: "/", 0x2212: "-", 0x2019: "'"})
    text = text.strip().strip("$€£").strip()
    found = _VALUE.fullmatch(text) if len(text) < 100 else None
    unit = found[2].strip(" .").casefold() if found else ""
    if found is None or (unit and unit not in UNIT_NAMES):
        raise FieldError(field, f"must be a number, not {shown(str(cell))}")
    sign = -1 if found[1].startswith("-") else 1
    return sign * _magnitude(field, found[1].lstrip("+-"), marks, stated), UNIT_NAMES.get(unit)


def _magnitude(field: str, text: str, marks: Marks, stated: DecimalMark | None) -> Fraction:
    if _THREE_DIGITS.fullmatch(text):
        decimal, thousands = text.replace(",", "."), text[:-4] + text[-3:]
        if stated is None and text[-4] not in marks:
            cause = f"is {text!r}, which could be {Decimal(decimal).normalize():f} or {thousands}"
            raise FieldError(field, f"{cause}; write it plainly, or name the decimal mark with --decimal")
        return Fraction(decimal if stated in (None, text[-4]) else thousands)
    if _PLAIN.fullmatch(text):
        return Fraction(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return Fraction(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    if (fraction := _FRACTION.fullmatch(text)) and int(fraction[3]):
        return int(fraction[1] or 0) + Fraction(int(fraction[2]), int(fraction[3]))
    raise FieldError(field, f"must be a number, not {shown(text)}")


def parse_flag(field: str, cell: Any) -> bool:
    word = str(cell).strip().casefold()
    if word not in _YES and word not in _NO:
        raise FieldError(field, f"must be yes or no, not {shown(cell)}")
    return word in _YES


def parse_text(cell: Any) -> Any:
    """An id as typed, less outer spaces and a spreadsheet's ways of marking text. Other values pass through."""
    if isinstance(cell, Decimal | float):
        return str(cell)
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if text.startswith('="') and text.endswith('"') and '"' not in text[2:-1]:
        text = text[2:-1]
    elif text[:2] in ("'=", "'+", "'-", "'@"):
        text = text[1:]
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _as_text(value: Any) -> Any:
    """A value for a CSV file, marked so that no spreadsheet runs it as a formula. `parse_text` undoes the mark."""
    return "'" + value if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Rows as CSV in which text stays text. Lines end in CR LF, so that a cell holding either is quoted."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in rows)
    return text.getvalue()
