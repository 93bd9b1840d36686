"""Which column is which: headers in any case and spacing, their synonyms, and the units written in them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cartonist.datasets.schemas import FIELDS, SIDES, WEIGHTS, Schema
from cartonist.problem.errors import InputError, shown, suggestion
from cartonist.problem.units import GRAMS, MILLIMETRES

_SPELLINGS = {
    "mm": "millimeter millimeters millimetre millimetres",
    "cm": "cms centimeter centimeters centimetre centimetres",
    "m": "meter meters metre metres",
    "in": 'inch inches " ″ ”',
    "ft": "foot feet '",
    "g": "gr gram grams gramm grammes",
    "kg": "kgs kilo kilos kilogram kilograms",
    "oz": "ounce ounces",
    "lb": "lbs pound pounds",
}
UNIT_NAMES = {unit: unit for unit in (*MILLIMETRES, *GRAMS)} | {
    spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()
}


_FILLER = {"item", "product", "unit", "inner", "inside", "internal", "carton", "box", "per", "in"}


class Column(NamedTuple):
    position: int
    header: str
    unit: str | None


class ColumnNames:
    """The user's own names for columns. One set serves all the files of a command."""

    def __init__(self, names: Mapping[str, str] | None = None) -> None:
        self.fields: dict[str, str] = {}
        self._unused: dict[str, str] = {}
        for first, second in (names or {}).items():
            field, header = (first, second) if first.strip().lower() in FIELDS else (second, first)
            if field.strip().lower() not in FIELDS:
                raise InputError(f"columns: neither side of {first}={second} is a field; {suggestion(first, FIELDS)}")
            self.fields[_squeezed(header)] = field.strip().lower()
            self._unused[_squeezed(header)] = header

    @classmethod
    def parse(cls, options: Iterable[str]) -> "ColumnNames":
        """From `field=header` pairs with commas between. A field may be named once for each file."""
        names = cls()
        for pair in (pair for option in options for pair in re.split(r",(?=[^,=]+=)", option)):
            first, equals, second = pair.partition("=")
            if not equals:
                raise InputError(f"--columns takes field=header pairs, such as quantity=Menge, not {shown(pair)}")
            one = cls({first: second})
            names.fields |= one.fields
            names._unused |= one._unused
        return names

    def field_of(self, *spellings: str) -> str | None:
        for spelling in spellings:
            if spelling in self.fields:
                self._unused.pop(spelling, None)
                return self.fields[spelling]
        return None

    def check_all_used(self) -> None:
        if self._unused:
            raise InputError(f"--columns: no file has a column {shown(next(iter(self._unused.values())))}")


class Match(NamedTuple):
    columns: dict[str, Column]
    ignored: list[str]
    faults: list[str]


def match_headers(headers: Sequence[object], schema: Schema, names: ColumnNames) -> Match:
    """Find each field's column. What is missing, doubled or likely misspelt is a fault, never a guess."""
    claims: dict[str, list[tuple[int, Column]]] = {}
    strangers: dict[int, str] = {}
    for position, header in enumerate(headers):
        if not isinstance(header, str) or not header.strip():
            continue
        words, unit = _split_unit(header)
        field, rank = names.field_of(_squeezed(header), "".join(words)), -1
        if field == "name" and "carton" in schema.headers:
            field = "carton"
        if field not in schema.headers:
            field, rank = _known_as(words, schema)
        strangers[position] = "".join(words)
        if field:
            claims.setdefault(field, []).append((rank, Column(position, header.strip(), unit)))

    absent_sides = [side for side in SIDES if side not in claims]
    if "depth" in claims and len(absent_sides) == 1:
        claims[absent_sides[0]] = claims["depth"]
    claims.pop("depth", None)
    columns, faults = {}, []
    for field, claim in claims.items():
        (rank, columns[field]), *others = sorted(claim)
        del strangers[columns[field].position]
        if others and others[0][0] == rank:
            faults.append(f"both {shown(columns[field].header)} and {shown(others[0][1].header)} give the {field}")
        faults += _unit_faults(field, columns[field])
    absent = [field for field in schema.headers if field not in columns]
    for position, word in strangers.items():
        meant = difflib.get_close_matches(word, absent, n=1, cutoff=0.82)
        if word in schema.unclear and not {"empty_weight", "max_weight"} & set(columns):
            faults.append(f"{shown(headers[position])} could be the empty_weight or the max_weight; name it as one")
        elif meant and "".join(meant[0].split("_")) not in word.removesuffix("s")[1:]:
            faults.append(f"{shown(headers[position])} is unknown; did you mean {meant[0]!r}?")
    if missing := [field for field in schema.required if field not in columns]:
        faults.insert(0, f"{', '.join(map(repr, missing))} {'is' if len(missing) == 1 else 'are'} missing")
    return Match(columns, [str(headers[position]).strip() for position in strangers], faults)


def _known_as(words: list[str], schema: Schema) -> tuple[str | None, int]:
    """The field that these words name, and how sure that is: lower is surer."""
    plain = "".join(word for word in words if word not in _FILLER)
    for penalty, spelling in ((0, "".join(words)), (100, plain)):
        for field, headers in schema.headers.items():
            if spelling in headers.split() and (penalty == 0 or field not in ("sku", "name", "order", "carton")):
                return field, penalty + headers.split().index(spelling)
    return ("depth", 0) if plain in ("depth", "d") and "length" in schema.headers else (None, 0)


def _unit_faults(field: str, column: Column) -> list[str]:
    known = MILLIMETRES if field in SIDES else GRAMS if field in WEIGHTS else None
    if known is None or column.unit is None or column.unit in known:
        return []
    return [f"{shown(column.header)} has the unit {shown(column.unit)}; {field} takes {', '.join(known)}"]


def _split_unit(header: str) -> tuple[list[str], str | None]:
    """A header's words, and the unit at its end: anything in brackets, or a last word that names one."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header)).casefold()
    if bracketed := re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]][\s:*]*", text, re.DOTALL):
        note = bracketed[2].strip(" .").removeprefix("in ").strip()
        words, unit = _split_unit(bracketed[1])
        return words, unit if note in _FILLER - {"in"} or not note else UNIT_NAMES.get(note, note)
    words = re.findall(r"[^\W_]+", text)
    if len(words) > 1 and words[-1] in UNIT_NAMES:
        return words[:-1], UNIT_NAMES[words[-1]]
    if joined := re.fullmatch(r"(.*(?:length|width|height|depth|weight))(.+)", "".join(words)):
        return ([joined[1]], UNIT_NAMES[joined[2]]) if joined[2] in UNIT_NAMES else (words, None)
    return words, None


def _squeezed(header: str) -> str:
    return "".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold()))
