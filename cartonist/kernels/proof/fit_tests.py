"""Which packagings hold each of many small orders, as the size of one product varies. Lengths are in ticks."""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.kernels.clock import WORK
from cartonist.kernels.geometry.size_classes import SizeClass
from cartonist.kernels.proof.least_box import Search, Units, least_box

# The result of a test. UNDECIDED means that the search ran out of work.
DOES_NOT_FIT, FITS, UNDECIDED = range(3)
NO_PRODUCT = -1
TEST_WORK = 100_000.0
REMEMBERED = 4
"""For each order and packaging, this many sizes that fit are kept, and as many that do not."""


class Goods(NamedTuple):
    """Product p has the first `turn_counts[p]` rows of block p of `turns`. All blocks are equally long."""

    turns: np.ndarray  # int64 (products * block, TURN_COLUMNS)
    turn_counts: np.ndarray  # int64 (products,)
    volumes: np.ndarray  # float64 (products,)


class Tests(NamedTuple):
    units: np.ndarray  # int64 (orders, most units): each one's product, and then NO_PRODUCT
    wanted: np.ndarray  # bool (orders, packagings): the others are reported as DOES_NOT_FIT
    packagings: np.ndarray  # int64 (packagings, PACKAGING_COLUMNS)
    capacities: np.ndarray  # float64 (packagings,): the most volume that each takes


class Scratch(NamedTuple):
    ranges: np.ndarray  # int64 (most units, 2)
    search: Search
    limits: np.ndarray  # as `no_limits` gives them
    allowed: np.ndarray


def new_memory(tests: Tests) -> np.ndarray:
    """int64 (orders, packagings, DOES_NOT_FIT or FITS, REMEMBERED, 3): sizes whose result is known."""
    memory = np.zeros((*tests.wanted.shape, 2, REMEMBERED, 3), np.int64)
    memory[:, :, DOES_NOT_FIT] = np.iinfo(np.int64).max
    return memory


@kernel
def run_tests(
    goods: Goods, tests: Tests, product: int, turns: np.ndarray, memory: np.ndarray, scratch: Scratch, out: np.ndarray
) -> None:
    """Fill `out`, int8 (sizes, orders, packagings), for each size of the product. `goods` is left with the last.

    `turns` is int64 (sizes, turns of the product, 3). With NO_PRODUCT there is one size, and `memory` is not used.
    """
    block = len(goods.turns) // len(goods.turn_counts)
    for size in range(len(out)):
        if product != NO_PRODUCT:
            _resize(goods, product, block, turns[size])
        for order in range(len(tests.units)):
            count, volume = _gather(goods, tests.units[order], block, scratch.ranges)
            for packaging in range(len(tests.packagings)):
                if not tests.wanted[order, packaging] or volume > tests.capacities[packaging]:
                    result = DOES_NOT_FIT
                elif product == NO_PRODUCT:
                    result = _test(goods, tests.packagings[packaging], count, scratch)
                else:
                    result = _recalled(memory[order, packaging], turns[size, 0])
                    if result == UNDECIDED:
                        result = _test(goods, tests.packagings[packaging], count, scratch)
                        _remember(memory[order, packaging], turns[size, 0], result == FITS, size % REMEMBERED)
                out[size, order, packaging] = result


@helper
def _resize(goods: Goods, product: int, block: int, turns: np.ndarray) -> None:
    goods.turn_counts[product] = len(turns)
    goods.volumes[product] = float(turns[0, 0]) * float(turns[0, 1]) * float(turns[0, 2])
    for turn in range(len(turns)):
        for axis in range(3):
            goods.turns[product * block + turn, axis] = turns[turn, axis]


@helper
def _gather(goods: Goods, units: np.ndarray, block: int, ranges: np.ndarray) -> tuple[int, float]:
    """Write each unit's rows of `goods.turns`. Returns how many units there are, and their volume."""
    count, volume = 0, 0.0
    while count < len(units) and units[count] != NO_PRODUCT:
        product = units[count]
        ranges[count, 0], ranges[count, 1] = product * block, product * block + goods.turn_counts[product]
        volume += goods.volumes[product]
        count += 1
    return count, volume


@helper
def _test(goods: Goods, packaging: np.ndarray, count: int, scratch: Scratch) -> int:
    scratch.allowed[WORK] = TEST_WORK
    units, size_class = Units(goods.turns, scratch.ranges[:count]), SizeClass(packaging, scratch.limits, 1)
    volume, has_ended = least_box(units, size_class, np.inf, np.inf, scratch.search, scratch.allowed)
    return FITS if volume < np.inf else DOES_NOT_FIT if has_ended else UNDECIDED


@helper
def _is_within(inner: np.ndarray, outer: np.ndarray) -> bool:
    return inner[0] <= outer[0] and inner[1] <= outer[1] and inner[2] <= outer[2]


@helper
def _recalled(memory: np.ndarray, size: np.ndarray) -> int:
    """A size within one that fits, fits. A size around one that does not fit, does not."""
    for place in range(REMEMBERED):
        if _is_within(size, memory[FITS, place]):
            return FITS
        if _is_within(memory[DOES_NOT_FIT, place], size):
            return DOES_NOT_FIT
    return UNDECIDED


@helper
def _remember(memory: np.ndarray, size: np.ndarray, fits: bool, fallback: int) -> None:
    """It takes the place of a size that it makes redundant, or else the place `fallback`."""
    known, chosen = memory[FITS if fits else DOES_NOT_FIT], fallback
    for place in range(REMEMBERED):
        if _is_within(known[place], size) if fits else _is_within(size, known[place]):
            chosen = place
            break
    for axis in range(3):
        known[chosen, axis] = size[axis]
