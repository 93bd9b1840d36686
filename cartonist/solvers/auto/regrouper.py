"""Heavy orders of several cartons: sharing the weight out anew, into one carton fewer or into cheaper ones."""

import random
from collections.abc import Iterator

import numpy as np

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import WORK, allowance
from cartonist.kernels.placement_rules import BEST_FIT
from cartonist.kernels.search.regrouping import HEAVIER, LIGHTEST, Grouping, regroup
from cartonist.kernels.tables import CARTON_ID, ITEM, PAYLOAD, SLACK, STOCK, UNLIMITED, WEIGHT, new_load
from cartonist.solvers.auto.rivals import Rivals
from cartonist.solvers.auto.specialist import Specialist, Tools
from cartonist.solvers.baselines.heuristics import construct
from cartonist.solvers.choosing.selection import Trial
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Packing, cartons_of, stock_left, weight_in

MOST_CARTONS, MOST_UNITS = 8, 150
RUN_WORK = 6e7
HEAVY = 0.6
"""Weight binds if the order weighs this share of what its cartons bear."""
FEWER_PRICE = 0.15
"""What cost counts for, while the aim is a carton fewer."""


class Regrouper(Specialist):
    stage, share = "regroup", 1.0

    def __init__(self, tools: Tools) -> None:
        super().__init__(tools)
        self._rng, self._stream = random.Random(self.seed), new_stream(self.seed)
        self._load = new_load(MOST_UNITS, 1, self.instance.support, 200)
        self._left, self._runs = 0.0, 0
        self._from: Packing = []

    @classmethod
    def suits(cls, instance: Instance, rivals: Rivals) -> bool:
        weight, payloads = (
            instance.counts @ instance.items[:, WEIGHT],
            instance.cartons[cartons_of(rivals.best), PAYLOAD],
        )
        several = len(rivals.best) > 2 or (len(rivals.best) == 2 and not rivals.exhausted)
        return several and rivals.is_whole and weight > HEAVY * payloads.sum(dtype=np.float64)

    def run(self, work: float) -> Iterator[Packing]:
        while work > 0 and not self.clock.expired():
            if (self._left <= 0 or self._from is not self.rivals.best) and not self._start():
                return
            allowed = allowance(granted := min(work, self._left), self.clock.deadline)
            found = regroup(self._grouping, self._load, self._bar, self._stream, allowed)
            work, self._left = work - (granted - allowed[WORK]) - 3e5, self._left - (granted - allowed[WORK])
            if found:
                self._left = 0
                yield self._staying + self._packing()

    def _start(self) -> bool:
        """Take the lightest carton and some others. False if those have too many units."""
        instance, best = self.instance, self.rivals.best
        ranked = sorted(best, key=lambda filled: weight_in(instance, filled) * self._rng.uniform(1, 1.3))
        count = min(
            MOST_CARTONS, int(np.searchsorted(np.cumsum([len(own.placed) for own in ranked]), MOST_UNITS, "right"))
        )
        if count < 2:
            return False
        going, self._staying, self._from, self._left = ranked[:count], ranked[count:], best, RUN_WORK
        units = np.concatenate([own.placed[:, ITEM] for own in going])
        parts = np.repeat(np.arange(count), [len(own.placed) for own in going])[np.argsort(units, kind="stable")]
        cartons, chosen = stock_left(instance, self._staying), np.array(cartons_of(going))
        units, cost, on_offer = np.sort(units), instance.costs[chosen].sum(), np.flatnonzero(cartons[:, STOCK])
        weight, volume = float(instance.items[units, WEIGHT].sum()), float(instance.item_volumes[units].sum())
        if not len(on_offer) or not cost:
            return False
        fewer = weight <= (count - 1.0) * cartons[on_offer, PAYLOAD].max() and not self.rivals.is_least(len(best))
        fewer = fewer and volume <= (count - 1) * instance.carton_volumes[on_offer].max() and self._runs % 4 != 3
        self._runs, scale = self._runs + 1, count / cost
        if fewer:
            parts, chosen = np.where(parts, parts - 1, np.arange(len(parts)) % (count - 1)), chosen[1:]
        by_count = fewer and len(best) > instance.by_cost
        scale *= FEWER_PRICE if by_count else 1.0
        self._bar = np.inf if by_count else cost * scale / SLACK**100
        strong = cartons.copy()
        strong[:, PAYLOAD] = UNLIMITED
        scratch = np.empty((len(chosen), 2)), np.empty(len(units), np.int64), np.empty((1, 1), np.int64)
        means = max(weight, 1.0) / len(units), volume / len(units)
        tables = instance.items, units, cartons, strong, instance.costs * scale, _offers_by_weight(cartons), on_offer
        self._grouping = Grouping(*tables, parts, chosen, *scratch, means)
        return True

    def _packing(self) -> Packing:
        grouping, packing = self._grouping, []
        for part, carton in enumerate(grouping.chosen.tolist()):
            if len(units := grouping.units[grouping.parts == part]):
                packing += construct(self.instance, BEST_FIT, Trial(units, np.array([[carton]])), sequence=units)
        return packing

    def warm_up(self) -> None:
        self.rivals.best = self.rivals.best * 2
        self._start()
        regroup(self._grouping, self._load, self._bar, self._stream, allowance(0))


def _offers_by_weight(cartons: np.ndarray) -> np.ndarray:
    """A carton's offers are in the table by rising payload."""
    offers = np.full((len(cartons), 2), -1, np.int64)
    latest: dict[int, int] = {}
    for offer, carton in enumerate(cartons[:, CARTON_ID].tolist()):
        offers[offer, LIGHTEST] = offers[latest[carton], LIGHTEST] if carton in latest else offer
        if carton in latest:
            offers[latest[carton], HEAVIER] = offer
        latest[carton] = offer
    return offers
