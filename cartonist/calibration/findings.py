"""What calibration found: the products to measure again, the evidence on each, and what its error costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cartonist.calibration.habits import Habits, choices_in
from cartonist.calibration.history import CHOSE, FIT, MISFIT, History
from cartonist.calibration.sizes import Estimate
from cartonist.calibration.weights import NewWeight
from cartonist.problem import Item
from cartonist.problem.units import plain

WORTH_MENTIONING = 5.0
"""A product that gains this much log-likelihood is listed as one to measure, even if its size is kept."""
MOST_EXAMPLES = 3
MOST_PRICED = 2000
WEIGHT_DIGITS = 4


class Explained(NamedTuple):
    """How well some sizes explain some records. Shares are of the records that name one carton, or else None."""

    records: int
    contradicted: float | None
    """The goods do not fit the carton that they shipped in, or fit one that they were found not to."""
    cheapest: float | None
    """Of the packers' own choices, those that are the cheapest carton that holds the goods."""


class Evidence(NamedTuple):
    """Counts of one product's orders, at one size."""

    too_small: int
    """It shipped in a carton that does not hold the goods."""
    passed_over: int
    """A packer passed over a cheaper carton that holds them."""
    misfits: int
    """A packer could not get them into a carton that holds them."""
    unexplained: int
    """Any of those."""


@dataclass(frozen=True)
class Finding:
    """`size` and `weight` are the new ones, or None where the listed one is kept."""

    item: Item
    size: tuple[float, float, float] | None = None
    weight: NewWeight | None = None
    orders: int = 0
    gain: float = 0
    listed: Evidence | None = None
    likeliest: Evidence | None = None
    examples: tuple[str, ...] = ()
    """Orders that the likeliest size explains and the listed one does not."""
    misfits: int = 0
    """The parcels whose planned carton, at the listed size, would not hold the goods."""
    cost: float = 0
    """The price of the cartons that those misfits spoil, plus what needlessly dear cartons cost extra."""

    @property
    def is_changed(self) -> bool:
        return self.size is not None or self.weight is not None

    @property
    def corrected(self) -> Item:
        length, width, height = self.size or (self.item.length, self.item.width, self.item.height)
        weight = self.weight.weight if self.weight else self.item.weight
        return replace(self.item, length=length, width=width, height=height, weight=weight)


class HabitSummary(NamedTuple):
    false_share: float
    clearance: float
    dense_fill: float


class Calibration(NamedTuple):
    findings: list[Finding]
    """The costliest first."""
    orders: int
    records: int
    false_weighings: int
    held_out: tuple[Explained, Explained] | None
    """Under the listed sizes, and under sizes that were learnt without these records."""
    habits: HabitSummary | None

    @property
    def corrected(self) -> dict[str, Item]:
        return {own.item.sku: own.corrected for own in self.findings if own.is_changed}


def explained(history: History, habits: Habits, records: np.ndarray) -> Explained:
    fits = history.fits(records, habits.tightness)
    choices, kinds = choices_in(history, records, fits), history.kinds[records]
    is_one = history.outcomes[records] < len(history.cartons)
    contradicted = (choices.is_possible == (kinds == MISFIT))[is_one]
    cheapest = (choices.is_possible & ~choices.passed.any(axis=1))[is_one & (kinds == CHOSE)]
    return Explained(len(records), _share(contradicted), _share(cheapest))


def _share(flags: np.ndarray) -> float | None:
    return float(flags.mean()) if len(flags) else None


def summary_of(history: History, habits: Habits) -> HabitSummary | None:
    """None if no packer chose a carton freely."""
    if not (history.kinds[history.usable] == CHOSE).any():
        return None
    return HabitSummary(float(habits.false_records.sum()), *habits.tightness)


