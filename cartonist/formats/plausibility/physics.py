"""Doubts about sizes and weights that cannot be true, and the units that would make them so.

Of Olist's 32,949 real products, half are lighter than 0.12 g/cm³, 99% are lighter than 1.3, and 1% are lighter
than 0.012.
"""

import math
import statistics
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from cartonist.formats.reading.doubts import Answer, Doubt, confirming_answer
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import Reading, ReadReport
from cartonist.problem import Carton, Item, Rates
from cartonist.problem.errors import shown
from cartonist.problem.units import GRAMS, MILLIMETRES


class Span(NamedTuple):
    low: float
    high: float

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high


# Densities are in g/cm³, and lengths in mm.
POSSIBLE_DENSITY = Span(0.002, 12)
"""Of one product: from about that of air to that of lead. This doubts 0.11% of Olist's products."""
POSSIBLE_MEDIAN_DENSITY = Span(0.008, 4)
"""Of a table: lighter than packed pillows, to denser than boxes of screws."""
USUAL_DENSITY = Span(0.012, 3)
"""Another unit is suggested only if it brings a table's median here."""
POSSIBLE_LIMIT_DENSITY = Span(0.005, 30)
"""A carton's weight limit over its volume."""
USUAL_LONGEST_SIDE = Span(70, 3000)
"""The median of a table of goods or cartons."""
TYPICAL_DENSITY, TYPICAL_LONGEST_SIDE = 0.2, 300
FEWEST_FOR_A_MEDIAN = 5
PLACEHOLDER_SHARE = 1e-3
"""A size of 1 × 1 × 1 stands in for a missing one if its volume is under this share of the median product's."""
SAMPLE = 2000
MOST_SKU_DOUBTS = 50
"""Past this many, the rest of the SKUs are named in one doubt."""

_SYSTEMS = {"mm": "metric", "cm": "metric", "m": "metric", "in": "imperial"}
_SYSTEMS |= {"g": "metric", "kg": "metric", "lb": "imperial", "oz": "imperial"}


class Units(NamedTuple):
    """Other units for bare numbers, and the factors by which they would change lengths and weights."""

    length: str | None = None
    weight: str | None = None
    length_factor: float = 1
    weight_factor: float = 1

    @property
    def density_factor(self) -> float:
        return self.weight_factor / self.length_factor**3

    @property
    def text(self) -> str:
        return " and ".join(filter(None, ("inches" if self.length == "in" else self.length, self.weight)))


