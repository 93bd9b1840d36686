"""One version of the shop, and the sizes that it gives an order's goods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

from cartonist.formats.fields.schemas import ITEM_RULES
from cartonist.problem import Carton, InputError, Item, Order, limits
from cartonist.problem.carton import without_stock
from cartonist.problem.errors import listed
from cartonist.problem.names import ByName
from cartonist.problem.order import checked_catalogue
from cartonist.problem.packaging_kinds import SIDES
from cartonist.solvers.running.terms import Terms

UNKNOWN_SIDES = dict.fromkeys(SIDES, limits.MIN_SIDE)
"""A line whose SKU has no size yet is stored with these, so that its order can be packed once it has one."""
FACTS = (SIDES, *((name,) for name in dict.fromkeys(("weight", "value", *ITEM_RULES))))
"""What a product says of its units. The three sides are one fact."""


@dataclass(frozen=True)
class Shop:
    version: int
    terms: Terms
    """Its cartons, whether in stock or not, and its rules and rates."""
    terms_version: int
    """The version in which those last changed."""
    weight_unit: str = "g"
    products: ByName[Item] = field(default_factory=ByName)
    """The product table, with the corrections."""
    corrections: ByName[Mapping[str, Any]] = field(default_factory=ByName)
    """The fields that the manager has set, by SKU."""
    former: Mapping[str, Sequence[Item]] = field(default_factory=dict)
    """What earlier versions said of the products that have changed."""
    out_of_stock: Mapping[str, int] = field(default_factory=dict)
    """For each such carton, the version in which it ran out."""

    @cached_property
    def _in_stock(self) -> Sequence[Carton]:
        return checked_catalogue(without_stock(self.terms.cartons or (), self.out_of_stock))

    def offered(self, order: Order) -> Sequence[Carton]:
        """The order's catalogue, with no stock of the cartons that have run out."""
        return without_stock(order.cartons, self.out_of_stock) if order.cartons else self._in_stock

    def catalogue(self, order: Order) -> ByName[Carton]:
        return ByName({carton.name: carton for carton in self.terms.catalogue(order)})

    def sized(self, order: Order) -> Order:
        """The order with the sizes that hold now. Raises `InputError` if they contradict its own rules."""
        items = [self._sized(item) for item in order.items]
        is_same = all(new is old for new, old in zip(items, order.items, strict=True))
        return order if is_same else replace(order, items=items)

    def _sized(self, item: Item) -> Item:
        """A correction wins over a line, and a line over the product table."""
        product = self.products.find(item.sku)
        changes = self._news_of(product, item) if product else {}
        changes |= self.corrections.find(item.sku) or {}
        return replace(item, **changes) if changes else item

    def _news_of(self, product: Item, line: Item) -> dict[str, Any]:
        """The product's facts where the line has none, or only repeats what the table once said."""
        listings, changes = list(self.former.get(product.sku, ())), dict[str, Any]()
        if has_no_size(line):
            listings.append(Item(line.sku, **UNKNOWN_SIDES))  # type: ignore[arg-type]
            changes["title"] = line.title or product.title
        for names in FACTS if listings else ():
            fact = attrgetter(*names)
            if fact(line) != fact(product) and fact(line) in map(fact, listings):
                changes |= {name: getattr(product, name) for name in names}
        return changes

    def unknown_skus(self, order: Order) -> list[str]:
        return [item.sku for item in order.items if has_no_size(item) and not self.products.find(item.sku)]

    def problem_of(self, order: Order, is_started: bool = False) -> str | None:
        """Why the order cannot be planned in this shop. One that is started is finished even without postage."""
        if unknown := self.unknown_skus(order):
            return f"no size is known for {listed(unknown)}; the manager can give one on the page Shop"
        if not (is_started or self.terms.covers(order)):
            return "the rates have no prices for its zone; load it again, so that its address is looked up anew"
        try:
            self.sized(order)
        except InputError as error:
            return f"a product has changed, and now its {error}"
        return None


def has_no_size(item: Item) -> bool:
    return item.length == item.width == item.height == limits.MIN_SIDE