def findings_of(
    history: History,
    estimates: Mapping[int, tuple[Estimate, bool]],
    weights: Mapping[str, NewWeight],
    products: Mapping[str, Item],
    millimetre: float,
) -> list[Finding]:
    """`estimates` says with each whether it is to be taken. `history` has the likeliest sizes of those that are."""
    found = {}
    for product, (estimate, is_changed) in estimates.items():
        if is_changed or estimate.gain > WORTH_MENTIONING:
            finding = _finding(history, product, estimate)
            size = _rounded_up(estimate.safe, history.listed[product], millimetre) if is_changed else None
            found[finding.item.sku] = replace(finding, size=size)
    for sku, new in weights.items():
        rounded = new._replace(weight=plain(float(f"{new.weight:.{WEIGHT_DIGITS}g}")))
        found[sku] = replace(found.get(sku) or Finding(products[sku]), weight=rounded)
    return sorted(found.values(), key=lambda own: (-own.cost, -own.gain, own.item.sku))


def _rounded_up(size: np.ndarray, listed: np.ndarray, millimetre: float) -> tuple[float, float, float]:
    """To the power of ten that is nearest a millimetre. A side that is as listed stays so."""
    digits = -round(math.log10(millimetre))
    length, width, height = (
        plain(float(old) if math.isclose(new, old) else round(math.ceil(new * 10**digits) / 10**digits, digits + 1))
        for new, old in zip(size, listed, strict=True)
    )
    return length, width, height


def _finding(history: History, product: int, estimate: Estimate) -> Finding:
    every = np.intersect1d(history.records_with[product], history.usable)
    records, present = every[:MOST_PRICED], history.sizes[product].copy()
    holding = []
    for size in (history.listed[product], estimate.likeliest):
        history.resize(product, size)
        holding.append(history.holds(records, every_carton=True))
    history.resize(product, present)

    (listed, is_odd), (likeliest, stays_odd) = (_evidence(history, records, holds) for holds in holding)
    examples = [history.orders[own] for own in records[is_odd & ~stays_odd][:MOST_EXAMPLES]]
    parcels = _one_for_each_parcel(history, records)
    misfits, cost = _cost_of_error(history.prices, *(holds[parcels] for holds in holding))
    scale = len(every) / len(records)
    return Finding(
        history.items[product],
        orders=history.count_orders(records),
        gain=estimate.gain,
        listed=listed,
        likeliest=likeliest,
        examples=tuple(dict.fromkeys(examples)),
        misfits=round(scale * misfits),
        cost=scale * cost,
    )


def _one_for_each_parcel(history: History, records: np.ndarray) -> list[int]:
    """Places among the records. A misfit and the carton that was then used are two records of the same goods."""
    keys = ((history.orders[record], history.units[record].tobytes()) for record in records)
    return list({key: place for place, key in enumerate(keys)}.values())


def _evidence(history: History, records: np.ndarray, holds: np.ndarray) -> tuple[Evidence, np.ndarray]:
    """With it comes which records are counted in it."""
    outcomes, kinds = history.outcomes[records], history.kinds[records]
    holds = np.column_stack([holds, np.ones(len(holds), bool)])  # several parcels always do
    fits = holds[np.arange(len(holds)), outcomes]
    too_small = ~fits & np.isin(kinds, (CHOSE, FIT))
    passed_over = fits & (kinds == CHOSE) & (holds.argmax(axis=1) < outcomes)
    misfits = fits & (kinds == MISFIT)
    unexplained = too_small | passed_over | misfits
    counts = (history.count_orders(records[chosen]) for chosen in (too_small, passed_over, misfits, unexplained))
    return Evidence(*counts), unexplained


def _cost_of_error(prices: np.ndarray, holds_listed: np.ndarray, holds_true: np.ndarray) -> tuple[int, float]:
    """What planning by the listed size would bring: the misfits, and the cost."""
    planned, best = holds_listed.argmax(axis=1), holds_true.argmax(axis=1)
    is_planned = holds_listed.any(axis=1)
    is_misfit = is_planned & ~holds_true[np.arange(len(planned)), planned]
    paid = np.where(is_planned, prices[planned], prices[-1] + prices[0])  # what fits no carton takes two
    wasted = (paid - prices[best])[holds_true.any(axis=1) & ~is_misfit]
    return int(is_misfit.sum()), float(prices[planned[is_misfit]].sum() + wasted.sum())
