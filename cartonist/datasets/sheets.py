"""Delimited text and workbooks as numbered rows of cells."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from cartonist.datasets.files import StrPath
from cartonist.problem import InputError, limits
from cartonist.problem.errors import shown, suggestion

Rows = Iterator[tuple[int, list[Any]]]

DELIMITERS = (",", ";", "\t", "|")
MOST_CELLS = 50_000_000


def delimited_rows(text: str, delimiter: str, path: StrPath) -> Rows:
    """Each row with the line that it starts on."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num - line > 50 or (reader.line_num > line and cells and _swallowed_rows(cells, delimiter)):
                raise InputError(f"{path}, row {line}: a quote opens here and is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: a quote is not closed, or a cell is too long ({error})") from error


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """A cell may hold line breaks, but one that holds whole rows comes from a stray quote."""
    return any(part.count(delimiter) >= max(3, len(cells) - 1) for cell in cells for part in cell.splitlines()[1:])


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_sheets(content: bytes, path: StrPath, only: str | None) -> dict[str, list[tuple[int, list[Any]]]]:
    """The rows of each sheet, or of the sheet called `only`."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_size(content, path)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        if only is not None and only not in names:
            raise InputError(f"{path}: there is no sheet {shown(only)}; {suggestion(only, names)}")
        sheets = {name: workbook.get_sheet_by_name(name) for name in names if only in (None, name)}
        return {
            name: list(enumerate(([*map(_cell, row)] for row in sheet.to_python(skip_empty_area=False)), 1))
            for name, sheet in sheets.items()
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path}: cannot be read as a workbook: {error}") from error


def _check_size(content: bytes, path: StrPath) -> None:
    """Refuse a workbook that unpacks to too much, or whose few cells span a huge rectangle."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {limits.MAX_WORKBOOK_BYTES // 10**6} MB")
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                filled = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', archive.read(member))
                letters = max((len(column), column) for column, _ in filled)[1] if filled else b""
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                if filled and columns * int(filled[-1][1]) > MOST_CELLS:
                    raise InputError(f"{path}: a sheet spans more than the limit of {MOST_CELLS:,} cells")


def _cell(value: Any) -> Any:
    """A number as the spreadsheet shows it, to 15 digits: 12.0 is 12, and 0.1 + 0.2 is 0.3."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(f"{value:.15g}")
    return value
