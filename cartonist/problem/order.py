"""Orders and catalogues. Each checks itself when built.

Lengths share one unit and weights another, whichever the caller chooses.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

from cartonist.problem import fields, limits
from cartonist.problem.carton import Carton
from cartonist.problem.errors import FieldError, shown
from cartonist.problem.item import Item
from cartonist.problem.plan import Line
from cartonist.problem.rules import OBJECTIVES, STABILITY_RULES, Objective, Rules, Stability

Mass = Literal["weight", "volume"]


@dataclass(frozen=True, slots=True)
class Order:
    """Items that ship together. Lines that repeat a SKU are added up.

    An order's own `cartons`, `max_cartons`, `objective`, `stability` and `tilt` win over those given to a solver.
    `zone` picks its prices from the rates; without one, `country` and `postcode` do. No solver reads the rest:
    `carried` holds cells of the order's file that go into its parcel rows, and `known_volume` (a carton volume known to
    hold the order) and `expect` are notes for evaluation. `fallback_skus` got a shop's fallback size, since their own
    is not known, and the plan repeats them.
    """

    id: str
    items: Sequence[Item]
    cartons: Sequence[Carton] | None = None
    _: KW_ONLY
    max_cartons: int | None = None
    objective: Objective | None = None
    zone: str | None = None
    country: str | None = None
    postcode: str | None = None
    stability: Stability | None = None
    tilt: float | None = None
    carried: Mapping[str, str] | None = field(default=None, hash=False)
    known_volume: float | None = None
    expect: Mapping[str, float] | None = field(default=None, hash=False)
    fallback_skus: tuple[str, ...] = ()
    _listed: tuple[Line, ...] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        lines = _all_of(Item, "items", self.items)
        fields.store(self, id=fields.name("order", self.id), items=_merged(lines))
        if len(lines) > len(self.items):
            fields.store(self, _listed=tuple(Line(line.reference, line.sku, line.quantity) for line in lines))
        elif self._listed and _totals(self._listed) != _totals(lines):
            fields.store(self, _listed=None)  # a copy with other items
        if self.units > limits.MAX_UNITS:
            raise FieldError("items", f"add up to {self.units:,} units, past the limit of {limits.MAX_UNITS:,}")
        _check_kits(self.items)
        if self.cartons is not None and type(self.cartons) is not Catalogue:
            fields.store(self, cartons=checked_catalogue(self.cartons))
        if self.max_cartons is not None:
            fields.store(self, max_cartons=fields.count("max_cartons", self.max_cartons, 1, 10**12))
        if self.objective is not None:
            fields.store(self, objective=fields.choice("objective", self.objective, OBJECTIVES))
        if self.stability is not None:
            fields.store(self, stability=fields.choice("stability", self.stability, STABILITY_RULES))
        if self.tilt is not None:
            fields.store(self, tilt=fields.number("tilt", self.tilt, limits.MAX_TILT))
        if self.zone is not None:
            fields.store(self, zone=fields.optional_name("zone", self.zone))
        if self.country is not None:
            fields.store(self, country=fields.optional_name("country", self.country))
        if self.postcode is not None:
            fields.store(self, postcode=fields.optional_name("postcode", self.postcode))
        if self.known_volume is not None:
            fields.store(self, known_volume=fields.number("known_volume", self.known_volume, 10**30))

    @property
    def lines(self) -> Sequence[Item]:
        """The items as they were listed, before repeats were added up. Online, units arrive in this sequence."""
        if not self._listed:
            return self.items
        by_sku = {item.sku: item for item in self.items}
        return [by_sku[line.sku].as_line(line.quantity, line.reference) for line in self._listed]

    @property
    def units(self) -> int:
        return sum([item.quantity for item in self.items])

    @property
    def volume(self) -> float:
        """The volume of all units."""
        return sum(item.volume * item.quantity for item in self.items)


def rules_of(order: Order, rules: Rules) -> Rules:
    """Those rules, with the order's own in their place."""
    if order.stability is None and order.tilt is None:
        return rules
    tilt = rules.tilt if order.tilt is None else order.tilt
    return replace(rules, stability=order.stability or rules.stability, tilt=tilt)


