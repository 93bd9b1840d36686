"""The user's own names for columns: from `--columns`, which serves every file, and from a shop file."""

import copy
import re
from collections.abc import Iterable, Mapping

from cartonist.formats.fields.schemas import FIELDS, NOTES, ROLES
from cartonist.formats.fields.vocabulary import squeezed
from cartonist.problem.errors import InputError, shown, suggestion


class ColumnNames:
    def __init__(self, names: Mapping[str, str] | None = None) -> None:
        self.fields: dict[str, str] = {}
        """By header."""
        self.absent: set[str] = set()
        """Fields that the user says no column holds."""
        self.denied_everywhere = self.absent
        """Those of them that a flag names. A copy for one table keeps this set, and gets its own `absent`."""
        self.saved: dict[str, str] = {}
        """The header of each field, as a shop file gives it for one table."""
        self.headers: dict[str, str] = {}
        """As the user wrote them, by their spelling without case or punctuation."""
        for first, second in (names or {}).items():
            self._add(first, second)

    def _add(self, first: str, second: str) -> None:
        """Either side may be the field."""
        field, header = (first, second) if _field_likeness(first) >= _field_likeness(second) else (second, first)
        if not _field_likeness(field):
            raise InputError(f"columns: neither side of {first}={second} is a field; {suggestion(first, FIELDS)}")
        if header.strip():
            self.fields[squeezed(header)] = field.strip().lower()
            self.headers[squeezed(header)] = header
        else:
            self.absent.add(field.strip().lower())

    @classmethod
    def parse(cls, options: Iterable[str]) -> "ColumnNames":
        """From `field=header` pairs with commas between. A field may be named once for each file."""
        names = cls()
        for pair in (pair for option in options for pair in re.split(r",(?=[^,=]+=)", option)):
            first, equals, second = pair.partition("=")
            if not equals:
                raise InputError(f"--columns takes field=header pairs, such as quantity=Menge, not {shown(pair)}")
            names._add(first, second)
        return names

    def with_saved(self, saved: Mapping[str, str]) -> "ColumnNames":
        """These names, and below them those of a shop file."""
        names = copy.copy(self)
        names.absent = self.absent | {field for field, header in saved.items() if not header}
        names.saved = {field: header for field, header in saved.items() if field not in names.absent}
        return names

    def as_given(self) -> dict[str, str]:
        """A mapping that builds these names again."""
        return self.fields | dict.fromkeys(self.absent, "")

    def named_among(self, *spellings: str) -> str | None:
        """The first of a header's spellings that these names give a field."""
        return next((spelling for spelling in spellings if spelling in self.fields), None)

    def saved_field_of(self, header: str) -> str | None:
        """A header that differs only in case or punctuation counts, unless the shop file has it to the letter."""
        fields = [field for field, saved in self.saved.items() if squeezed(saved) == squeezed(header)]
        return min(fields, key=lambda field: self.saved[field] != header, default=None)


def _field_likeness(text: str) -> int:
    """Some fields, such as `title` and `status`, are also likely headers."""
    word = text.strip().lower()
    if word not in FIELDS:
        return 0
    if word in ROLES or word in ("handle", "line_weight", "postage"):
        return 1 + (word == "size")
    return 2 if word in NOTES else 3
