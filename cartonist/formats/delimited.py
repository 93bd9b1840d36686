"""Delimited text as numbered rows of cells."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from cartonist.disk.files import StrPath
from cartonist.problem import InputError

Rows = Iterator[tuple[int, list[Any]]]

DELIMITERS = (",", ";", "\t", "|")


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
