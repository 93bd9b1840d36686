"""Shipments as arrays, and the test of which cartons hold each one."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cartonist.formats.shipments import Shipment, goods_of
from cartonist.kernels.clock import allowance
from cartonist.kernels.geometry.shapes import NESTED_UNITS, TURN_COLUMNS
from cartonist.kernels.geometry.size_classes import LINING, no_limits
from cartonist.kernels.proof import fit_tests
from cartonist.kernels.proof.fit_tests import FITS, NO_PRODUCT, UNDECIDED
from cartonist.kernels.proof.least_box import new_search
from cartonist.kernels.tables import AXES
from cartonist.problem import Carton, Item, Order, Rules
from cartonist.problem.packaging_kinds import admits
from cartonist.problem.rules import NO_RULES
from cartonist.problem.units import LENGTH_TICKS, exact, ticks_up
from cartonist.solvers.flexible.packaging import TICKS_CUBED, UNITS, VALUE, WEIGHT, Packaging, volume_of
from cartonist.solvers.flexible.shapes import ShapeMaker
from cartonist.solvers.offers import cost_before_postage

MOST_UNITS = 8
"""A larger parcel says little about any one product, and takes long to test."""
HELD_OUT_ONE_IN = 5

# What a record shows. A packer CHOSE the carton; or was told to use it, so the goods FIT; or found a MISFIT.
CHOSE, FIT, MISFIT = range(3)


class Record(NamedTuple):
    order: str
    items: Sequence[Item]
    carton: Carton | None  # None for a packer's own choice of several parcels
    kind: int


def records_of(order: Order, shipments: Sequence[Shipment]) -> Iterator[Record]:
    """What an order's rows show about its goods. A row that lists its contents speaks of those alone."""
    boxed = [item for item in order.items if not item.own_box]
    used = [own for own in shipments if not own.is_misfit]
    parcels = sum(own.quantity for own in used)
    if parcels > 1 and not any(own.followed_plan for own in used):
        yield Record(order.id, boxed, None, CHOSE)
    for shipment in shipments:
        items = goods_of(order, shipment.contents) if shipment.contents else boxed
        if shipment.is_misfit:
            yield Record(order.id, items, shipment.carton, MISFIT)
        elif parcels == 1:
            yield Record(order.id, items, shipment.carton, FIT if shipment.followed_plan else CHOSE)
        elif shipment.contents:
            yield Record(order.id, items, shipment.carton, FIT)


class Fits(NamedTuple):
    """bool (..., records, cartons)."""

    holds: np.ndarray
    is_tight: np.ndarray


class Tightness(NamedTuple):
    """A fit is tight if it leaves less than `clearance` along some side, or fills more than `fill` of the carton."""

    clearance: float = 0
    fill: float = 1


