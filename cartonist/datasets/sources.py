"""Where a config's orders come from: generators and files."""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from cartonist.datasets import olist, robobpp
from cartonist.datasets.field import ONLINE_TASKS, STRIP_TASKS, jumanji_problem, mpv_problem
from cartonist.datasets.generators import Conveyor, Goods, OrderGenerator, PerfectFit, Realistic, Stream, generate
from cartonist.datasets.line_goods import AnyGoods, grocery_order
from cartonist.datasets.logs import stretches
from cartonist.datasets.sections import ReadSettings
from cartonist.datasets.splits import split_orders
from cartonist.disk.files import StrPath
from cartonist.formats.catalogues import built_in_cartons
from cartonist.formats.fields.schemas import ORDER_SIZES
from cartonist.formats.orders.order_file import load_orders
from cartonist.formats.plausibility.physics import do_weights_matter, doubt_goods
from cartonist.formats.products.product_table import Products
from cartonist.formats.reading.options import ReadOptions
from cartonist.formats.reading.report import ReadReport
from cartonist.formats.tables.opening import take_rows
from cartonist.problem import Carton, InputError, Item, Order, fields, limits
from cartonist.problem.order import Log
from cartonist.problem.units import MILLIMETRES
from cartonist.settings.checked import DataPath
from cartonist.settings.parts import Part, part_field, register


class OrderSource(Part):
    noun = "generator"
    key = "kind"
    home = __name__

    kind: str = ""
    weight: float = Field(1, gt=0, description="This source's share of a mixture, relative to the others.")

    def orders(self, reading: ReadSettings, count: int, seed: int, stream: Stream, prefix: str = "") -> list[Order]:
        raise NotImplementedError


class Generator(OrderSource):
    """A source of orders that are drawn at random. Its fields are its settings."""

    def order(self, name: str, rng: random.Random, cartons: Sequence[Carton]) -> Order:
        """One order with this id. All chance must come from `rng`, which keeps training and test orders apart."""
        raise NotImplementedError

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        """Override this in place of `order` where there is something to prepare."""
        return partial(self.order, cartons=cartons)

    def generator_with_report(
        self, cartons: Sequence[Carton], options: ReadOptions, report: ReadReport
    ) -> OrderGenerator:
        """The built-in sources that read files override this in place of `generator`."""
        return self.generator(cartons, options)

    def orders(self, reading: ReadSettings, count: int, seed: int, stream: Stream, prefix: str = "") -> list[Order]:
        generator = self.generator_with_report(reading.catalogue(), reading.options, reading.report)
        return list(generate(generator, count, seed, stream, prefix))


@register("perfect-fit")
class PerfectFitSource(Generator):
    """One or two cartons cut into pieces."""

    kind: str = "perfect-fit"
    k: int = Field(1, ge=1, le=5000, description="An order has k × U{1..20} items.")
    stock: int | None = Field(None, ge=1, description="1 lets each size be used once, as published.")

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        return PerfectFit(cartons, self.k, 0.0, self.stock)


@register("near-fit")
class NearFitSource(PerfectFitSource):
    """The same, with each side trimmed."""

    kind: str = "near-fit"
    trim: float = Field(0.03, ge=0, lt=1, description="Each side loses up to this share.")

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        return PerfectFit(cartons, self.k, self.trim, self.stock)


Histogram = dict[Annotated[int, Field(ge=1, le=limits.MAX_UNITS)], Annotated[float, Field(ge=0)]]


