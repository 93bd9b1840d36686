"""Units of measure, and the exact integers behind decimal numbers.

A length is counted in ticks. One unit of length is 3 × 127 × 10⁶ ticks, so any number with six decimals is a
whole number of ticks, and so is a millimetre written in inches or feet. Finer numbers are rounded in the direction
the caller asks for: items up, cartons down.
"""

from fractions import Fraction

from cartonist.problem.errors import InputError, shown, suggestion

LENGTH_TICKS = 381_000_000
WEIGHT_TICKS = 80_000_000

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


def ticks_up(value: float, per_unit: int = LENGTH_TICKS) -> int:
    """The fewest ticks that cover `value`."""
    if type(value) is int:
        return value * per_unit
    nearest = round(value * per_unit)
    return nearest + (nearest / per_unit < value)


def ticks_down(value: float, per_unit: int = LENGTH_TICKS) -> int:
    """The most ticks that `value` covers."""
    return value * per_unit if type(value) is int else -ticks_up(-value, per_unit)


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
