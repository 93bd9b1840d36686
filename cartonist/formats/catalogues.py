"""Catalogues of carton sizes: reading, writing, and the built-in one."""

import difflib
import functools
from collections.abc import Mapping, Sequence
from typing import Any

from cartonist.disk.files import StrPath
from cartonist.formats.columns.headers import known_as
from cartonist.formats.fields.schemas import CARTONS, MAILERS, SHIPMENTS
from cartonist.formats.fields.vocabulary import WORDS, squeezed
from cartonist.formats.plausibility.physics import doubt_cartons
from cartonist.formats.reading.doubts import Doubt, columns_flag, confirming_answer
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.tables.opening import take_rows
from cartonist.formats.tables.table import Table
from cartonist.formats.tables.writing import table_text
from cartonist.problem import Carton, InputError
from cartonist.problem.carton import CAPS, OUTER_SIDES
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.notices import log
from cartonist.problem.order import Catalogue, checked_catalogue
from cartonist.problem.packaging_changes import PackagingChanges, parse_machine
from cartonist.problem.packaging_kinds import LEAST_SIDES, SIDES, Kind, needs_height
from cartonist.problem.units import MILLIMETRES, converted, plain, unit_size

# The sizes of Funck and Gustavsson Waidringer (2025), in millimetres.
_BUILT_IN = {
    "B7": (120, 120, 120),
    "B12": (262, 165, 50),
    "B13": (229, 164, 115),
    "B8": (200, 150, 150),
    "B6": (330, 230, 61),
    "B15": (304, 216, 220),
    "B1": (320, 225, 250),
    "B11": (1000, 150, 150),
    "B9": (290, 290, 290),
    "B2": (440, 320, 252),
    "B14": (445, 315, 300),
    "B3": (570, 380, 380),
    "B10": (1160, 300, 300),
    "B4": (580, 380, 540),
    "B5": (780, 580, 475),
}
KIND_LIKENESS = 0.8
THICKEST_EMPTY_BAG_MM = 2
FLATNESS = 40
"""An empty bag is at least this many times as wide as it is thick. A carton in a puzzle on a grid is not."""
OPTIONAL_FIELDS = ("empty_weight", "max_weight", "cost", "stock", *OUTER_SIDES, "kind", *LEAST_SIDES, "step", *CAPS)


def built_in_cartons(unit: str = "mm") -> Catalogue:
    size = unit_size(unit, MILLIMETRES)
    return checked_catalogue(Carton(name, *(plain(side / size) for side in sides)) for name, sides in _BUILT_IN.items())


def load_cartons(path: StrPath | None, options: ReadOptions, report: ReadReport) -> Catalogue:
    """The catalogue in a file, or the built-in one if there is no file, with what a shop file changes in it."""
    catalogue = built_in_cartons(options.unit) if path is None else _read_table(path, options, report, "carton")
    if not (settings := options.packaging_changes(path)):
        return catalogue
    mailers = load_mailers(settings.mailers, options, report) if settings.mailers else ()

    def in_unit(length: float) -> float:
        return converted(length, options.shop_unit or options.unit, options.unit, MILLIMETRES)

    try:
        machine = None
        if settings.made_to_measure:
            least, most = parse_machine("made_to_measure", settings.made_to_measure)
            machine = [in_unit(side) for side in least], [in_unit(side) for side in most]
        least_height = settings.cut_to_height and in_unit(settings.cut_to_height)
        return checked_catalogue(PackagingChanges(mailers, least_height, machine).applied_to(catalogue))
    except InputError as error:
        where = path or "the built-in catalogue"
        raise InputError(f"{where}: the shop file's new packaging does not go with it: {error}") from error


def load_mailers(path: StrPath, options: ReadOptions, report: ReadReport) -> Catalogue:
    """A catalogue whose rows are mailers, unless they name another kind."""
    return _read_table(path, options, report, "mailer")