def doubt_goods(in_use: Sequence[Item], listed: Sequence[Item], report: ReadReport, weights_matter: bool) -> None:
    """Doubt the units of a table of goods, and each SKU in use. `listed` is all the products, if there is a table."""
    sections = ("orders", "products")
    sizes = report.source_of("length", sections)
    weights = report.source_of("weight", sections) or report.source_of("line_weight", sections) or sizes
    if sizes is None or weights is None:
        return
    options = sizes.options
    in_use, listed = ([item for item in items if not item.loose] for items in (in_use, listed))
    goods = listed if listed and sizes.schema.kind == weights.schema.kind == "product" else in_use
    sample = [item for item in goods[:: len(goods) // SAMPLE + 1] if not _is_one_cubed(item, sizes)]
    to_density = density_factor(options)
    densities = [to_density * item.weight / item.volume for item in sample if item.weight]
    likeliest = Units()
    possible = POSSIBLE_MEDIAN_DENSITY if len(densities) >= FEWEST_FOR_A_MEDIAN else POSSIBLE_DENSITY
    if densities and not possible.holds(density := statistics.median(densities)):
        others = _plausible_units(sizes, weights, "weight", _median_longest(sample, options), density)
        if others:
            likeliest = others[0]
            example = next(item for item in sample if item.weight)
            cause = f"goods such as {_described(example, options)} have a median density of {density:.3g} g/cm³"
            stops = weights_matter and density < POSSIBLE_DENSITY.low and likeliest.weight is not None
            report.warn_or_stop([_units_doubt(sizes, weights, "weight", cause, others, stops)])
    median_volume = statistics.median(item.volume for item in sample) if sample else math.inf
    sizes.warn_or_stop(_sku_doubts(in_use, sizes, likeliest, median_volume))


def doubt_cartons(cartons: Sequence[Carton], reading: Reading) -> None:
    options = reading.options
    longest = _median_longest(cartons, options)
    if longest < USUAL_LONGEST_SIDE.low and (others := other_lengths(reading, longest)):
        cause = f"most cartons are at most {longest:.3g} mm long"
        reading.warn_or_stop([_units_doubt(reading, reading, "length", cause, others)])
    elif (density := _limit_density(cartons, options)) and not POSSIBLE_LIMIT_DENSITY.holds(density):
        others = [own for own in _plausible_units(reading, reading, "max_weight", longest, density) if not own.length]
        if others:
            example = next(carton for carton in cartons if carton.max_weight)
            limit = f"{example.max_weight:g} {options.weight_unit}"
            cause = f"weight limits such as {limit} for {shown(example.name)} do not suit the cartons' sizes"
            reading.warn_or_stop([_units_doubt(reading, reading, "max_weight", cause, others)])


def do_weights_matter(cartons: Sequence[Carton], rates: Rates | bool | None, options: ReadOptions) -> bool:
    """Whether there are rates, or cartons with weight limits in a unit that makes sense."""
    return bool(rates) or POSSIBLE_LIMIT_DENSITY.holds(_limit_density(cartons, options))


def other_lengths(reading: Reading, longest: float) -> list[Units]:
    """The units in which a table's bare lengths would be usual ones, the likeliest first."""
    return [own for own in _plausible_units(reading, reading, "", longest, None) if own.length]


def length_doubt(reading: Reading, cause: str, others: Sequence[Units]) -> Doubt:
    return _units_doubt(reading, reading, "length", cause, others)


def density_factor(options: ReadOptions) -> float:
    """From a weight over a volume in the result's units to g/cm³."""
    return float(GRAMS[options.weight_unit] / (MILLIMETRES[options.unit] / 10) ** 3)


def _limit_density(cartons: Sequence[Carton], options: ReadOptions) -> float:
    densities = [carton.max_weight / carton.volume for carton in cartons if carton.max_weight]
    return density_factor(options) * statistics.median(densities) if densities else 0


def _median_longest(things: Sequence[Item] | Sequence[Carton], options: ReadOptions) -> float:
    median = statistics.median(max(thing.length, thing.width, thing.height) for thing in things)
    return median * float(MILLIMETRES[options.unit])


def _plausible_units(
    sizes: Reading, weights: Reading, field: str, longest: float, density: float | None
) -> list[Units]:
    """The other units for bare numbers that make sizes and densities usual. Those of one system come first."""
    length_now, weight_now = sizes.options.bare_unit("length"), weights.options.bare_unit("weight")
    lengths = [unit for unit in _SYSTEMS if unit in MILLIMETRES and unit != length_now and sizes.is_bare("length")]
    is_weight_bare = field in weights.columns and weights.is_bare(field)
    masses = [unit for unit in _SYSTEMS if unit in GRAMS and unit != weight_now and is_weight_bare]
    ranked = []
    for length, weight in product([None, *lengths], [None, *masses]):
        length_factor = MILLIMETRES[length or length_now] / MILLIMETRES[length_now]
        units = Units(length, weight, float(length_factor), float(GRAMS[weight or weight_now] / GRAMS[weight_now]))
        if not units.text or (length and not USUAL_LONGEST_SIDE.holds(longest * units.length_factor)):
            continue
        if density and not USUAL_DENSITY.holds(density * units.density_factor):
            continue
        distance = abs(math.log(longest * units.length_factor / TYPICAL_LONGEST_SIDE))
        distance += abs(math.log(density * units.density_factor / TYPICAL_DENSITY)) if density else 0
        length_unit = length or sizes.columns["length"].unit or length_now
        is_mixed = bool(density) and _SYSTEMS.get(length_unit) != _SYSTEMS.get(weight or weight_now)
        ranked.append((is_mixed, bool(length and weight), distance, units))
    return [units for *_, units in sorted(ranked, key=lambda own: own[:3])[:3]]


def _units_doubt(
    sizes: Reading, weights: Reading, field: str, cause: str, others: Sequence[Units], stops: bool = False
) -> Doubt:
    def settings(length: str | None, weight: str | None) -> dict[str, dict[str, str]]:
        changes: dict[str, dict[str, str]] = {}
        for reading, key, unit in ((sizes, "unit", length), (weights, "weight_unit", weight)):
            if unit:
                changes.setdefault(reading.schema.section, {})[key] = unit
        return changes

    answers = [Answer(f"they are in {units.text}", settings(units.length, units.weight)) for units in others]
    as_read = Units(
        sizes.options.bare_unit("length") if any(units.length for units in others) else None,
        weights.options.bare_unit("weight") if any(units.weight for units in others) else None,
    )
    answers.append(Answer(f"they are in {as_read.text}, as they were read", settings(as_read.length, as_read.weight)))
    best = others[0]
    reading, name, unit = (weights, field, best.weight) if best.weight else (sizes, "length", best.length)
    header = reading.columns[name].header
    flags = " ".join(f"--{flag} {own}" for flag, own in (("unit", best.length), ("weight-unit", best.weight)) if own)
    plausible = " or in ".join(units.text for units in others)
    cause += f". Bare numbers were read as {as_read.text}, and would be plausible in {plausible}"
    remedy = f"write the unit in the header, as in {f'{header} ({unit})'!r}, or give {flags} if all the files have it"
    return Doubt(reading.where, header, cause, remedy, tuple(answers), stops)


def _is_one_cubed(item: Item, sizes: Reading) -> bool:
    if not item.length == item.width == item.height:
        return False
    file_unit = sizes.columns["length"].unit or sizes.options.bare_unit("length")
    return math.isclose(item.length, MILLIMETRES[file_unit] / MILLIMETRES[sizes.options.unit])


def _sku_doubts(in_use: Sequence[Item], sizes: Reading, likeliest: Units, median_volume: float) -> Iterator[Doubt]:
    """A SKU is doubted if it cannot be right as it was read, nor in the units that its table likely has."""
    options, to_density = sizes.options, density_factor(sizes.options)
    causes: dict[str, str] = {}
    for item in in_use:
        if not (item.weight or item.length == item.height) or item.sku in causes or item.sku in options.confirmed:
            continue
        density = to_density * item.weight / item.volume
        if (
            density
            and not POSSIBLE_DENSITY.holds(density)
            and not POSSIBLE_DENSITY.holds(density * likeliest.density_factor)
        ):
            what = "denser than lead" if density > POSSIBLE_DENSITY.high else "about as light as air"
            causes[item.sku] = f"{_described(item, options)} would be {what}, at {density:.3g} g/cm³"
        elif _is_one_cubed(item, sizes) and item.volume < PLACEHOLDER_SHARE * median_volume < math.inf:
            causes[item.sku] = f"{_described(item, options)} has what looks like a placeholder for its size"

    section, skus = sizes.schema.section, list(causes)
    remedy = "correct its size or weight or, if they are right, list it under `confirmed` in a shop file"
    for sku in skus[:MOST_SKU_DOUBTS]:
        yield Doubt(sizes.where, sku, causes[sku], remedy, (confirming_answer(section, sku, "it is right as it is"),))
    if rest := skus[MOST_SKU_DOUBTS:]:
        answer = Answer("they are right as they are", {section: {"confirmed": rest}})
        cause = f"{len(rest):,} more SKUs cannot be right: {', '.join(map(shown, rest))}"
        yield Doubt(
            sizes.where, rest[0], cause, "correct them, or list them under `confirmed` in a shop file", (answer,)
        )


def _described(item: Item, options: ReadOptions) -> str:
    weight = f", {item.weight:g} {options.weight_unit}" if item.weight else ""
    return f"{shown(item.sku)} ({item.length:g} × {item.width:g} × {item.height:g} {options.unit}{weight})"
