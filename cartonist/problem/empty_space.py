"""The room in a parcel that is not goods: how much there is, and how much of it takes void fill.

Article 24 of Regulation (EU) 2025/40 caps the empty space of e-commerce packaging, and counts filler as empty. Its
method of measuring is not fixed yet, so these figures are estimates: the goods are their listed cuboids, and the
packaging is its inner volume as it ships.
"""

from typing import NamedTuple

from cartonist.problem.packaging_kinds import KINDS, Kind
from cartonist.problem.plan import PackedCarton
from cartonist.problem.rules import Rules

EMPTY_SPACE_CAP = 0.5
LEAST_VOID = 0.1
"""A carton with less than this share of free room needs no void fill, since its goods cannot move far."""
SHARE_DIGITS = 9
"""The later digits of a share are the noise of floats, which must not put a half-full carton over the cap."""


class Room(NamedTuple):
    """A parcel's inner sides, and the volume of its goods: bare, and with each unit's wrapping."""

    kind: Kind
    sides: tuple[float, float, float]
    goods: float
    wrapped_goods: float
    is_own_box: bool = False

    @classmethod
    def of(cls, parcel: PackedCarton, rules: Rules) -> "Room":
        goods = sum(unit.length * unit.width * unit.height for unit in parcel.items)
        wrapped = sum(wrapped_volume((unit.length, unit.width, unit.height), rules) for unit in parcel.items)
        return cls(parcel.kind, (parcel.length, parcel.width, parcel.height), goods, wrapped, parcel.own_box)

    @property
    def volume(self) -> float:
        length, width, height = self.sides
        return length * width * height

    @property
    def empty_share(self) -> float | None:
        """None where the cap is not applied: to goods in their own box, to a pallet, and to an unknown size."""
        if self.is_own_box or KINDS[self.kind].is_open or not self.volume:
            return None
        return max(0.0, round(1 - self.goods / self.volume, SHARE_DIGITS))

    @property
    def is_within_cap(self) -> bool | None:
        share = self.empty_share
        return None if share is None else share <= EMPTY_SPACE_CAP

    @property
    def has_walls(self) -> bool:
        kind = KINDS[self.kind]
        return not (self.is_own_box or kind.closes_around_goods or kind.is_open)

    def void_fill(self, rules: Rules) -> float:
        """The volume that is left inside the lining and around the wrapped units, or 0 if it needs no filling."""
        length, width, height = (side - 2 * rules.wall_padding for side in self.sides)
        free = length * width * height - self.wrapped_goods
        return free if self.has_walls and free >= LEAST_VOID * self.volume else 0


def wrapped_volume(sides: tuple[float, float, float], rules: Rules) -> float:
    length, width, height = (side + 2 * rules.item_padding for side in sides)
    return length * width * height