class History:
    """The records that can be tested, and the products' present sizes.

    `cartons` are those that packers use, from the cheapest. A record's `outcome` is its carton's place among them, or
    one more than the last for several parcels.
    """

    def __init__(self, records: Sequence[Record], products: Mapping[str, Item], rules: Rules) -> None:
        records = [record for record in records if _can_be_tested(record.items)]
        used = {record.carton for record in records if record.carton}
        packagings = [Packaging(0, carton, rules, None, None) for carton in used]
        self._packagings = sorted(packagings, key=lambda own: (_price_of(own), volume_of(own.largest), own.carton.name))
        self.cartons = [own.carton for own in self._packagings]
        self.prices = np.array([_price_of(own) for own in self._packagings])
        self._volumes = np.array([volume_of(own.largest) for own in self._packagings]) * TICKS_CUBED
        self._wrapping = 2 * ticks_up(rules.item_padding)

        self.items = _products_in(records, products)
        self._set_goods(rules)
        self._set_records(records)
        ranges = np.zeros((MOST_UNITS, 2), np.int64)
        self._scratch = fit_tests.Scratch(ranges, new_search(MOST_UNITS), no_limits(), allowance())
        self.usable = self._decided_records()
        """The places of the records that are evidence."""

    def count_orders(self, records: np.ndarray) -> int:
        return len({self.orders[record] for record in records})

    def _set_goods(self, rules: Rules) -> None:
        shapes = ShapeMaker(rules)
        turns = [[turn for shape in shapes.singles(item, item.folds) for turn in shape.turns] for item in self.items]
        self._block = max([len(AXES), *map(len, turns)])
        self._goods = fit_tests.Goods(
            np.zeros((len(turns) * self._block, TURN_COLUMNS), np.int64),
            np.array([len(own) for own in turns], np.int64),
            np.array([float(math.prod(own[0])) for own in turns]),
        )
        self._goods.turns[:, NESTED_UNITS] = 1
        for product, own in enumerate(turns):
            self._goods.turns[product * self._block :][: len(own), :3] = own
        self.listed = np.array([(item.length, item.width, item.height) for item in self.items], float).reshape(-1, 3)
        self.sizes = self.listed.copy()

    def _set_records(self, records: Sequence[Record]) -> None:
        product_of = {item.sku: product for product, item in enumerate(self.items)}
        outcome_of = {carton: place for place, carton in enumerate([*self.cartons, None])}
        self.units = np.full((len(records), MOST_UNITS), NO_PRODUCT, np.int64)
        self._allowed = np.zeros((len(records), len(self.cartons)), bool)
        admitted = np.array([[admits(own.carton, item) for own in self._packagings] for item in self.items], bool)
        caps = np.array([own.caps for own in self._packagings]).reshape(-1, 4)[:, [WEIGHT, UNITS, VALUE]]
        places: list[list[int]] = [[] for _ in self.items]
        for place, record in enumerate(records):
            units = [product_of[item.sku] for item in record.items if not item.loose for _ in range(item.quantity)]
            units.sort(key=lambda product: (-self.items[product].volume, product))
            self.units[place, : len(units)] = units
            self._allowed[place] = admitted[units].all(axis=0) & (caps >= _uses(record.items)).all(axis=1)
            for product in set(units):
                places[product].append(place)
        self.orders = [record.order for record in records]
        self.kinds = np.array([record.kind for record in records], np.int64)
        self.outcomes = np.array([outcome_of[record.carton] for record in records], np.int64)
        self.unit_counts = (self.units != NO_PRODUCT).sum(axis=1)
        self.is_held_out = np.array([zlib.crc32(own.encode()) % HELD_OUT_ONE_IN == 0 for own in self.orders], bool)
        self.records_with = [np.array(own, np.int64) for own in places]
        self._is_used = self.outcomes[:, None] == np.arange(len(self.cartons))
        self._allowed |= self._is_used  # a packer may break a rule, and that says nothing about sizes

    def _decided_records(self) -> np.ndarray:
        everything = np.arange(len(self.orders))
        results = self._run(self._tests(everything, self._is_used, 0)) if len(everything) and self.cartons else None
        return everything[:0] if results is None else np.flatnonzero(~(results[0] == UNDECIDED).any(axis=1))

    def can_resize(self, product: int) -> bool:
        """Soft goods have no one size to find."""
        return not self.items[product].folds and self.items[product].nest_height is None

    def resize(self, product: int, size: np.ndarray) -> None:
        self.sizes[product] = size
        (turns,) = self._turns(product, size[None])
        self._goods.turns[product * self._block :][: len(turns), :3] = turns
        self._goods.turn_counts[product], self._goods.volumes[product] = len(turns), turns[0].prod(dtype=float)

    def ranked_as_listed(self, product: int, sizes: np.ndarray) -> np.ndarray:
        """The same boxes, with the sides that may change places in the listed order of length."""
        item = self.items[product]
        free = 0 if item.fixed or item.vertical else 2 if item.upright else 3
        ranked = sizes.copy()
        ranked[..., self.listed[product, :free].argsort(kind="stable")] = np.sort(sizes[..., :free], axis=-1)
        return ranked

    def _turns(self, product: int, sizes: np.ndarray) -> np.ndarray:
        item = self.items[product]
        vertical = "h" if item.upright else item.vertical or "lwh"
        axes = AXES[:1] if item.fixed else [own for own in AXES if "lwh"[own[2]] in vertical]
        ticks = np.round(sizes * LENGTH_TICKS).astype(np.int64) + self._wrapping
        return np.ascontiguousarray(ticks[:, np.array(axes)])

    def _tests(self, records: np.ndarray, wanted: np.ndarray, clearance: float) -> fit_tests.Tests:
        rows = np.array([own.row for own in self._packagings], np.int64)
        rows[:, LINING] += ticks_up(clearance)
        return fit_tests.Tests(self.units[records], np.ascontiguousarray(wanted), rows, self._volumes * (1 + 1e-9))

    def _run(
        self,
        tests: fit_tests.Tests,
        product: int = NO_PRODUCT,
        sizes: np.ndarray | None = None,
        memory: np.ndarray | None = None,
    ) -> np.ndarray:
        turns = np.zeros((1, 1, 3), np.int64) if sizes is None else self._turns(product, sizes)
        memory = np.zeros((1,) * 5, np.int64) if memory is None else memory
        results = np.empty((len(turns), *tests.wanted.shape), np.int8)
        fit_tests.run_tests(self._goods, tests, product, turns, memory, self._scratch, results)
        if sizes is not None:
            self.resize(product, self.sizes[product])
        return results

    def _relevant(self, records: np.ndarray) -> np.ndarray:
        """The cartons that bear on each record: the one that was used, and those that a packer passed over for it."""
        is_cheaper = np.arange(len(self.cartons)) < self.outcomes[records, None]
        return self._is_used[records] | (is_cheaper & self._allowed[records] & (self.kinds[records, None] == CHOSE))

    def holds(self, records: np.ndarray, clearance: float = 0, every_carton: bool = False) -> np.ndarray:
        """bool (records, cartons), at the present sizes."""
        wanted = self._allowed[records] if every_carton else self._relevant(records)
        return self._run(self._tests(records, wanted, clearance))[0] == FITS

    def fills(self, records: np.ndarray) -> np.ndarray:
        """float (records, cartons), at the present sizes."""
        return np.append(self._goods.volumes, 0)[self.units[records]].sum(axis=1)[:, None] / self._volumes

    def fits(self, records: np.ndarray, tightness: Tightness) -> Fits:
        holds = self.holds(records)
        has_clearance = self.holds(records, tightness.clearance) if tightness.clearance else holds
        return Fits(holds, ~has_clearance | (self.fills(records) > tightness.fill))


