"""How the units of one step are shaped, turned and set out, in words."""

from cartonist.problem import Item, Placement
from cartonist.views.blocks import Block

ALIKE = 1.12
"""Two sides look alike to a packer if one is at most this many times the other."""
STOCKY = 0.75
"""A unit that has its listed side up is said to stand if it is this share as high as it is long, as a mug is."""
TIMES = {1: "once", 2: "twice"}
NUMBERS = dict(enumerate(("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"), 2))


def posture_words(block: Block, item: Item) -> list[str]:
    unit = block.units[0]
    words = _folding(unit, item) if unit.folds else [_attitude(unit, item)]
    if unit.units > 1:
        count = NUMBERS.get(unit.units, unit.units)
        words.insert(0, f"nest {count} in one another" if len(block.units) == 1 else f"nest in sets of {count}")
    if item.upright or item.fixed:
        words.append("right way up")
    narrow, wide = sorted((unit.length, unit.width))
    if wide > ALIKE * narrow:
        is_across = unit.length > unit.width
        if unit.height > wide:
            words.append("broad face to the front" if is_across else "broad face to the side")
        else:
            words.append("long side left to right" if is_across else "long side front to back")
    return words + _setting_out(block)


def _folding(unit: Placement, item: Item) -> list[str]:
    """A fold halves the item's length or its width. A plan does not say which, but the unit's sides do."""
    sides = sorted((unit.length, unit.width, unit.height))

    def misfit(length_folds: int) -> float:
        folded = sorted(item.sides_as(1, unit.folds, length_folds))
        return sum(abs(side - other) for side, other in zip(folded, sides, strict=True))

    length_folds = min(range(unit.folds + 1), key=misfit)
    *face, thickness = item.sides_as(1, unit.folds, length_folds)
    fewer, more = sorted((length_folds, unit.folds - length_folds))
    if fewer == more:
        words = "fold in half once each way"
    else:
        halved, other = (item.length, item.width) if length_folds == more else (item.width, item.length)
        name = "one side" if halved == other else "the long side" if halved > other else "the short side"
        words = f"fold {name} in half"
        words += f" and {TIMES[more - 1]} more the same way" if more > 1 else ""
        words += " and once the other way" if fewer else ""
    if unit.height == thickness:
        attitude = "lying flat"
    else:
        attitude = "turned onto its long edge" if unit.height == min(face) else "standing on end"
    return [f"{words} (to {max(face):g} × {min(face):g})", attitude]


def _attitude(unit: Placement, item: Item) -> str:
    narrow, wide = sorted((unit.length, unit.width))
    is_as_listed = unit.height == item.sides_as(unit.units)[2]
    if item.nest_height is not None:
        return "open side up" if is_as_listed else "lying on its side"
    if ALIKE * unit.height < narrow:
        return "lying flat"
    if item.upright or item.fixed:
        return "standing"
    if unit.height <= ALIKE * narrow and ALIKE * unit.height < wide:
        return "lying"
    is_cube = max(unit.height, wide) <= ALIKE * narrow
    if is_cube or (is_as_listed and unit.height >= STOCKY * wide):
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
