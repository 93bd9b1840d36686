"""Units of measure, and the exact integers behind decimal numbers.

A length is counted in ticks. One unit of length is 3 × 127 × 10⁷ ticks, so any number with seven decimals is a
whole number of ticks, and so is a millimetre written in inches or feet. Finer numbers are rounded in the direction
the caller asks for: items up, cartons down.

No such tick serves for weights, since a gram is no short decimal of a pound. They are counted in a step of the order's
own, found from their ratios, which are the same in every unit.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from cartonist.problem.errors import InputError, shown, suggestion

LENGTH_TICKS = 3_810_000_000
WEIGHT_SLACK = 1e-13
"""A weight is within a limit if it is over by less than this share, which is all that converting its unit can do."""
_FINEST_RATIO = 10**7

MILLIMETRES = {
    "mm": Fraction(1),
    "cm": Fraction(10),
    "dm": Fraction(100),
    "m": Fraction(1000),
    "in": Fraction("25.4"),
    "ft": Fraction("304.8"),
}
GRAMS = {
    "mg": Fraction("0.001"),
    "g": Fraction(1),
    "kg": Fraction(1000),
    "oz": Fraction("28.349523125"),
    "lb": Fraction("453.59237"),
}


def unit_size(name: str, known: dict[str, Fraction]) -> Fraction:
    """The size of a unit in `MILLIMETRES` or `GRAMS`."""
    if name not in known:
        raise InputError(f"unknown unit {shown(name)}; {suggestion(name, known)}")
    return known[name]


def ticks_up(value: float) -> int:
    """The fewest ticks that cover `value`."""
    if type(value) is int:
        return value * LENGTH_TICKS
    nearest = round(value * LENGTH_TICKS)
    return nearest + (nearest / LENGTH_TICKS < value)


def ticks_down(value: float) -> int:
    """The most ticks that `value` covers."""
    return value * LENGTH_TICKS if type(value) is int else -ticks_up(-value)


def weight_grid(weights: Sequence[float], counts: Sequence[int]) -> tuple[float, list[int]]:
    """The coarsest step that divides the weights, and each in steps. `counts` of each add up to less than 2⁶¹."""
    if not (heaviest := max(weights)):
        return 1.0, [0] * len(weights)
    finest = sum([weight * count for weight, count in zip(weights, counts, strict=True)]) / heaviest / 2**60
    steps = 1
    if all(type(weight) is int for weight in weights):
        steps = int(heaviest) // math.gcd(*weights)  # type: ignore[arg-type]
    else:
        for weight in weights:
            share = weight / heaviest * steps
            if abs(share - round(share)) > 1e-15 * share:
                steps *= _denominator(share)
                if steps > _FINEST_RATIO**2:
                    break
    if steps > min(_FINEST_RATIO**2, 1 / finest):
        return heaviest * finest, [math.ceil(weight / heaviest / finest) for weight in weights]
    return heaviest / steps, [round(weight / heaviest * steps) for weight in weights]


def _denominator(number: float) -> int:
    """That of the simplest fraction which differs from the number by rounding alone, by continued fractions."""
    whole, part = number.as_integer_ratio()
    before, denominator = 1, 0
    while part:
        before, denominator, whole, part = denominator, whole // part * denominator + before, part, whole % part
        if abs(number * denominator - round(number * denominator)) <= 1e-15 * number * denominator:
            break
    return denominator


def exact(value: float) -> Fraction:
    """The decimal that a float stands for: 0.1 is one tenth."""
    return Fraction(repr(value))


def plain(value: Fraction | float) -> float:
    """A number as Cartonist stores it: an int when whole, else the nearest float."""
    whole = int(value)
    return whole if whole == value else float(value)


def litres_per_volume(unit: str) -> float:
    """Litres in one cubic `unit`."""
    return float(MILLIMETRES[unit] ** 3) / 1e6


def converted(value: float, unit: str, to_unit: str, known: dict[str, Fraction]) -> float:
    """A length or a weight in another unit. `known` is `MILLIMETRES` or `GRAMS`."""
    return plain(exact(value) * unit_size(unit, known) / unit_size(to_unit, known))