class SizeTester:
    """Tries sizes of one product on some of its records, and remembers results so that later tries are quicker."""

    def __init__(self, history: History, product: int, records: np.ndarray, tightness: Tightness) -> None:
        self.history, self.product, self.records, self._tightness = history, product, records, tightness
        wanted = history._relevant(records)
        tests = [history._tests(records, wanted, clearance) for clearance in sorted({0, tightness.clearance})]
        self._tests = [(own, fit_tests.new_memory(own)) for own in tests]

    def fits(self, sizes: np.ndarray) -> Fits:
        """With a first axis over the sizes."""
        history = self.history
        results = [history._run(tests, self.product, sizes, memory) == FITS for tests, memory in self._tests]
        is_tight = ~results[-1]
        if self._tightness.fill < 1:
            copies = (history.units[self.records] == self.product).sum(axis=1)
            volumes = history._turns(self.product, sizes)[:, 0].prod(axis=1, dtype=float)
            growth = (volumes - history._goods.volumes[self.product])[:, None, None] * copies[:, None]
            is_tight |= history.fills(self.records) + growth / history._volumes > self._tightness.fill
        return Fits(results[0], is_tight)


def _price_of(packaging: Packaging) -> float:
    return float(cost_before_postage(packaging.carton, exact(volume_of(packaging.largest)), NO_RULES, None))


def _uses(items: Sequence[Item]) -> tuple[float, int, float]:
    """The weight, units and value that count toward a carton's caps."""
    weight = sum(item.quantity * item.weight for item in items)
    value = sum(item.quantity * item.value for item in items)
    return weight, sum(item.quantity for item in items), value


def _can_be_tested(items: Sequence[Item]) -> bool:
    """Nobody noted how nested units were stacked."""
    is_nested = any(item.nest_height is not None and item.quantity > 1 for item in items)
    return not is_nested and 0 < sum(item.quantity for item in items if not item.loose) <= MOST_UNITS


def _products_in(records: Sequence[Record], products: Mapping[str, Item]) -> list[Item]:
    """The product table's sizes are the ones in question, so they win over an order's own."""
    items = {item.sku: item for record in records for item in record.items if not item.loose}
    listed = {sku: products[sku] for sku in items if sku in products and not products[sku].loose}
    return [replace(own, quantity=1) for own in (items | listed).values()]
