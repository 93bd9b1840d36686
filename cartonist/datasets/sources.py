"""Where a config's orders come from: generators and files."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field

from cartonist.datasets.catalogues import load_cartons
from cartonist.datasets.cells import DecimalMark
from cartonist.datasets.files import StrPath
from cartonist.datasets.generators import OrderGenerator, PerfectFit, Realistic, Stream, generate
from cartonist.datasets.headers import SIZES, ColumnNames
from cartonist.datasets.orders import load_orders
from cartonist.datasets.products import Products
from cartonist.datasets.records import ReadOptions, raise_all
from cartonist.datasets.settings import DataPath, Settings
from cartonist.datasets.tables import read_table
from cartonist.problem import Carton, InputError, Order, Rules, fields, limits
from cartonist.problem.units import MILLIMETRES


class Reading(Settings):
    """The catalogue, and how every file of the config is read."""

    cartons: DataPath | None = Field(None, description="A carton table. By default, the 15 built-in sizes.")
    unit: Literal["mm", "cm", "dm", "m", "in", "ft"] = Field("mm", description="The unit of bare lengths.")
    weight_unit: Literal["mg", "g", "kg", "oz", "lb"] = Field("g", description="The unit of bare weights.")
    columns: dict[str, str] = Field({}, description="Your own header for each field.")
    decimal: DecimalMark | None = Field(None, description="The decimal mark, where a file leaves it open.")
    encoding: str | None = Field(None, description="The files' encoding, if it is not detected.")
    sheet: str | None = Field(None, description="The sheet to read, if several fit.")

    @cached_property
    def options(self) -> ReadOptions:
        columns = ColumnNames(self.columns)
        return ReadOptions(self.unit, self.weight_unit, columns, self.decimal, self.encoding, self.sheet)

    def catalogue(self) -> Sequence[Carton]:
        return load_cartons(self.cartons, self.options)


class _Source(Settings):
    weight: float = Field(1, gt=0, description="This source's share of a mixture, relative to the others.")


class _Generated(_Source):
    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        raise NotImplementedError

    def orders(self, reading: Reading, count: int, seed: int, stream: Stream, prefix: str = "") -> list[Order]:
        return list(generate(self.generator(reading.catalogue(), reading.options), count, seed, stream, prefix))


class PerfectFitSource(_Generated):
    kind: Literal["perfect-fit"] = "perfect-fit"
    k: int = Field(1, ge=1, le=5000, description="An order has k × U{1..20} items.")
    stock: int | None = Field(None, ge=1, description="1 lets each size be used once, as published.")

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        return PerfectFit(cartons, self.k, 0.0, self.stock)


class NearFitSource(PerfectFitSource):
    kind: Literal["near-fit"] = "near-fit"  # type: ignore[assignment]
    trim: float = Field(0.03, ge=0, lt=1, description="Each side loses up to this share.")

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        return PerfectFit(cartons, self.k, self.trim, self.stock)


Histogram = dict[Annotated[int, Field(ge=1, le=limits.MAX_UNITS)], Annotated[float, Field(ge=0)]]


class RealisticSource(_Generated):
    kind: Literal["realistic"] = "realistic"
    products: DataPath | None = Field(None, description="A product table. By default, products are synthetic.")
    sizes: Histogram | DataPath | None = Field(
        None, description="Orders per unit count: a mapping, or a table of `units, orders`. By default, synthetic."
    )
    repeat: float = Field(0.15, ge=0, le=1, description="The chance that a unit repeats an earlier one.")

    def generator(self, cartons: Sequence[Carton], options: ReadOptions) -> OrderGenerator:
        products = Products(self.products, options).items() if self.products else None
        sizes = (
            self.sizes if self.sizes is None or isinstance(self.sizes, dict) else read_histogram(self.sizes, options)
        )
        if sizes is not None and not sum(sizes.values()):
            raise InputError("sizes: the histogram has no orders in it")
        return Realistic(cartons, products, sizes, self.repeat, float(1 / MILLIMETRES[options.unit]))


class FileSource(_Source):
    kind: Literal["file"] = "file"
    path: DataPath = Field(description="An order file.")
    products: DataPath | None = Field(None, description="A product table that gives each SKU its size.")
    skip_bad: bool = Field(False, description="Leave out the orders that have bad rows.")
    held_out_share: float = Field(0.2, gt=0, lt=1, description="The share of its orders that training never sees.")

    def everything(self, reading: Reading) -> list[Order]:
        return load_orders(self.path, reading.options, self.products, self.skip_bad)

    def orders(self, reading: Reading, count: int, seed: int, stream: Stream, prefix: str = "") -> list[Order]:
        """Up to `count` orders of the training part or, for any other stream, of the held-out part."""
        orders = [replace(order, known_volume=None, expect=None) for order in self.everything(reading)]
        if len({order.id for order in orders}) < 2:
            raise InputError(f"{self.path}: needs at least two orders, so that some can be held out")
        kept, held_out = split_orders(orders, self.held_out_share)
        return (kept if stream == "train" else held_out)[:count]


Source = Annotated[PerfectFitSource | NearFitSource | RealisticSource | FileSource, Field(discriminator="kind")]


def split_orders(orders: Sequence[Order], held_out_share: float) -> tuple[list[Order], list[Order]]:
    """Whole orders, shuffled and split by a hash of their ids: the same whatever the seed or the file's sequence."""

    def lot(order: Order) -> float:
        return int.from_bytes(hashlib.blake2b(order.id.encode(), digest_size=6).digest()) / 2**48

    shuffled = sorted(orders, key=lot)
    lots = sorted({lot(order) for order in orders})
    threshold = min(max(held_out_share, lots[min(1, len(lots) - 1)]), lots[-1])  # neither part is left empty
    return [o for o in shuffled if lot(o) >= threshold], [o for o in shuffled if lot(o) < threshold]


def read_histogram(path: StrPath, options: ReadOptions) -> dict[int, float]:
    histogram: dict[int, float] = {}
    faults = []
    for place, values, _, fault in read_table(path, SIZES, options):
        try:
            if fault:
                raise InputError(fault)
            units = fields.count("units", values["units"], 1, limits.MAX_UNITS)
            histogram[units] = histogram.get(units, 0) + fields.number("orders", values["orders"], 10**15)
        except InputError as error:
            faults.append(f"{place}: {error}")
    raise_all(faults)
    return histogram


class RuleSettings(Settings):
    """`Rules`, as a section of a config."""

    item_padding: float = Field(0, ge=0, le=limits.MAX_SIDE, description="Wrapping on each face of a unit.")
    wall_padding: float = Field(0, ge=0, le=limits.MAX_SIDE, description="Lining on each wall of a carton.")
    min_support: float = Field(0, ge=0, le=1, description="The least carried share of a unit's base.")
    handling_cost: float = Field(0, ge=0, le=limits.MAX_COST, description="Added to every carton's cost.")

    def rules(self) -> Rules:
        return Rules(**self.model_dump())
