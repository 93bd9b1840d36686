"""An order's goods as bundles that go whole, and what any mix of them asks of a packaging."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cartonist.problem import Item
from cartonist.solvers.flexible.assortment import Assortment
from cartonist.solvers.flexible.packaging import VOLUME, WEIGHT, volume_of
from cartonist.solvers.flexible.shapes import ShapeMaker

Pattern = tuple[tuple[int, int], ...]
"""What shares a parcel: pairs of a bundle's index and its copies, by rising index."""

ROOM = VOLUME + 1
"""A column after those that a packaging caps: the least volume that the units take with their wrapping."""


class Bundle(NamedTuple):
    """One unit, or a whole kit. `members` has each item with its units in one copy."""

    members: tuple[tuple[Item, int], ...]
    copies: int


class Needs(NamedTuple):
    """What some patterns ask of a packaging."""

    uses: np.ndarray  # float64 (patterns, 5): by WEIGHT, UNITS, VALUE, VOLUME and ROOM, with units nested fully
    allowed: np.ndarray  # bool (patterns, packagings): by the caps, by who may go where, and by who may share

    @property
    def loads(self) -> np.ndarray:
        return np.ascontiguousarray(self.uses[:, WEIGHT])


def joined(*patterns: Pattern) -> Pattern:
    counts: dict[int, int] = {}
    for bundle, copies in itertools.chain(*patterns):
        counts[bundle] = counts.get(bundle, 0) + copies
    return tuple(sorted([pair for pair in counts.items() if pair[1] > 0]))


def without(pattern: Pattern, *taken: Pattern) -> Pattern:
    return joined(pattern, *(tuple([(bundle, -copies) for bundle, copies in part]) for part in taken))


