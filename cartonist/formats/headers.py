"""Which column is which: headers in any case, spacing and language, and the units written in them."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cartonist.formats.schemas import FIELDS, LENGTHS, NOTES, SIDES, WEIGHTS, Schema
from cartonist.formats.vocabulary import PLATFORMS, UNIT_NAMES, WORDS, may_hold, mentions, ranks_of, squeezed, words_of
from cartonist.problem.errors import InputError, shown, suggestion
from cartonist.problem.order import OUTER_SIDES
from cartonist.problem.units import GRAMS, MILLIMETRES

_STAND_INS = {"depth": ranks_of("depth"), "size": ranks_of("size")}
_WEIGHT_WORDS = frozenset(ranks_of("weight")) | {"weights"}
_LENGTH_WORDS = frozenset(name for name in ranks_of(*SIDES, "depth", "size") if not name.isascii() or len(name) > 2)
_MEASURE_WORDS = _LENGTH_WORDS | _WEIGHT_WORDS
_LOOSE_TITLES = WORDS["loose_titles"]
_QUALIFIERS = ("inner", "outer", "packaged")
_KEYS = ("sku", "name", "order", "carton")
_COMMON_WORDS = ("kind", "id", "group", "zone", "objective", "vertical")
"""A header that is only like one of these, as `Product group` is, means something else."""
_AXES = re.compile(r"\b([lwhdbt]) ?[x×*] ?([lwhdbt]) ?[x×*] ?([lwhdbt])\b")

# What is added to a name's own rank.
OWN_NAME, PLATFORM_NAME, PREFERRED_SET, WITHOUT_FILLER = -3000, -2000, -1000, 100


class Column(NamedTuple):
    position: int
    header: str
    unit: str | None
    unit_at: int | None = None
    """The column that gives each row's unit."""
    shares_unit: bool = False
    """That column does not say what it measures, and may also hold such units as `pcs`."""
    part: int | None = None
    """Which of the three numbers in its cell."""


class ColumnNames:
    """The user's own names for columns. One set serves all the files of a command."""

    def __init__(self, names: Mapping[str, str] | None = None) -> None:
        self.fields: dict[str, str] = {}
        self.absent: set[str] = set()
        """Fields that the user says no column holds."""
        self._unused: dict[str, str] = {}
        for first, second in (names or {}).items():
            self._add(first, second)

    def _add(self, first: str, second: str) -> None:
        # A note such as `title` is also a likely header, so it is the field only if the other side is none.
        is_field = [
            side.strip().lower() in FIELDS and 1 + (side.strip().lower() not in (*NOTES, "size"))
            for side in (first, second)
        ]
        field, header = (first, second) if is_field[0] >= is_field[1] else (second, first)
        if not any(is_field):
            raise InputError(f"columns: neither side of {first}={second} is a field; {suggestion(first, FIELDS)}")
        if header.strip():
            self.fields[squeezed(header)], self._unused[squeezed(header)] = field.strip().lower(), header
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

    def as_given(self) -> dict[str, str]:
        """A mapping that builds these names again."""
        return self.fields | dict.fromkeys(self.absent, "")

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


class _Header(NamedTuple):
    text: str
    words: list[str]
    unit: str | None


def match_headers(headers: Sequence[object], schema: Schema, names: ColumnNames, bands: Sequence[str] = ()) -> Match:
    """Find each field's column. What is missing, doubled, likely misspelt or likely meant is a fault, never a guess.

    `bands` gives for each column the text that stands over it and its neighbours, such as `Inner size (cm)`.
    """
    left = {
        at: _Header(own.strip(), *split_unit(own))
        for at, own in enumerate(headers)
        if isinstance(own, str) and own.strip()
    }
    spellings = {squeezed(header.text) for header in left.values()}
    platform = {header: field for own in PLATFORMS if own.has <= spellings for header, field in own.fields.items()}
    claims: dict[str, list[tuple[int, Column]]] = {}
    for at, (text, words, unit) in left.items():
        band = bands[at] if at < len(bands) else ""
        field, rank = names.field_of(squeezed(text), "".join(words)), OWN_NAME
        field = "carton" if field == "name" and "carton" in schema.headers else field
        if field not in schema.headers and field != "size":
            field, rank = platform.get(squeezed(text)), PLATFORM_NAME
            if field not in schema.headers:
                field, rank = _known_as(text, band, schema)
        if field and (field not in names.absent or rank == OWN_NAME):
            claims.setdefault(field, []).append(
                (rank, Column(at, text, unit or unit_in(band, field.removeprefix("outer_"))))
            )

    _let_others_stand_in(claims, schema, "")
    _let_others_stand_in(claims, schema, "outer_")
    columns, faults = {}, []
    for field, claim in claims.items():
        (rank, columns[field]), *others = sorted(claim, key=lambda own: (own[0], own[1].position))
        if others and others[0][0] == rank and field not in NOTES:
            both = f"both {shown(columns[field].header)} and {shown(others[0][1].header)} give the {field}"
            faults.append(f'{both}; choose with --columns "{field}={columns[field].header}"')
        faults += _unit_faults(field, columns[field])
    sets = {
        PLATFORM_NAME < min(claims[side])[0] < PREFERRED_SET / 2
        for side in SIDES
        if side in claims and min(claims[side])[0] > PLATFORM_NAME
    }
    if len(sets) > 1:
        faults.append(f"some sides are the {schema.preferred} ones and some are not; name all three with --columns")
    used = {column.position: left[column.position] for column in columns.values()}
    left = {at: header for at, header in left.items() if at not in used}
    if "title" in schema.headers and "title" not in (*columns, *names.absent):
        titles = _LOOSE_TITLES if "order" in schema.headers else {*_LOOSE_TITLES, "name"}
        if (at := next((at for at, header in left.items() if squeezed(header.text) in titles), -1)) >= 0:
            columns["title"] = Column(at, left.pop(at).text, None)
    for field in (*LENGTHS, *WEIGHTS):
        if field in columns and (unit_at := _unit_column(field, columns[field], left)) is not None:
            shared = not mentions(left[unit_at].words, _MEASURE_WORDS)
            columns[field] = columns[field]._replace(unit_at=unit_at, shares_unit=shared)
    left = {at: header for at, header in left.items() if at not in {column.unit_at for column in columns.values()}}
    faults += _left_over_faults(left.values(), columns, schema, names)
    if missing := [field for field in schema.required if field not in columns]:
        faults.insert(0, f"{', '.join(map(repr, missing))} {'is' if len(missing) == 1 else 'are'} missing")
    return Match(columns, [header.text for header in left.values()], faults)