def mass_of(items: Iterable[Item]) -> Mass:
    """What a unit on a pallet is taken to weigh. The two cannot be mixed, so one missing weight decides for all."""
    return "weight" if all(item.weight or item.loose or item.own_box for item in items) else "volume"


class Log(Order):
    """Units as they came down a line, with no orders among them. Online, they fill one carton after another."""

    __slots__ = ()


class Catalogue(tuple[Carton, ...]):
    """Carton sizes that have passed `checked_catalogue`, so that orders can share them without a second check."""

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    @cached_property
    def is_rigid(self) -> bool:
        return all(carton.is_rigid for carton in self)

    @cached_property
    def has_pallets(self) -> bool:
        """In stock."""
        return any(carton.is_pallet and carton.stock != 0 for carton in self)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple:
        return _received, (tuple(self),)  # a hash of text does not hold in another process


@lru_cache(maxsize=256)
def _received(cartons: tuple[Carton, ...]) -> Catalogue:
    """A worker keeps one copy of a catalogue, so that its caches find it without comparing every carton."""
    return Catalogue(cartons)


def checked_catalogue(cartons: Iterable[Carton]) -> Catalogue:
    """The cartons, once known to have distinct names and comparable costs."""
    if isinstance(cartons, Catalogue):
        return cartons
    catalogue = Catalogue(_all_of(Carton, "cartons", cartons))
    if len(catalogue) > limits.MAX_CARTON_SIZES:
        raise FieldError("cartons", f"lists {len(catalogue):,} sizes, past the limit of {limits.MAX_CARTON_SIZES:,}")
    if len({carton.name for carton in catalogue}) < len(catalogue):
        name, _ = Counter(carton.name for carton in catalogue).most_common(1)[0]
        raise FieldError("cartons", f"lists the name {shown(name)} more than once")
    unpriced = [carton.name for carton in catalogue if carton.cost is None]
    if 0 < len(unpriced) < len(catalogue):
        raise FieldError("cartons", f"gives no cost for {shown(unpriced[0])}; give every carton a cost, or none")
    return catalogue


def _merged(items: Iterable[Item]) -> tuple[Item, ...]:
    by_sku: dict[str, Item] = {}
    for item in items:
        earlier = by_sku.get(item.sku)
        if earlier is None:
            by_sku[item.sku] = item
        elif earlier.is_like(item):
            by_sku[item.sku] = item.as_line(earlier.quantity + item.quantity, reference=None)
        else:
            raise FieldError("items", f"lists the SKU {shown(item.sku)} twice, with different sizes, weights or rules")
    return tuple(by_sku.values())


def _check_kits(items: Iterable[Item]) -> None:
    """Refuse a kit whose own rules keep its units apart."""
    kits: dict[str, list[Item]] = {}
    for item in items:
        if item.together:
            kits.setdefault(item.together, []).append(item)
    for label, members in kits.items():
        causes = []
        if len(groups := sorted({item.group for item in members if item.group})) > 1:
            causes.append(f"it has the groups {shown(groups[0])} and {shown(groups[1])}")
        for item in members:
            if item.quantity > (item.max_per_carton or item.quantity):
                causes.append(f"it has {item.quantity} of {shown(item.sku)}, past that item's max_per_carton")
            if item.own_box and sum(member.quantity for member in members) > 1:
                causes.append(f"{shown(item.sku)} ships in its own box")
        if causes:
            raise FieldError("together", f"is {shown(label)} for a kit that no carton can hold whole: {causes[0]}")


def _totals(lines: Iterable[Item | Line]) -> list[tuple[str, int]]:
    totals: Counter[str] = Counter()
    for line in lines:
        totals[line.sku] += line.quantity
    return list(totals.items())


def _all_of(kind: type, name: str, values: Iterable) -> list:
    if type(values) is not list and (isinstance(values, str | Mapping) or not isinstance(values, Iterable)):
        raise FieldError(name, f"must be a list of {kind.__name__} objects, not {shown(values)}")
    listed = list(values)
    if not listed:
        raise FieldError(name, "is empty")
    for value in listed:
        if not isinstance(value, kind):
            raise FieldError(name, f"must hold {kind.__name__} objects, not {shown(value)}")
    return listed
