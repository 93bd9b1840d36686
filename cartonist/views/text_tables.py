"""Tables as text: for a terminal, and in Markdown and LaTeX. A table is a header and then lines of cells."""

import re
from collections.abc import Sequence

from cartonist.problem.errors import printable

Line = Sequence[str]

_LATEX_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
}


def aligned(table: Sequence[Line], text_columns: int = 1) -> str:
    """The first `text_columns` are set flush left, and the figures after them flush right."""
    table = [[printable(cell) for cell in line] for line in table]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for line in table:
        texts = map(str.ljust, line[:text_columns], widths)
        figures = map(str.rjust, line[text_columns:], widths[text_columns:])
        lines.append("  ".join([*texts, *figures]).rstrip())
    return "\n".join(lines)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


def markdown_table(table: Sequence[Line], text_columns: int) -> str:
    header, *lines = [[markdown_text(cell) for cell in line] for line in table]
    alignments = ["---"] * text_columns + ["---:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, alignments, *lines))


def latex_text(text: str) -> str:
    return "".join(_LATEX_ESCAPES.get(character, character) for character in printable(text))


def latex_tabular(header: Line, groups: Sequence[Sequence[Line]], text_columns: int) -> str:
    """For the package booktabs, with a rule before each group of lines."""

    def row(line: Line) -> str:
        cells = [latex_text(cell) for cell in line]
        # In a figure, a hyphen before a digit is a minus sign.
        cells[text_columns:] = [re.sub(r"(?<!\w)-(?=\d)", "$-$", cell) for cell in cells[text_columns:]]
        return " & ".join(cells) + r" \\"

    columns = "l" * text_columns + "r" * (len(header) - text_columns)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", row(header)]
    for group in groups:
        lines += [r"\midrule", *map(row, group)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])