@functools.lru_cache(maxsize=4096)
def _known_as(header: str, band: str, schema: Schema) -> tuple[str | None, int]:
    """The field that a header names, and how sure that is: lower is surer."""
    known = {**schema.headers, **(_STAND_INS if "length" in schema.headers else {})}
    words = split_unit(header)[0]
    words = words[2:] if len(words) > 2 and words[0] == "order" and words[1] in ("line", "lines") else words
    qualifiers, bare = _without_qualifiers(words)
    qualifiers |= _without_qualifiers(words_of(band))[0]
    plain = ["".join(word for word in own if word not in WORDS["filler"]) for own in (words, bare)]
    for penalty, spelling in ((0, "".join(words)), (WITHOUT_FILLER, plain[0]), (WITHOUT_FILLER, plain[1])):
        for field, ranks in known.items():
            if spelling not in ranks or (penalty and field in (*_KEYS, *_COMMON_WORDS)):
                continue
            measured = field in (*SIDES, "weight", *_STAND_INS)
            if measured and "outer" in qualifiers and schema.preferred == "inner":
                return None if field == "weight" else f"outer_{field}", ranks[spelling]
            if measured and qualifiers & {schema.preferred}:
                return field, PREFERRED_SET + ranks[spelling]
            if measured or spelling == plain[0] or not penalty or qualifiers == {"inner"}:
                return field, penalty + ranks[spelling]
    return None, 0


def _without_qualifiers(words: list[str]) -> tuple[set[str], list[str]]:
    """Which of _QUALIFIERS the words have, also as the start of a compound such as `Innenlänge`, and the rest."""
    found, bare = set(), []
    for word in words:
        starts = [
            (len(own), kind)
            for kind in _QUALIFIERS
            for own in WORDS[kind]
            if word == own or (word.startswith(own) and word[len(own) :] in _MEASURE_WORDS)
        ]
        length, kind = max(starts, default=(0, ""))
        found |= {kind} - {""}
        bare += [word[length:]] if word[length:] else []
    return found, bare


def _let_others_stand_in(claims: dict[str, list[tuple[int, Column]]], schema: Schema, prefix: str) -> None:
    depths, sizes = claims.pop(prefix + "depth", []), claims.pop(prefix + "size", [])
    sides = [prefix + side for side in SIDES]
    best = {side: min(claims[side])[0] if side in claims else 10**6 for side in sides}
    if depths and sum(side not in claims for side in sides) == 1:
        claims[max(sides, key=best.__getitem__)] = depths
    elif depths and min(depths)[0] < 0 and sum(rank < 0 for rank in best.values()) == 2:
        claims[max(sides, key=best.__getitem__)] += depths
    # Beside a product table, a line's size is more likely a garment's than a parcel's.
    wanted = [(rank, column) for rank, column in sizes if rank == OWN_NAME or not schema.has_products]
    if (
        wanted
        and "length" in schema.headers
        and (min(best.values()) == 10**6 or min(wanted)[0] < 0 <= min(best.values()))
    ):
        for side in SIDES:
            claims[prefix + side] = [(rank, own._replace(part=_part_of(side, own.header))) for rank, own in wanted]


def _part_of(side: str, header: str) -> int:
    """Where a side stands in a cell. Only the height's place matters, which a header such as `W x H x D` gives."""
    axes = _AXES.search(header.casefold())
    height = axes.groups().index("h") if axes and "h" in axes.groups() else 2
    return [*(part for part in range(3) if part != height), height][SIDES.index(side)]


