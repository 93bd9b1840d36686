"""Other ways of packaging that a shop may think of buying."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from cartonist.problem import fields
from cartonist.problem.carton import OUTER_SIDES, Carton
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.order import checked_catalogue
from cartonist.problem.packaging_kinds import LEAST_SIDES
from cartonist.problem.units import plain

MACHINE = "made-to-measure"


@dataclass(frozen=True)
class PackagingChanges:
    mailers: Sequence[Carton] = ()
    least_height: float | None = None
    """Every rigid carton may be cut down to this."""
    machine: tuple[Sequence[float], Sequence[float]] | None = None
    """The least and the largest carton that it makes."""

    def __bool__(self) -> bool:
        return bool(self.mailers or self.least_height or self.machine)

    def applied_to(self, cartons: Sequence[Carton]) -> list[Carton]:
        changed = [*map(self._cut, cartons), *self.mailers]
        if self.machine:
            changed.append(_made_to_measure(*self.machine, cartons))
        return list(checked_catalogue(list(dict.fromkeys(changed))))

    def _cut(self, carton: Carton) -> Carton:
        if not self.least_height or carton.changes_shape or carton.height <= self.least_height:
            return carton
        outer = _outer_sides(carton, (carton.length, carton.width, carton.height))
        return replace(carton, min_height=self.least_height, **outer)


def parse_size(field: str, text: str) -> tuple[float, ...]:
    try:
        length, width, height = map(float, re.split(r"[x×*]", text.lower()))
    except ValueError:
        raise FieldError(field, f"has {shown(text)}, but a size is written like 1200x600x600") from None
    return tuple(fields.side(field, side) for side in (length, width, height))


def parse_machine(field: str, text: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
    least, colon, most = text.partition(":")
    if not colon:
        raise FieldError(field, "has the least and the largest carton, like 150x100x30:800x600x400")
    return parse_size(field, least), parse_size(field, most)


def _made_to_measure(least: Sequence[float], most: Sequence[float], cartons: Sequence[Carton]) -> Carton:
    """It has the board and the weight limit of the largest carton, and the median empty weight and cost."""
    boxes = [carton for carton in cartons if carton.kind == "carton"] or cartons
    largest = max(boxes, key=lambda carton: carton.volume)
    empty_weight = statistics.median_low(carton.empty_weight for carton in boxes)
    length, width, height = most
    least_sides: dict[str, Any] = dict(zip(LEAST_SIDES, least, strict=True))
    return Carton(
        MACHINE,
        length,
        width,
        height,
        empty_weight=empty_weight,
        max_weight=largest.max_weight and max(largest.max_weight, empty_weight),
        cost=None if largest.cost is None else statistics.median_low(carton.cost or 0 for carton in boxes),
        **least_sides,
        **_outer_sides(largest, most),
    )


def _outer_sides(like: Carton, inner: Sequence[float]) -> dict[str, Any]:
    """Around these inner sides, with that carton's board. Its own outer sides may be listed in any order."""
    its_inner = like.length, like.width, like.height
    its_outer = dict(zip(sorted(range(3), key=its_inner.__getitem__), sorted(like.outer), strict=True))
    outer = [plain(round(side + its_outer[axis] - its_inner[axis], 6)) for axis, side in enumerate(inner)]
    return dict(zip(OUTER_SIDES, outer, strict=True)) if like.outer != its_inner else {}
