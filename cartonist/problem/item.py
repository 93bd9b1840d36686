"""An item: one line of an order. It checks itself when built."""

from dataclasses import KW_ONLY, dataclass, field
from operator import attrgetter

from cartonist.problem import fields, limits
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.units import exact, plain

MOST_FOLDS = 3


@dataclass(frozen=True, slots=True)
class Item:
    """One line of an order: `quantity` units of a cuboid.

    `weight` is per unit. `vertical` has the sides that may stand vertical, as letters of `lwh`, and `upright` is `h`.
    A `fixed` unit is never turned: its length lies along x, its width along y, and its height up.
    A `fragile` unit carries nothing, and any other at most `max_load`. A carton holds at most `max_per_carton` units
    of the item, and never units of two `group`s. With `own_box`, each unit ships as it is. `title` is for people.

    `only_in` has the kinds or names of carton that it may go in, with `|` between them. All units with the same
    `together` share one carton. `value` is per unit. A unit may be folded up to `folds` times. With a `nest_height`,
    units may stand in one another, and each after the first adds that. A `loose` unit takes no room, and needs no size.

    `reference` is the caller's own name for the line. A plan then says how many of its units each parcel holds.
    """

    sku: str
    length: float = 0
    width: float = 0
    height: float = 0
    quantity: int = 1
    _: KW_ONLY
    weight: float = 0
    upright: bool = False
    fragile: bool = False
    vertical: str | None = None
    max_load: float | None = None
    max_per_carton: int | None = None
    group: str | None = None
    own_box: bool = False
    fixed: bool = False
    only_in: str | None = None
    together: str | None = None
    value: float = 0
    folds: int = 0
    nest_height: float | None = None
    loose: bool = False
    title: str | None = field(default=None, compare=False)
    reference: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.loose is not False:
            fields.store(self, loose=fields.flag("loose", self.loose))
        if not self._is_plain():
            fields.store(
                self,
                sku=fields.name("sku", self.sku),
                length=self._side("length", self.length),
                width=self._side("width", self.width),
                height=self._side("height", self.height),
                quantity=fields.count("quantity", self.quantity, 1, limits.MAX_UNITS),
                weight=fields.number("weight", self.weight, limits.MAX_WEIGHT),
                upright=fields.flag("upright", self.upright),
                fragile=fields.flag("fragile", self.fragile),
            )
        if self.fixed is not False:
            fields.store(self, fixed=fields.flag("fixed", self.fixed))
        if self.vertical is not None:
            fields.store(self, vertical=fields.letters("vertical", self.vertical, "lwh"))
            if (self.upright or self.fixed) and "h" not in (self.vertical or "h"):
                kind = "an upright" if self.upright else "a fixed"
                raise FieldError("vertical", f"is {self.vertical!r}, but {kind} item has its height vertical")
        if self.max_load is not None:
            fields.store(self, max_load=fields.number("max_load", self.max_load, limits.MAX_WEIGHT))
        if self.max_per_carton is not None:
            fields.store(self, max_per_carton=fields.count("max_per_carton", self.max_per_carton, 1, 10**12))
        if self.group is not None:
            fields.store(self, group=fields.optional_name("group", self.group))
        if self.own_box is not False:
            fields.store(self, own_box=fields.flag("own_box", self.own_box))
        if self.title is not None:
            fields.store(self, title=fields.optional_name("title", self.title))
        if self.reference is not None:
            fields.store(self, reference=fields.optional_name("reference", self.reference))
        if self.value or self.folds or self.loose or (self.only_in, self.together, self.nest_height) != (None,) * 3:
            self._check_packaging_rules()

    def _side(self, name: str, value: float) -> float:
        return 0 if self.loose and not value else fields.side(name, value)

    def _check_packaging_rules(self) -> None:
        fields.store(
            self,
            only_in=fields.names("only_in", self.only_in),
            together=None if self.together is None else fields.optional_name("together", self.together),
            value=fields.number("value", self.value, limits.MAX_COST),
            folds=fields.count("folds", self.folds, 0, MOST_FOLDS),
        )
        if self.loose and (self.folds or self.nest_height is not None or self.own_box):
            raise FieldError("loose", "is set, so the item has no shape to fold, to nest or to ship as it is")
        if self.nest_height is not None:
            fields.store(self, nest_height=fields.number("nest_height", self.nest_height, limits.MAX_SIDE))
            if self.nest_height > self.height:
                raise FieldError("nest_height", f"is {shown(self.nest_height)}, more than the height of {self.height}")

    def _is_plain(self) -> bool:
        """Whether the common fields are valid and already in their stored form. A large file is mostly such items."""
        return (
            fields.is_plain_name(self.sku)
            and fields.is_plain(self.length, limits.MIN_SIDE, limits.MAX_SIDE)
            and fields.is_plain(self.width, limits.MIN_SIDE, limits.MAX_SIDE)
            and fields.is_plain(self.height, limits.MIN_SIDE, limits.MAX_SIDE)
            and fields.is_plain(self.weight, 0, limits.MAX_WEIGHT)
            and type(self.quantity) is int
            and 1 <= self.quantity <= limits.MAX_UNITS
            and type(self.upright) is type(self.fragile) is bool
        )

    def with_quantity(self, quantity: int) -> "Item":
        """The same item in another quantity."""
        if type(quantity) is int and quantity == self.quantity:
            return self
        return unchecked_copy(self, quantity=fields.count("quantity", quantity, 1, limits.MAX_UNITS))

    def as_line(self, quantity: int, reference: str | None) -> "Item":
        """The same goods, as another line of an order."""
        item = self.with_quantity(quantity)
        return item if reference == self.reference else unchecked_copy(item, reference=reference)

    def is_like(self, other: "Item") -> bool:
        """Whether the two are equal but for their quantities."""
        return _goods_of(self) == _goods_of(other)

    @property
    def heights(self) -> tuple[float, ...]:
        """The lengths that may stand vertical."""
        if self.upright or self.fixed:
            return (self.height,)
        sides = {"l": self.length, "w": self.width, "h": self.height}
        return tuple(sides[letter] for letter in self.vertical or "lwh")

    @property
    def volume(self) -> float:
        """The room that one unit takes."""
        return 0 if self.loose else self.length * self.width * self.height

    @property
    def least_volume(self) -> float:
        """The room that all its units take, nested as far as they go."""
        if self.nest_height is None:
            return self.volume * self.quantity
        return self.length * self.width * (self.height + (self.quantity - 1) * self.nest_height)

    @property
    def is_rigid(self) -> bool:
        """It has one shape, is in no kit, and is not tied to certain cartons."""
        return not (self.folds or self.loose or self.only_in or self.together) and self.nest_height is None

    def sides_as(self, units: int = 1, folds: int = 0, across: int = 0) -> tuple[float, float, float]:
        """Of a stack of nested units, or of one unit that is folded. `across` of the folds halve the length."""
        height = exact(self.height) * 2**folds + (units - 1) * exact(self.nest_height or 0)
        return plain(exact(self.length) / 2**across), plain(exact(self.width) / 2 ** (folds - across)), plain(height)

    @property
    def mass(self) -> float:
        """What the stability rule `stack` takes a unit to weigh: its weight or, if it has none, its volume."""
        return self.weight or self.volume


def unchecked_copy(item: Item, **changes: object) -> Item:
    """As `replace`, for changes that are known to be valid. That would check every field again, which is slow."""
    copy = object.__new__(Item)
    for name, value in zip(Item.__slots__, _fields_of(item), strict=True):
        object.__setattr__(copy, name, value)
    fields.store(copy, **changes)
    return copy


_fields_of = attrgetter(*Item.__slots__)
_goods_of = attrgetter(*(name for name in Item.__slots__ if name not in ("quantity", "title", "reference")))
