"""How the units of one step are shaped, turned and set out, in words."""

from cartonist.problem import Item, Placement
from cartonist.views.blocks import Block

ALIKE = 1.12
"""Two sides look alike to a packer if one is at most this many times the other."""
STOCKY = 0.75
"""A unit that has its listed side up is said to stand if it is this share as high as it is long, as a mug is."""
TIMES = {1: "once", 2: "twice", 3: "three times"}
NUMBERS = dict(enumerate(("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"), 2))


def posture_words(block: Block, item: Item) -> list[str]:
    unit = block.units[0]
    words = []
    if unit.folds:
        words.append(_folding(unit, item))
    if unit.units > 1:
        words.append(f"nest {NUMBERS.get(unit.units, unit.units)} in one another")
    words.append(_attitude(unit, item))
    if item.upright or item.fixed:
        words.append("right way up")
    if max(unit.length, unit.width) > ALIKE * min(unit.length, unit.width):
        words.append("long side left to right" if unit.length > unit.width else "long side front to back")
    return words + _setting_out(block)


def _folding(unit: Placement, item: Item) -> str:
    """A fold halves the item's length or its width. A plan does not say which, but the unit's sides do."""
    sides = sorted((unit.length, unit.width, unit.height))

    def misfit(length_folds: int) -> float:
        folded = sorted(item.sides_as(1, unit.folds, length_folds))
        return sum(abs(side - other) for side, other in zip(folded, sides, strict=True))

    length_folds = min(range(unit.folds + 1), key=misfit)
    counts = [length_folds, unit.folds - length_folds]
    if item.length == item.width:
        names, counts = ("one side", "the other"), sorted(counts, reverse=True)
    else:
        names, counts = ("the long side", "the short side"), counts if item.length > item.width else counts[::-1]
    (name, count), *others = [(name, count) for name, count in zip(names, counts, strict=True) if count]
    return " and ".join([f"fold {name} in half {TIMES[count]}", *(f"{name} {TIMES[count]}" for name, count in others)])


def _attitude(unit: Placement, item: Item) -> str:
    narrow, wide = sorted((unit.length, unit.width))
    is_as_listed = not unit.folds and unit.height == item.sides_as(unit.units)[2]
    if item.nest_height is not None and not unit.folds:
        return "open side up" if is_as_listed else "lying on its side"
    if ALIKE * unit.height < narrow:
        return "lying flat"
    if unit.height <= ALIKE * narrow and ALIKE * unit.height < wide:
        return "lying"
    is_cube = max(unit.height, wide) <= ALIKE * narrow
    if is_cube or (is_as_listed and (item.upright or item.fixed or unit.height >= STOCKY * wide)):
        return "standing"
    return "standing on end" if unit.height > ALIKE * wide else "standing on its long edge"


def _setting_out(block: Block) -> list[str]:
    per_row, rows, layers = (block.count_along(axis) for axis in range(3))
    words = []
    if per_row > 1 and rows > 1:
        words.append(f"{per_row} across and {rows} deep")
    elif per_row > 1 or rows > 1:
        words.append("side by side" if per_row > 1 else "one behind another")
    if layers > 1:
        words.append(f"in {layers} layers" if words else "in a stack")
    return words
