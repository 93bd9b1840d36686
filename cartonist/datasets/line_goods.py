"""Generated goods as they come down a line: of any shape, and as grocery cases for a pallet. Sizes are in mm and g."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from cartonist.problem import Carton, Item, Order

EURO_PALLET = Carton("pallet", 1200, 800, 2000, kind="pallet")
GRAMS_PER_MM3 = 1e-3
"""Of water."""


def _log_uniform(rng: random.Random, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _in_steps(length: float, step: int) -> int:
    return step * max(1, round(length / step))


def _arrivals(products: Sequence[Item], rng: random.Random, skew: float, repeat: float) -> Iterator[Item]:
    """Endless units. The product of rank r is drawn in proportion to r to the power of -`skew`, and comes in runs."""
    popularity = [rank**-skew for rank in range(1, len(products) + 1)]
    while True:
        (product,) = rng.choices(products, popularity)
        yield product
        while rng.random() < repeat:
            yield product


def _up_to_volume(units: Iterator[Item], volume: float, most: int) -> list[Item]:
    taken: list[Item] = []
    while volume > 0 and len(taken) < most:
        taken.append(next(units))
        volume -= taken[-1].volume
    return taken


MODULES = {(600, 400): 8, (400, 300): 5, (400, 400): 1, (600, 300): 1, (600, 200): 1, (400, 200): 2, (300, 200): 2}
"""Footprints that divide a Euro pallet, after ISO 3394, and how common each is taken to be."""
ODD_SHARE = 0.3
"""Of grocery cases, this share is well short of its module along one side."""


def grocery_case(sku: str, rng: random.Random) -> Item:
    """A little smaller than its module, and as dense as anything from crisps to tins."""
    (module,) = rng.choices(list(MODULES), list(MODULES.values()))
    step = rng.choice((1, 5, 10, 10, 10))
    sides = [side * rng.triangular(0.92, 1, 0.99) for side in module]
    if rng.random() < ODD_SHARE:
        sides[rng.randrange(2)] *= rng.uniform(0.75, 0.95)
    length, width = (_in_steps(side, step) for side in sides)
    height = _in_steps(rng.triangular(90, 360, 230), step)
    weight = min(rng.lognormvariate(math.log(6500), 0.45), GRAMS_PER_MM3 * length * width * height)
    return Item(sku, length, width, height, weight=round(weight), upright=True)


GROCERY_PRODUCTS = 200
GROCERY_FILL = (0.55, 0.78)
"""An order's volume, as a share of the room over its pallet."""


def grocery_order(name: str, rng: random.Random) -> Order:
    """The cases for one Euro pallet, in their order of arrival."""
    products = [grocery_case(f"case-{number}", rng) for number in range(GROCERY_PRODUCTS)]
    volume = rng.uniform(*GROCERY_FILL) * EURO_PALLET.volume
    units = _up_to_volume(_arrivals(products, rng, skew=0.3, repeat=0.4), volume, MOST_UNITS)
    return Order(name, units, [EURO_PALLET], max_cartons=1)


MOST_UNITS = 256
"""As many as an episode plays."""
UNITS_TO_FILL = (20, 140)
"""A bin has the volume of this many of its median units. Fewer leave little to decide, and more slow training."""
MEASURES = (1, 5, 10, 10)
"""A line measures its goods in steps of one of these."""
TILTS = (0, 0, 0, 3, 6, 6, 10)
BIN_LENGTH, CATALOGUE_SIZES = (800, 2600), (5, 250)
LONG_GOODS_SHARE, FEW_HEIGHTS_SHARE, TURNING_SHARE, WEIGHED_SHARE = 0.45, 0.3, 0.15, 0.5
"""Of the lines: those with some very long goods, and those whose goods come in a few heights, may lie on any side, or
have weights."""
STACK_SHARE = 0.12
"""Of the bins with walls, those that are packed under the rule `stack`."""


