"""Learning habits and sizes in turn. A fifth of the orders is held out at first, to judge the result on."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cartonist.calibration.findings import Calibration, Explained, explained, findings_of, summary_of
from cartonist.calibration.habits import Habits, learn_habits
from cartonist.calibration.history import History, records_of
from cartonist.calibration.sizes import Estimate, SizeSearch
from cartonist.calibration.weights import learn_weights
from cartonist.formats.shipments import Shipment
from cartonist.problem import InputError, Item, Order, Rules
from cartonist.problem.notices import Progress, no_progress
from cartonist.problem.units import MILLIMETRES

MOST_CARTONS = 300
STEPS_BEFORE_JUDGING, STEPS_AFTER = (8, 14), (32,)
"""The length of the chains in each round. Early rounds need only rough sizes, to learn the habits by."""
WORTH_ANOTHER_LOOK, WORTH_A_SEARCH = 2.0, 3.0
"""The gains in log-likelihood, at a first look, that earn a product a place in the next round, and a full search."""
GAIN_TO_GROW, GAIN_TO_SHRINK = 8.5, 11.0
"""What a change must gain. In simulations a right listing seldom gains the first, and shrinking risks misfits."""
CLEAR_GAIN, USUAL_WRONG_SHARE, LEAST_WRONG_SHARE = 20.0, 0.1, 0.003
"""Where fewer products than usual are clearly wrong, the odds against each error are longer, so it must gain more."""
GAIN_PER_RECORD = 0.01
"""It must gain this much more for each record, since a small flaw in the habits adds up over a popular product."""
LEAST_ORDERS = 3
"""One order can give many records, a misfit for each carton that was tried, and one slip may explain them all."""


class Verdict(NamedTuple):
    estimate: Estimate
    is_changed: bool


def calibrate(
    orders: Sequence[Order],
    shipped: Mapping[str, Sequence[Shipment]],
    products: Mapping[str, Item],
    rules: Rules,
    unit: str,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Calibration:
    """`shipped` has the rows of each order, by its id."""
    by_id = {order.id: order for order in orders}
    shipped = {order: [row for row in rows if not row.own_box] for order, rows in shipped.items()}
    weighings = learn_weights(by_id, shipped, products)
    records = [
        record
        for order, rows in shipped.items()
        if order not in weighings.false_orders
        for record in records_of(by_id[order], rows)
    ]
    if len({record.carton for record in records}) > MOST_CARTONS:
        raise InputError(f"the shipments use more than the limit of {MOST_CARTONS} different cartons")
    history = History(records, products, rules)
    learner = _Learner(history, products, 1 / float(MILLIMETRES[unit]), seed, progress)
    held_out = history.usable[history.is_held_out[history.usable]]
    training = np.setdiff1d(history.usable, held_out)

    judged: tuple[Explained, Explained] | None = None
    if len(training) and len(held_out):
        listed = explained(history, learner.habits_of(training), held_out)
        learner.learn(training, STEPS_BEFORE_JUDGING)
        habits = learner.habits_of(training)
        learner.take_sizes(safe=True)
        judged = listed, explained(history, habits, held_out)
        learner.take_sizes(safe=False)
    summary = summary_of(history, learner.learn(history.usable, STEPS_AFTER)) if len(history.usable) else None
    findings = findings_of(history, learner.verdicts, weighings.new, products, learner.millimetre)
    return Calibration(findings, len(shipped), len(history.usable), len(weighings.false_orders), judged, summary)


class _Learner:
    def __init__(
        self, history: History, products: Mapping[str, Item], millimetre: float, seed: int, progress: Progress
    ) -> None:
        self._history, self.millimetre, self._seed, self._progress = history, millimetre, seed, progress
        self._open = [own for own, item in enumerate(history.items) if item.sku in products and history.can_resize(own)]
        self.verdicts: dict[int, Verdict] = {}
        self._round = 0

    def habits_of(self, records: np.ndarray) -> Habits:
        return learn_habits(self._history, records, self.millimetre)

    def take_sizes(self, safe: bool) -> None:
        """The safe sizes are the ones to use. While learning, they would make their neighbours look too large."""
        for product, (estimate, is_changed) in self.verdicts.items():
            if is_changed:
                self._history.resize(product, estimate.safe if safe else estimate.likeliest)

    def learn(self, records: np.ndarray, rounds: Sequence[int]) -> Habits:
        is_evidence = np.zeros(len(self._history.orders), bool)
        is_evidence[records] = True
        products = self._open
        for steps in rounds:
            self._round += 1
            habits = self.habits_of(records)
            gains = self._first_gains(products, habits, is_evidence)
            products = [own for own in products if gains[own] > WORTH_ANOTHER_LOOK or own in self.verdicts]
            # The clearest go first, so that a right product is not blamed for a wrong one that it ships with.
            suspects = [own for own in products if gains[own] > WORTH_A_SEARCH or own in self.verdicts]
            suspects.sort(key=lambda product: -gains[product])
            wrong_share = sum(gain > CLEAR_GAIN for gain in gains.values()) / max(1, len(self._open))
            caution = max(0.0, math.log(USUAL_WRONG_SHARE / max(wrong_share, LEAST_WRONG_SHARE)))
            for done, product in enumerate(suspects):
                self._report("measuring suspects", done / len(suspects) / 2 + 1 / 2)
                self._judge(product, self._search(habits, product, is_evidence), steps, caution)
        return habits

    def _search(self, habits: Habits, product: int, is_evidence: np.ndarray) -> SizeSearch:
        records = self._history.records_with[product]
        return SizeSearch(self._history, habits, product, records[is_evidence[records]], self._seed)

    def _first_gains(self, products: Sequence[int], habits: Habits, is_evidence: np.ndarray) -> dict[int, float]:
        gains = {}
        for done, product in enumerate(products):
            self._report("checking products", done / len(products) / 2)
            gains[product] = self._search(habits, product, is_evidence).first_gain
        return gains

    def _judge(self, product: int, search: SizeSearch, steps: int, caution: float) -> None:
        history = self._history
        self.verdicts.pop(product, None)
        size = history.listed[product]
        if search.first_gain > WORTH_A_SEARCH:
            estimate = search.estimate(steps)
            grows = (estimate.likeliest >= size).all() or estimate.likeliest.prod() > size.prod()
            needed = (GAIN_TO_GROW if grows else GAIN_TO_SHRINK) + caution + GAIN_PER_RECORD * len(search.records)
            is_changed = estimate.gain > needed and history.count_orders(search.records) >= LEAST_ORDERS
            self.verdicts[product] = Verdict(estimate, is_changed)
            size = estimate.likeliest if is_changed else size
        history.resize(product, size)

    def _report(self, doing: str, share_of_round: float) -> None:
        share = (self._round - 1 + share_of_round) / len(STEPS_BEFORE_JUDGING + STEPS_AFTER)
        self._progress(f"per cent done, {doing}", int(100 * share), 100)
