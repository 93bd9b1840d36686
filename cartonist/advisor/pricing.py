"""A quick price for a catalogue: best fit on a sample of orders. No saving is reported from it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cartonist.kernels.search.heuristics import NO_TURNS
from cartonist.kernels.search.pricing import (
    EVERYTHING,
    FIRST,
    OVERFLOW_CARTONS,
    PRICE,
    SECOND,
    TOO_EMPTY,
    UNCAPPED,
    Catalogue,
    History,
    price_every_set,
    reprice,
)
from cartonist.kernels.tables import FREE, WEIGHT, new_load
from cartonist.problem import Carton, Order, limits
from cartonist.problem.empty_space import EMPTY_SPACE_CAP
from cartonist.solvers.instance import Instance
from cartonist.solvers.offers import PER_COST, carton_row, offers_of
from cartonist.solvers.running.terms import Terms

FIRST_LOOK = 250
"""A change is judged on this many orders first, and dropped there if it is clearly worse."""
TIE = 1e-9
"""A price rises by this share for each bit of its carton's volume, so that the smaller carton wins a tie."""
_ROOMY = [Carton("roomy", limits.MAX_SIDE, limits.MAX_SIDE, limits.MAX_SIDE, max_weight=limits.MAX_WEIGHT)]


class Score(NamedTuple):
    """Lower is better."""

    misfits: int
    too_empty: int
    """The sample's parcels that are over the cap on empty space, if the search aims at those."""
    cost: float
    """Of the sample's orders that fit."""


class Priced(NamedTuple):
    cartons: list[Carton]
    chosen: np.ndarray  # int64 (orders, 3)
    costs: np.ndarray  # float64 (orders,)
    score: Score