def _unit_column(field: str, column: Column, left: Mapping[int, _Header]) -> int | None:
    """Of the columns of units that could be this field's, the one most alike in name, and then the next after it."""
    own, other = (_WEIGHT_WORDS, _LENGTH_WORDS) if field in WEIGHTS else (_LENGTH_WORDS, _WEIGHT_WORDS)
    named, found = set(words_of(column.header)), []
    for at, (_, words, _) in left.items():
        if mentions(words, WORDS["unit"]) and not mentions(words, other):
            specific = mentions(words, own)
            if specific or (not column.unit and set(words) <= WORDS["unit"] | {"of", "measure", "measurement"}):
                rest = set(words) - WORDS["unit"]
                if specific and words[0] in WORDS["unit"] and len(words) == 2:
                    continue  # `unit weight` is a weight
                found.append((not specific, -len(named & rest), at < column.position, abs(at - column.position), at))
    return min(found)[-1] if found else None


def _left_over_faults(
    left: Iterable[_Header], columns: Mapping[str, Column], schema: Schema, names: ColumnNames
) -> list[str]:
    absent = [field for field in schema.headers if field not in (*columns, *NOTES, *names.absent)]
    # Beside a product table, only the quantity has nowhere else to come from.
    wanted = [field for field in absent if field == "quantity" or not schema.has_products]
    distinctive, faults = [field for field in absent if field not in (*_COMMON_WORDS, *OUTER_SIDES)], []
    for text, words, _ in left:
        word = "".join(words)
        meant = difflib.get_close_matches(word, distinctive, n=1, cutoff=0.82)
        if {"empty_weight", "max_weight"} <= set(absent) and word in _WEIGHT_WORDS:
            faults.append(f"{shown(text)} could be the empty_weight or the max_weight; name it as one")
        elif meant and "".join(meant[0].split("_")) not in word.removesuffix("s")[1:]:
            faults.append(f"{shown(text)} is unknown; did you mean {meant[0]!r}?")
        elif field := next((field for field in wanted if may_hold(field, words)), None):
            settle = f'if so give --columns "{field}={text}", and if not --columns {field}='
            faults.append(f"{shown(text)} may be the {field}; {settle}")
    return faults


def _unit_faults(field: str, column: Column) -> list[str]:
    known = units_for(field)
    if not known or column.unit is None or column.unit in known:
        return []
    return [f"{shown(column.header)} has the unit {shown(column.unit)}; {field} takes {', '.join(known)}"]


def units_for(field: str) -> Mapping[str, object]:
    return MILLIMETRES if field in (*LENGTHS, *_STAND_INS) else GRAMS if field in WEIGHTS else {}


def unit_in(text: str, field: str) -> str | None:
    """The one unit for this field that a band or a title names: alone, in brackets, or beside a word for a measure."""
    words = re.findall(r"[^\W_]+", text.casefold())
    if not (len(words) == 1 or "(" in text or "[" in text or mentions(words_of(text), _MEASURE_WORDS | WORDS["unit"])):
        return None
    # `in` is a unit only where no word follows it, and a unit after a number belongs to that number.
    named = [
        UNIT_NAMES.get(word)
        for before, word in zip(["", *words], words, strict=False)
        if not before[-1:].isdigit() and (word != "in" or re.search(r"\bin\b\W*([,;/)\]]|$)", text.casefold()))
    ]
    units = {unit for unit in named if unit in units_for(field)}
    return units.pop() if len(units) == 1 else None


def split_unit(header: str) -> tuple[list[str], str | None]:
    """A header's words, and the unit at its end: anything in brackets, or a last word that names one."""
    text = unicodedata.normalize("NFKC", header)
    if (axes := _AXES.search(text.casefold())) and len(text) == len(text.casefold()):
        words, unit = split_unit(text[: axes.start()] + text[axes.end() :])
        return words or ["dimensions"], unit
    if bracketed := re.fullmatch(r"(.*?)[(\[]([^()\[\]]*)[)\]][\s:*]*", text, re.DOTALL):
        note = bracketed[2].casefold().strip(" .,").removeprefix("in ").strip()
        words, unit = split_unit(bracketed[1])
        inside = words_of(note)
        if note in UNIT_NAMES:
            return words, UNIT_NAMES[note]
        if any(word in WORDS[kind] for word in inside for kind in _QUALIFIERS) or note.startswith("- "):
            return [*words, *(word for word in inside if word not in UNIT_NAMES)], unit or next(
                filter(None, map(UNIT_NAMES.get, inside)), None
            )
        return words, unit if note in WORDS["filler"] or not note else note
    words = words_of(text)
    if len(words) > 1 and words[-1] in UNIT_NAMES:
        return words[:-1], UNIT_NAMES[words[-1]]
    if joined := re.fullmatch(r"(.*(?:length|width|height|depth|weight|[^\x00-\x7f]))([a-z]+)", "".join(words)):
        is_unit = joined[2] in UNIT_NAMES and (joined[1].isascii() or ord(joined[1][-1]) > 0x2E80)
        return ([joined[1]], UNIT_NAMES[joined[2]]) if is_unit else (words, None)
    return words, None