@dataclass(frozen=True)
class _Shapes:
    """Log-normal sides. `spreads` are the standard deviations of the logarithms: one for each side, and one for all."""

    medians: tuple[float, float, float]
    spreads: tuple[float, ...]
    steps: tuple[int, int, int]

    @classmethod
    def for_bin(cls, carton: Carton, rng: random.Random) -> "_Shapes":
        """From boards to near cubes."""
        while True:
            length = carton.length * _log_uniform(rng, 0.15, 0.55)
            width = min(length * rng.uniform(0.35, 0.95), 0.55 * carton.width)
            height = width * _log_uniform(rng, 0.13, 1.3)
            if UNITS_TO_FILL[0] < carton.volume / (length * width * height) < UNITS_TO_FILL[1]:
                break
        variety = rng.uniform(0.15, 0.5)
        spreads = tuple(variety * rng.uniform(*shares) for shares in ((0.5, 1.4), (0.4, 1.1), (0.4, 1.1), (0, 0.6)))
        level_step = rng.choice(MEASURES)
        return cls((length, width, height), spreads, (level_step, level_step, rng.choice(MEASURES)))

    def product(self, sku: str, carton: Carton, rng: random.Random) -> Item:
        while True:
            size = rng.gauss(0, self.spreads[3])
            length, width, height = (
                _in_steps(median * math.exp(size + rng.gauss(0, spread)), step)
                for median, spread, step in zip(self.medians, self.spreads, self.steps, strict=False)
            )
            if length <= carton.length and width <= carton.width and height <= min(carton.height / 2, 2 * width):
                return Item(sku, length, width, height, upright=True)


@dataclass(frozen=True)
class AnyGoods:
    """Each sequence has a bin, a family of shapes and a catalogue of its own.

    `pallets` is the share of the bins that are pallets, and `volume` is that of a sequence, against its bin's.
    """

    pallets: float
    volume: float

    def __call__(self, name: str, rng: random.Random) -> Order:
        is_pallet = rng.random() < self.pallets
        length = rng.uniform(*BIN_LENGTH)
        sides = length, length * rng.uniform(0.4, 1), length * _log_uniform(rng, 0.33, 1.8)
        x, y, z = (_in_steps(side, rng.choice((10, 100))) for side in sides)
        carton = Carton("bin", x, y, z, kind="pallet" if is_pallet else "carton")
        products = self._products(carton, rng)
        repeat = rng.choice((0, rng.uniform(0, 0.7)))
        units = _up_to_volume(_arrivals(products, rng, rng.random(), repeat), self.volume * carton.volume, MOST_UNITS)
        if is_pallet:
            return Order(name, units, [carton], max_cartons=1, tilt=rng.choice(TILTS))
        return Order(name, units, [carton], max_cartons=1, stability="stack" if rng.random() < STACK_SHARE else None)

    def _products(self, carton: Carton, rng: random.Random) -> list[Item]:
        shapes = _Shapes.for_bin(carton, rng)
        count = round(_log_uniform(rng, *CATALOGUE_SIZES))
        products = [shapes.product(f"i{number}", carton, rng) for number in range(count)]
        if rng.random() < LONG_GOODS_SHARE:
            share = rng.uniform(0.05, 0.35)
            products = [_lengthened(each, carton, rng) if rng.random() < share else each for each in products]
        if rng.random() < FEW_HEIGHTS_SHARE:
            heights = [product.height for product in products[: rng.randint(2, 12)]]
            products = [replace(product, height=rng.choice(heights)) for product in products]
        if rng.random() < TURNING_SHARE:
            products = [replace(product, upright=False) for product in products]
        if rng.random() < WEIGHED_SHARE:
            densities = (0.25 * GRAMS_PER_MM3 * rng.lognormvariate(0, 0.7) for _ in products)
            pairs = zip(products, densities, strict=True)
            products = [replace(product, weight=math.ceil(product.volume * density)) for product, density in pairs]
        return products


def _lengthened(product: Item, carton: Carton, rng: random.Random) -> Item:
    """As long as most of the bin, and thinner for it, as a plank or a shelf is."""
    length = _in_steps(rng.uniform(0.5, 0.99) * carton.length, MEASURES[-1])
    height = _in_steps(product.height * min(1, product.length / length) ** 0.5, MEASURES[1])
    return replace(product, length=length, height=height)