@register("realistic")
class RealisticSource(Generator):
    """Baskets of real or synthetic products."""

    kind: str = "realistic"
    products: DataPath | None = Field(None, description="A product table. By default, products are synthetic.")
    order_sizes: Histogram | DataPath | None = Field(
        None, description="Orders per unit count: a mapping, or a table of `units, orders`. By default, synthetic."
    )
    repeat: float = Field(0.15, ge=0, le=1, description="The chance that a unit repeats an earlier one.")
    max_litres: float = Field(8, ge=0.01, le=1000, description="The largest volume of a synthetic product.")
    spread: float = Field(1, ge=0, le=4, description="How much synthetic products vary in shape.")
    upright: float = Field(0, ge=0, le=1, description="The chance that an item must stay upright.")
    fragile: float = Field(0, ge=0, le=1, description="The chance that an item is fragile.")
    weight_limit: float | None = Field(
        None, gt=0, le=10, description="Invent weights, and limits that average goods reach at this fill."
    )

    def generator_with_report(
        self, cartons: Sequence[Carton], options: ReadOptions, report: ReadReport
    ) -> OrderGenerator:
        products = _goods_in(self.products, options, report)
        order_sizes = self.order_sizes
        if isinstance(order_sizes, Path):
            order_sizes = read_histogram(order_sizes, options, report)
        if order_sizes is not None and not sum(order_sizes.values()):
            raise InputError("order_sizes: the histogram has no orders in it")
        goods = Goods(self.max_litres, self.spread, self.upright, self.fragile, self.weight_limit)
        return Realistic(cartons, products, order_sizes, self.repeat, float(1 / MILLIMETRES[options.unit]), goods)


Side = Annotated[int, Field(ge=1, le=limits.MAX_SIDE)]


@register("conveyor")
class ConveyorSource(Generator):
    """More units than one carton holds, for online packing."""

    kind: str = "conveyor"
    carton: tuple[Side, Side, Side] = Field((10, 10, 10), description="The one carton's inner sides.")
    sides: tuple[Side, Side] | None = Field(
        (1, 5), description="The least and the most that a side is. With none, the goods are products."
    )
    products: DataPath | None = Field(None, description="A product table, in place of `sides`.")
    max_litres: float = Field(8, ge=0.01, le=1000, description="The largest volume of a synthetic product.")
    upright: float = Field(0, ge=0, le=1, description="The chance that a whole sequence must stay upright.")

    def generator_with_report(
        self, cartons: Sequence[Carton], options: ReadOptions, report: ReadReport
    ) -> OrderGenerator:
        carton, products = Carton("bin", *self.carton), _goods_in(self.products, options, report)
        if self.sides and not products:
            return Conveyor(carton, (min(self.sides), max(self.sides)), upright=self.upright)
        goods = Realistic(
            [carton], products, millimetre=float(1 / MILLIMETRES[options.unit]), goods=Goods(self.max_litres)
        )
        return Conveyor(carton, goods=goods, upright=self.upright)


@register("any-goods")
class AnyGoodsSource(Generator):
    """Sequences for online packing, each with a bin, a family of shapes and a catalogue of its own."""

    kind: str = "any-goods"
    pallets: float = Field(0.5, ge=0, le=1, description="The share of the sequences whose bin is a pallet.")
    volume: float = Field(1.2, gt=0, le=10, description="The volume of a sequence, against its bin's.")

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        return AnyGoods(self.pallets, self.volume)


@register("grocery")
class GrocerySource(Generator):
    """Mixed grocery cases for one Euro pallet."""

    kind: str = "grocery"

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        return grocery_order


@register(*ONLINE_TASKS, *STRIP_TASKS, "jumanji", "mpv")
class TaskSource(Generator):
    """A benchmark of the field, with its own cartons and rules."""

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        if self.kind == "mpv":
            return mpv_problem
        generators: dict[str, OrderGenerator] = {**ONLINE_TASKS, **STRIP_TASKS, "jumanji": jumanji_problem}
        return generators[self.kind]


@register(*robobpp.TASK_NAMES)
class RobobppSource(OrderSource):
    """Sequences of RoboBPP's goods. Training draws only on a set's training file, where it has one."""

    path: DataPath | None = Field(None, description="The wheel that has its data.")
    unseen: bool = Field(False, description="Test on its test files alone, and not on the whole sets as published.")

    def orders(self, reading: ReadSettings, count: int, seed: int, stream: Stream, prefix: str = "") -> list[Order]:
        return list(generate(robobpp.sequences(self.kind, self.path, stream, self.unseen), count, seed, stream, prefix))