def _read_table(path: StrPath, options: ReadOptions, report: ReadReport, kind: Kind) -> Catalogue:
    cartons: dict[str, Carton] = {}

    def take(values: dict[str, Any]) -> None:
        carton = carton_of({"kind": kind} | values, options.unit)
        if cartons.setdefault(carton.name, carton) != carton:
            raise InputError(f"the name {carton.name!r} was given to another carton above; rename one of them")

    take_rows(path, CARTONS if needs_height(kind) else MAILERS, options, report, take, _choose_by_cells)
    try:
        catalogue = checked_catalogue(cartons.values())
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    reading = report.reading_of(path, CARTONS)
    doubt_cartons(catalogue, reading)
    named_pallets = [carton.name for carton in catalogue if "pallet" in carton.name.casefold().split()]
    if named_pallets and "kind" not in reading.columns:
        log.warning(
            "%s: %s is packed as a carton with walls. If it is a pallet, add a column `kind` that says so.",
            path,
            shown(named_pallets[0]),
        )
    flat = [one.name for one in catalogue if needs_height(one.kind) and _is_flat(carton_record(one), options.unit)]
    if flat:
        cause = f"{shown(flat[0])} is a carton of at most {THICKEST_EMPTY_BAG_MM} mm in height, so next to nothing fits"
        remedy = (
            f"if it is a bag, add a column `kind` that says `mailer`, or name one with {columns_flag('kind', 'HEADER')}"
        )
        reading.warn_or_stop(
            [Doubt(reading.where, flat[0], cause, remedy, (confirming_answer("cartons", flat[0], "it is a carton"),))]
        )
    return catalogue


def carton_of(values: dict[str, Any], unit: str) -> Carton:
    """From a row's fields. A kind such as `double wall` is a carton's, unless it looks like a slip for another."""
    word = squeezed(given := values.get("kind", "carton"))
    kind = "mailer" if word in WORDS["mailers"] else "pallet" if word in WORDS["pallets"] else "carton"
    if kind == "carton" and word not in WORDS["boxes"]:
        if "height" not in values or difflib.get_close_matches(word, ["mailer", "pallet"], cutoff=KIND_LIKENESS):
            raise FieldError("kind", f"is {shown(given)}; it is carton, mailer or pallet")
        _warn_of_kind(given)
    if needs_height(kind) and "height" not in values:
        raise FieldError("height", "is empty")
    values = values | {"kind": kind}
    if not needs_height(kind) and _is_flat(values, unit):
        del values["height"]
    return Carton(**values)


def _is_flat(sides: Mapping[str, Any], unit: str) -> bool:
    """Whether its height is that of an empty bag, which a table gives where it must give some."""
    if not all(side in sides for side in SIDES):
        return False
    is_thin = sides["height"] * MILLIMETRES[unit] <= THICKEST_EMPTY_BAG_MM
    return is_thin and sides["height"] * FLATNESS <= min(sides["length"], sides["width"])


@functools.lru_cache(maxsize=64)
def _warn_of_kind(kind: str) -> None:
    log.warning(
        "Packaging of the kind %s is taken for a carton. The other kinds are `mailer` and `pallet`.", shown(kind)
    )


def _choose_by_cells(table: Table) -> None:
    _kind_by_cells(table)
    _name_by_cells(table)


def _kind_by_cells(table: Table) -> None:
    """A header such as `Type` may mean anything, but to pack a pallet or a mailer as a carton would be wrong."""
    if not table.match.lacks("kind") or "name" not in table.match.columns:
        return
    other_kinds = WORDS["mailers"] | WORDS["pallets"]
    for heading in table.match.unused:
        words = set(map(squeezed, table.contents(heading.position).filled))
        if words & other_kinds and words <= other_kinds | WORDS["boxes"]:
            table.choose(heading.position, "kind")
            table.reading.infer(f"{shown(heading.text)} is taken as the kind, since it names kinds of packaging")
            return


def _name_by_cells(table: Table) -> None:
    """Without a header for it, the name is the first column that has a different text in every row."""
    if table.match.missing != ["name"]:
        return
    if any(known_as(heading.text, "", SHIPMENTS)[0] == "order" for heading in table.match.unused):
        return  # these are orders, given as cartons by mistake
    for heading in table.match.unused:
        contents = table.contents(heading.position)
        if contents.is_unique and not contents.numbers:
            table.choose(heading.position, "name")
            table.reading.infer(f"{shown(heading.text)} is taken as the name, since it differs for every carton")
            return


def carton_record(carton: Carton) -> dict[str, object]:
    """A carton's fields, less those at their defaults."""
    given = {name: getattr(carton, name) for name in ("name", *SIDES, *OPTIONAL_FIELDS)}
    defaults = {"empty_weight": 0, "kind": "carton"}
    return {name: value for name, value in given.items() if value not in (None, defaults.get(name))}


def catalogue_csv(cartons: Sequence[Carton], options: ReadOptions) -> str:
    """A carton table."""
    records = [carton_record(carton) for carton in cartons]
    names = ["name", *SIDES, *(name for name in OPTIONAL_FIELDS if any(name in record for record in records))]
    return table_text(names, (), ([record.get(name) for name in names] for record in records), options, CARTONS)
