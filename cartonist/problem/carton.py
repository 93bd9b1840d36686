"""A packaging on offer: a carton, which may be cut down, a mailer or a pallet. It checks itself when built."""

from collections.abc import Collection, Iterable
from dataclasses import KW_ONLY, dataclass, replace

from cartonist.problem import fields, limits
from cartonist.problem.errors import FieldError
from cartonist.problem.packaging_kinds import KINDS, LEAST_SIDES, SIDES, Kind
from cartonist.problem.units import plain

OUTER_SIDES = ("outer_length", "outer_width", "outer_height")
CAPS = ("max_units", "max_fill", "max_value")


@dataclass(frozen=True, slots=True)
class Carton:
    """A carton size, by its inner sides.

    `max_weight` is gross: it includes `empty_weight`. Without a `cost`, a carton costs its volume.
    `stock` is how many of this size one order may use. A carrier measures the outer sides, by default the inner ones.

    A `mailer`'s `length` and `width` are its usable sides when flat. It takes the shape of any cuboid l × w × h with
    l + h and w + h within those, and h within `height`, which may be left out. A side with a `min_length`, `min_width`
    or `min_height` may be cut down to that, by whole `step`s if there is one. `max_units`, `max_fill` and `max_value`
    cap what it holds.

    A `pallet` has no walls. Its `length` and `width` are the deck's, and its `height` is the most that a load may rise.
    """

    name: str
    length: float
    width: float
    height: float = 0
    _: KW_ONLY
    empty_weight: float = 0
    max_weight: float | None = None
    cost: float | None = None
    stock: int | None = None
    outer_length: float | None = None
    outer_width: float | None = None
    outer_height: float | None = None
    kind: Kind = "carton"
    min_length: float | None = None
    min_width: float | None = None
    min_height: float | None = None
    step: float | None = None
    max_units: int | None = None
    max_fill: float | None = None
    max_value: float | None = None

    def __post_init__(self) -> None:
        if self.kind != "carton":
            fields.store(self, kind=fields.choice("kind", self.kind, list(KINDS)))
        kind = KINDS[self.kind]
        kind.check(self)
        if not self.height:
            fields.store(self, height=kind.default_height(self) or self.height)
        fields.store(
            self,
            name=fields.name("name", self.name),
            length=fields.side("length", self.length),
            width=fields.side("width", self.width),
            height=fields.side("height", self.height),
            empty_weight=fields.number("empty_weight", self.empty_weight, limits.MAX_WEIGHT),
        )
        if self.max_weight is not None:
            max_weight = fields.number("max_weight", self.max_weight, limits.MAX_WEIGHT)
            if max_weight < self.empty_weight:
                raise FieldError("max_weight", f"is {max_weight}, less than the empty carton's {self.empty_weight}")
            fields.store(self, max_weight=max_weight)
        if self.cost is not None:
            fields.store(self, cost=fields.number("cost", self.cost, limits.MAX_COST))
        if self.stock is not None:
            fields.store(self, stock=fields.count("stock", self.stock, 0, 10**12))
        given = [name for name in OUTER_SIDES if getattr(self, name) is not None]
        fields.store(self, **{name: fields.side(name, getattr(self, name)) for name in given})
        if not self.is_rigid or self.step is not None:
            self._check_cuts()
            self._check_caps()
        in_order = list if self.changes_shape else sorted  # a side that is cut must know its outer side
        pairs = zip(in_order(self.outer), in_order((self.length, self.width, self.height)), strict=True)
        if given and any(outer < side * (1 - 1e-9) for outer, side in pairs):
            raise FieldError(given[0], "and the other outer sides do not enclose the inner ones")

    def _check_cuts(self) -> None:
        cut = {least: side for least, side in zip(LEAST_SIDES, SIDES, strict=True) if getattr(self, least) is not None}
        for least, side in cut.items():
            fields.store(self, **{least: fields.side(least, getattr(self, least))})
            if getattr(self, least) > getattr(self, side):
                raise FieldError(least, f"is {getattr(self, least)}, more than the {side} of {getattr(self, side)}")
        if self.step is not None:
            fields.store(self, step=fields.side("step", self.step))
            if not (cut or self.is_pallet):
                raise FieldError("step", "needs a side that may be cut; give min_height, min_width or min_length")

    def _check_caps(self) -> None:
        if self.max_units is not None:
            fields.store(self, max_units=fields.count("max_units", self.max_units, 1, 10**12))
        if self.max_value is not None:
            fields.store(self, max_value=fields.number("max_value", self.max_value, limits.MAX_COST))
        if self.max_fill is not None:
            fields.store(self, max_fill=fields.number("max_fill", self.max_fill, 10**6))
            if not 0 < self.max_fill <= 1:
                raise FieldError("max_fill", f"is {self.max_fill}, but is a share above 0 and up to 1, such as 0.8")

    @property
    def changes_shape(self) -> bool:
        kind = KINDS[self.kind]
        return kind.least_sides(self) != (None, None, None) or kind.closes_around_goods

    @property
    def is_pallet(self) -> bool:
        return KINDS[self.kind].is_open

    @property
    def is_rigid(self) -> bool:
        """It has one shape, and no cap but on weight."""
        return not self.changes_shape and not _has_caps(self)

    def outer_around(self, sides: tuple[float, float, float]) -> tuple[float, float, float]:
        """The outer sides when it ships with these inner ones. They shrink by as much."""
        board = [outer - inner for outer, inner in zip(self.outer, (self.length, self.width, self.height), strict=True)]
        length, width, height = (plain(round(side + own, 9)) for side, own in zip(sides, board, strict=True))
        return length, width, height

    @property
    def outer(self) -> tuple[float, float, float]:
        return self.outer_length or self.length, self.outer_width or self.width, self.outer_height or self.height

    @property
    def volume(self) -> float:
        return self.length * self.width * self.height


def _has_caps(carton: Carton) -> bool:
    """Beside that on weight."""
    return (carton.max_units, carton.max_fill, carton.max_value) != (None, None, None)


def has_fixed_room(carton: Carton) -> bool:
    """It is rigid, or else it is a pallet, whose height is only measured once it is loaded."""
    return carton.is_rigid or (carton.is_pallet and not _has_caps(carton))


def without_stock(cartons: Iterable[Carton], names: Collection[str]) -> list[Carton]:
    """The same cartons, with none left of those that are named."""
    return [replace(carton, stock=0) if carton.name in names else carton for carton in cartons]