def gives_sequences(source: OrderSource) -> bool:
    """Whether its orders are meant to be packed online."""
    return isinstance(source, ConveyorSource | AnyGoodsSource | RobobppSource) or source.kind in ONLINE_TASKS


OLIST_ORDERS = {"baskets": (range(4, 21), 8), "large": (range(25, 61), 3)}
"""The units of an order, and the litres of the largest product."""


@register(*OLIST_ORDERS)
class OlistSource(Generator):
    """Real products in the built-in cartons: 4 to 20 of them, or 25 to 60 small ones."""

    products: DataPath | None = Field(None, description="Olist's product table. By default, the downloaded one.")

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        sizes, litres = OLIST_ORDERS[self.kind]
        catalogue = built_in_cartons()
        small = [item for item in olist.read_products(self.products) if item.volume <= 1e6 * litres]
        products = [item for item in small if any(_holds(carton, item) for carton in catalogue)]
        if not products:
            raise InputError(f"{self.products}: no product of up to {litres} litres fits a built-in carton")
        draw = Realistic(catalogue, products, dict.fromkeys(sizes, 1), repeat=0)
        return lambda name, rng: replace(draw(name, rng), max_cartons=2)


def _holds(carton: Carton, item: Item) -> bool:
    walls, sides = (sorted((box.length, box.width, box.height)) for box in (carton, item))
    return all(side <= wall for side, wall in zip(sides, walls, strict=True))


@register("file")
class FileSource(OrderSource):
    """The orders of a file, or the units of a log, of which a share is held out."""

    kind: str = "file"
    path: DataPath = Field(description="An order file, or a log of units as they arrived.")
    products: DataPath | None = Field(None, description="A product table that gives each SKU its size.")
    skip_bad: bool = Field(False, description="Leave out the orders that have bad rows.")
    held_out_share: float = Field(0.2, gt=0, lt=1, description="The share of its orders that training never sees.")

    def everything(self, reading: ReadSettings, has_rates: bool = False, takes_logs: bool = False) -> list[Order]:
        weights_matter = do_weights_matter(reading.catalogue(), has_rates, reading.options)
        options = replace(reading.options, takes_logs=True) if takes_logs else reading.options
        return load_orders(self.path, options, reading.report, self.products, self.skip_bad, weights_matter)

    def orders(self, reading: ReadSettings, count: int, seed: int, stream: Stream, prefix: str = "") -> list[Order]:
        """Up to `count` orders of the training part or, for any other stream, of the held-out part."""
        listed = self.everything(reading, takes_logs=True)
        if isinstance(log := listed[0], Log):
            try:
                return list(stretches(log, reading.catalogue()[0], self.held_out_share, count, seed, stream))
            except InputError as error:
                raise InputError(f"{self.path}: {error}") from error
        orders = [replace(order, known_volume=None, expect=None) for order in listed]
        if len({order.id for order in orders}) < 2:
            raise InputError(f"{self.path}: needs at least two orders, so that some can be held out")
        kept, held_out = split_orders(orders, self.held_out_share)
        return (kept if stream == "train" else held_out)[:count]


if TYPE_CHECKING:
    Source = OrderSource
else:
    Source = part_field(OrderSource)


def _goods_in(path: Path | None, options: ReadOptions, report: ReadReport) -> list[Item] | None:
    """A shop's own export is taken as `init` took it, less its bad rows. Any other table must be sound."""
    if path is None:
        return None
    products, is_shops = Products(path, options, report), "products" in options.files
    items = products.items(skip_bad=is_shops)
    products.warn_of_faults()
    doubt_goods(items, items, report, weights_matter=False)
    return items


def read_histogram(path: StrPath, options: ReadOptions, report: ReadReport) -> dict[int, float]:
    histogram: dict[int, float] = {}

    def take(values: dict[str, Any]) -> None:
        units = fields.count("units", values["units"], 1, limits.MAX_UNITS)
        histogram[units] = histogram.get(units, 0) + fields.number("orders", values["orders"], 10**15)

    take_rows(path, ORDER_SIZES, options, report, take)
    return histogram