class Pricer:
    """`guards` must fit as the sample must, but their cost does not count."""

    def __init__(
        self, sample: Sequence[Order], guards: Sequence[Order], terms: Terms, aims_at_cap: bool = False
    ) -> None:
        self.terms, self.guards, self.work, self._aims_at_cap = terms, len(guards), 0, aims_at_cap
        instances = [Instance(order, _ROOMY, rules=terms.rules) for order in (*guards, *sample)]
        zones = [terms.zone_of(one.order) for one in instances]
        self._zones = list(dict.fromkeys(zones))
        self._most_load = max(sum(item.weight * item.quantity for item in one.order.items) for one in instances)
        item_ends, unit_ends = np.cumsum([(len(one.counts), one.units) for one in instances], axis=0).T
        facts = [
            (items - len(one.counts), items, units - one.units, units, one.step, one.support, cap, fewest, zone)
            for one, items, units, zone in zip(
                instances, item_ends, unit_ends, map(self._zones.index, zones), strict=True
            )
            for cap, fewest in [
                (one.order.max_cartons or UNCAPPED, (one.order.objective or terms.objective) == "fewest")
            ]
        ]
        most_units = max(one.units for one in instances)
        self._history = History(
            items=np.concatenate([one.items for one in instances]),
            counts=np.concatenate([one.counts for one in instances]),
            units=np.concatenate([np.repeat(np.arange(len(one.counts)), one.counts) for one in instances]),
            turns=NO_TURNS,
            facts=np.array(facts, np.int64),
            weight_steps=np.array([one.weight_step for one in instances]),
            volumes=np.array([one.counts @ one.item_volumes for one in instances]),
            weights=np.array([one.counts @ one.items[:, WEIGHT] for one in instances], np.int64),
            bare_volumes=np.array([lines[0].volume for one in instances for lines in one.lines], np.float64),
        )
        self._load = new_load(most_units, 2, FREE, 300)
        self._rows: dict[Carton, tuple[tuple[int, ...], np.ndarray]] = {}

    def price(self, cartons: list[Carton]) -> Priced:
        count = len(self._history.facts)
        chosen, costs = np.full((count, TOO_EMPTY + 1), -1), np.full(count, np.inf)
        self._reprice(self._tables(cartons), 0, count, EVERYTHING, chosen, costs)
        return Priced(cartons, chosen, costs, self._score(chosen, costs))

    def change(self, known: Priced, index: int, carton: Carton, hasty: bool = True) -> Priced | None:
        """The price with one size replaced, or added at the end. If `hasty`, None as soon as it looks worse."""
        cartons = [*known.cartons[:index], carton, *known.cartons[index + 1 :]]
        tables, chosen, costs = self._tables(cartons), known.chosen.copy(), known.costs.copy()
        first, look = 0, FIRST_LOOK
        while first < len(costs):
            end = min(len(costs), self.guards + look)
            self._reprice(tables, first, end, index, chosen, costs)
            if hasty:
                before = self._losses(known.chosen[:end], known.costs[:end])
                after = self._losses(chosen[:end], costs[:end])
                if _clearly_worse(before, after, self.guards):
                    return None
            first, look = end, 3 * look
        return Priced(cartons, chosen, costs, self._score(chosen, costs))

    def every_set(self, cartons: list[Carton], with_pairs: bool = True) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each order, the carton sets that hold it, and its costs in them. Pairs that gain nothing are left out."""
        catalogue = self._tables(cartons)
        if not with_pairs:
            is_single = catalogue.sets[:, SECOND] < 0
            catalogue = catalogue._replace(sets=catalogue.sets[is_single], set_costs=catalogue.set_costs[is_single])
        costs, alone, scaled = np.empty(len(catalogue.sets)), np.empty(len(cartons)), catalogue.cartons.copy()
        for order in range(len(self._history.facts)):
            self.work += price_every_set(self._history, order, catalogue, costs, alone, scaled, self._load)
            holds = np.isfinite(costs)
            yield catalogue.sets[holds], costs[holds]

    def misfits(self, priced: Priced) -> np.ndarray:
        """Positions, guards first, of the orders that do not fit."""
        return np.flatnonzero(np.isinf(priced.costs))

    def share_within_cap(self, priced: Priced) -> float:
        """Of the sample's parcels."""
        chosen = priced.chosen[self.guards :]
        parcels = np.where(chosen[:, FIRST] < 0, OVERFLOW_CARTONS, 1 + (chosen[:, SECOND] >= 0))
        return float(1 - chosen[:, TOO_EMPTY].sum() / parcels.sum())

    def _losses(self, chosen: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """What each order adds to the figure that the search aims at. It is infinite for a misfit."""
        return np.where(np.isinf(costs), np.inf, chosen[:, TOO_EMPTY]) if self._aims_at_cap else costs

    def _score(self, chosen: np.ndarray, costs: np.ndarray) -> Score:
        fitting, sample = np.isfinite(costs), slice(self.guards, None)
        too_empty = int(chosen[sample, TOO_EMPTY].sum()) if self._aims_at_cap else 0
        return Score(int((~fitting).sum()), too_empty, float(costs[sample][fitting[sample]].sum()))

    def _row(self, carton: Carton) -> tuple[tuple[int, ...], np.ndarray]:
        """The carton's row, and its bands for each zone."""
        if carton not in self._rows:
            rules, rates = self.terms.rules, self.terms.rates
            zones = [
                [
                    (offer.payload, offer.cost / PER_COST * (1 + TIE * math.log2(1 + carton.volume)))
                    for offer in offers_of(0, carton, rules, rates, zone, self._most_load)
                    if not offer.is_dip
                ]
                for zone in self._zones
            ]
            bands = np.full((len(zones), max(1, *map(len, zones)), 2), (-1.0, np.inf))
            for own, offers in zip(bands, zones, strict=True):
                if offers:
                    own[:], own[: len(offers)] = offers[-1], offers
            self._rows[carton] = carton_row(0, carton, rules), bands
            self.work += 30 * bands.size if rates else 0
        return self._rows[carton]

    def _tables(self, cartons: list[Carton]) -> Catalogue:
        rows, own_bands = zip(*map(self._row, cartons), strict=True)
        bands = np.empty((len(cartons), len(self._zones), max(own.shape[1] for own in own_bands), 2))
        for padded, own in zip(bands, own_bands, strict=True):
            padded[:], padded[:, : own.shape[1]] = own[:, -1:], own
        each = bands[:, :, 0, PRICE].min(axis=1)
        a, b = np.tril_indices(len(cartons))
        pairs = np.where((each[a] >= each[b])[:, None], np.stack([a, b], 1), np.stack([b, a], 1))
        pairs = pairs[(a != b) | np.array([carton.stock != 1 for carton in cartons])[a]]
        singles = np.stack([np.arange(len(cartons)), np.full(len(cartons), -1)], 1)
        sets, set_costs = np.concatenate([singles, pairs]), np.concatenate([each, each[pairs].sum(axis=1)])
        usable = np.array([carton.stock != 0 for carton in cartons] + [True])[sets].all(axis=1)
        order = np.flatnonzero(usable)[np.argsort(set_costs[usable], kind="stable")]
        self.work += 1000 + len(sets)
        least_goods = np.array([(1 - EMPTY_SPACE_CAP) * carton.volume for carton in cartons], np.float64)
        return Catalogue(np.array(rows, np.int64), bands, sets[order], set_costs[order], least_goods)

    def _reprice(
        self, catalogue: Catalogue, first: int, end: int, changed: int, chosen: np.ndarray, costs: np.ndarray
    ) -> None:
        scaled = catalogue.cartons.copy()
        self.work += reprice(self._history, first, end, catalogue, changed, chosen, costs, scaled, self._load)


def _clearly_worse(before: np.ndarray, after: np.ndarray, guards: int) -> bool:
    lost = int(np.isinf(after).sum() - np.isinf(before).sum())
    if lost or np.isinf(before).any():
        return lost > 0
    change = after[guards:] - before[guards:]
    return bool(change.sum() > 0.5 * np.sqrt((change**2).sum()))
