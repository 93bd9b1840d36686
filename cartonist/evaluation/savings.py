"""What one way of shipping saves over another on the same orders. `simulate` and `advise` both report these figures."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from cartonist.evaluation.replay import Outcome
from cartonist.evaluation.statistics import Estimate, bootstrap, saving

Key = TypeVar("Key", bound=Hashable)


class Totals:
    """Sums over the orders that ship."""

    def __init__(self, outcomes: Sequence[Outcome]) -> None:
        self._shipped = [outcome for outcome in outcomes if not outcome.fault]
        self.orders = len(self._shipped)
        self.parcels = sum(len(outcome.cartons) for outcome in self._shipped)

    def of(self, *figures: str) -> float:
        """The sum of these fields of the outcomes."""
        return math.fsum(getattr(outcome, figure) for outcome in self._shipped for figure in figures)

    def mean(self, *figures: str) -> float:
        return self.of(*figures) / self.orders if self.orders else 0.0

    @property
    def parcels_by_carton(self) -> Counter[str]:
        return Counter(name for outcome in self._shipped for name in outcome.cartons)

    @property
    def orders_by_carton(self) -> Counter[str]:
        return Counter(name for outcome in self._shipped for name in set(outcome.cartons))

    @cached_property
    def _cap_counts(self) -> np.ndarray:
        return np.array([(outcome.parcels_within_cap, outcome.parcels_under_rule) for outcome in self._shipped])

    @property
    def percent_within_cap(self) -> float | None:
        """Of the parcels to which the cap on empty space applies. None if there are no such parcels."""
        return _percent_within_cap(self._cap_counts) if self._cap_counts.any() else None

    def interval_within_cap(self) -> Estimate:
        """Of `percent_within_cap`, where there is one. It takes far longer than the figure alone."""
        return bootstrap(self._cap_counts, _percent_within_cap)


def _percent_within_cap(counts: np.ndarray) -> float:
    return float(100 * counts[:, 0].sum() / max(1, counts[:, 1].sum()))


class Subtotal(NamedTuple):
    orders: int
    saved: float


@dataclass(frozen=True)
class Savings:
    """Two outcomes for each order, compared by the sum of some of their `figures`.

    An order that either side cannot ship saves nothing, so a scenario never gains by dropping orders.
    """

    before: Sequence[Outcome]
    after: Sequence[Outcome]
    figures: Collection[str]

    @cached_property
    def in_force(self) -> list[Outcome]:
        """The outcomes `after` the change, where an order that it cannot ship goes as before."""
        return [old if old.fault or new.fault else new for old, new in zip(self.before, self.after, strict=True)]

    @property
    def compared_orders(self) -> int:
        return sum(not (old.fault or new.fault) for old, new in zip(self.before, self.after, strict=True))

    @cached_property
    def amounts(self) -> np.ndarray:
        """float64 (orders, 2): what each order comes to, before and after."""
        pairs = zip(self.before, self.in_force, strict=True)
        return np.array([[self._amount(old), self._amount(new)] for old, new in pairs], float)

    def _amount(self, outcome: Outcome) -> float:
        return math.fsum(getattr(outcome, figure) for figure in self.figures)

    @cached_property
    def by_order(self) -> np.ndarray:
        return self.amounts[:, 0] - self.amounts[:, 1]

    @cached_property
    def per_order(self) -> Estimate:
        return bootstrap(self.by_order)

    @cached_property
    def percent(self) -> Estimate:
        return saving(self.amounts)

    def per_order_in(self, figure: str) -> float:
        """The part of `per_order` that one of the figures brings."""
        return (Totals(self.before).of(figure) - Totals(self.in_force).of(figure)) / len(self.before)

    def grouped(self, key_of: Callable[[int], Key]) -> dict[Key, Subtotal]:
        """The orders that both sides ship, by a key that is made of an order's position."""
        saved: defaultdict[Key, list[float]] = defaultdict(list)
        for position, (old, new) in enumerate(zip(self.before, self.after, strict=True)):
            if not (old.fault or new.fault):
                saved[key_of(position)].append(self.by_order[position])
        return {key: Subtotal(len(amounts), math.fsum(amounts)) for key, amounts in saved.items()}