class Bundles:
    """They are by falling volume. Units that ship in their own box are in none."""

    def __init__(self, items: Sequence[Item], assortment: Assortment) -> None:
        self._assortment, self.shapes = assortment, ShapeMaker(assortment.rules)
        self.items = [item for item in items if not item.own_box]
        kits: dict[str, list[tuple[Item, int]]] = {}
        for item in self.items:
            if item.together:
                kits.setdefault(item.together, []).append((item, item.quantity))
        bundles = [Bundle(((item, 1),), item.quantity) for item in self.items if not item.together]
        bundles += (Bundle(tuple(members), 1) for members in kits.values())
        volumes = [sum([item.volume * count for item, count in bundle.members]) for bundle in bundles]
        sequence = sorted(range(len(bundles)), key=lambda index: -volumes[index])
        self.bundles, self.volumes = [bundles[index] for index in sequence], [volumes[index] for index in sequence]
        self.bundle_of = {item.sku: index for index, bundle in enumerate(self.bundles) for item, _ in bundle.members}
        self.whole: Pattern = tuple(enumerate([bundle.copies for bundle in self.bundles]))
        self._uses: dict[str, tuple[float, ...]] = {}

    def contents(self, pattern: Pattern) -> list[tuple[Item, int]]:
        return [(item, count * copies) for bundle, copies in pattern for item, count in self.bundles[bundle].members]

    def volume(self, pattern: Pattern) -> float:
        return sum([self.volumes[bundle] * copies for bundle, copies in pattern])

    def load(self, pattern: Pattern) -> float:
        return math.fsum([item.weight * count for item, count in self.contents(pattern)])

    def sized_units(self, pattern: Pattern) -> int:
        return sum([count for item, count in self.contents(pattern) if not item.loose])

    def pattern_of(self, counts: Mapping[str, int]) -> Pattern:
        """The whole bundles among these units, by SKU."""
        found = []
        for bundle in sorted({self.bundle_of[sku] for sku in counts}):
            if copies := min([counts.get(item.sku, 0) // count for item, count in self.bundles[bundle].members]):
                found.append((bundle, copies))
        return tuple(found)

    def uses_of(self, item: Item) -> tuple[float, ...]:
        """What each unit adds to a pattern's uses, and then the volume that the first adds beyond that.

        Nesting never adds volume, and wrapping counts least on the shape that is nearest a cube.
        """
        if (uses := self._uses.get(item.sku)) is None:
            bare = room = item.volume
            rim = 0.0
            if item.nest_height is not None:
                bare = room = item.length * item.width * item.nest_height
                rim = item.volume - bare
            elif self._assortment.rules.item_padding and not item.loose:
                room = min([volume_of(shape.turns[0]) for shape in self.shapes.singles(item, item.folds)])
            uses = self._uses[item.sku] = item.weight, 1, item.value, bare, room, rim
        return uses

    def needs(self, pattern: Pattern) -> Needs:
        items, counts = zip(*self.contents(pattern), strict=True)
        return self.needs_of_counts(items, np.array([counts], np.int64))

    def needs_of_counts(self, items: Sequence[Item], counts: np.ndarray) -> Needs:
        """`counts` is int64 (patterns, items). `Allowance` applies the same rules to one bundle at a time."""
        table, is_in = np.array([self.uses_of(item) for item in items], np.float64), counts > 0
        uses = counts @ table[:, : ROOM + 1]
        uses[:, VOLUME:] += is_in @ table[:, ROOM + 1 :]
        allowed = (uses[:, None, :ROOM] <= self._assortment.caps).all(axis=2)

        admitted_alike: dict[int, tuple[np.ndarray, list[int]]] = {}
        groups: dict[str, list[int]] = {}
        for column, item in enumerate(items):
            admitted = self._assortment.admitting(item)
            admitted_alike.setdefault(id(admitted), (admitted, []))[1].append(column)
            if item.group:
                groups.setdefault(item.group, []).append(column)
            if item.max_per_carton:
                allowed[counts[:, column] > item.max_per_carton] = False
        for admitted, columns in admitted_alike.values():
            if not admitted.all():
                allowed[is_in[:, columns].any(axis=1)] &= admitted
        if len(groups) > 1:
            allowed[sum(is_in[:, columns].any(axis=1).astype(int) for columns in groups.values()) > 1] = False
        return Needs(uses, allowed)


class Allowance:
    """What one packaging can still take, as bundles are put in one by one. It is `Needs` for a parcel being filled."""

    def __init__(self, bundles: Bundles, assortment: Assortment, packaging: int, caps: Sequence[float]) -> None:
        self._bundles, self._assortment, self._packaging = bundles, assortment, packaging
        self._spare, self._group = list(caps), ""
        self._copies: Counter[int] = Counter()

    @property
    def pattern(self) -> Pattern:
        return tuple(sorted(self._copies.items()))

    @property
    def is_used(self) -> bool:
        return bool(self._copies)

    def most_copies(self, bundle: int) -> float:
        """Of a bundle that it has none of yet."""
        most = math.inf
        for item, count in self._bundles.bundles[bundle].members:
            is_kept_apart = item.group and self._group and item.group != self._group
            if is_kept_apart or not self._assortment.admitting(item)[self._packaging]:
                return 0
            most = min(most, (item.max_per_carton or math.inf) / count)
        uses, rim = self._uses(bundle)
        for column, use in enumerate(uses):
            spare = self._spare[column] - (rim if column == VOLUME else 0)
            if spare < 0:
                return 0
            if use:
                most = min(most, spare / use)
        return most if most == math.inf else int(most)

    def take(self, bundle: int, copies: int) -> None:
        uses, rim = self._uses(bundle)
        self._spare = [spare - copies * use for spare, use in zip(self._spare, uses, strict=True)]
        self._spare[VOLUME] -= rim
        self._copies[bundle] += copies
        for item, _ in self._bundles.bundles[bundle].members:
            self._group = item.group or self._group

    def _uses(self, bundle: int) -> tuple[Sequence[float], float]:
        """Of each copy, and the volume that the first adds beyond that."""
        members = self._bundles.bundles[bundle].members
        is_one_unit = len(members) == 1 and members[0][1] == 1
        if is_one_unit:
            uses = self._bundles.uses_of(members[0][0])
            return uses[:ROOM], uses[-1]
        rows = [(self._bundles.uses_of(item), count) for item, count in members]
        totals = [sum([uses[column] * count for uses, count in rows]) for column in range(ROOM)]
        return totals, sum([uses[-1] for uses, _ in rows])
