"""The search for a catalogue: add the best of many proposed sizes, one at a time, and refine them all."""

import itertools
import math
import random
from collections.abc import Sequence

import numpy as np

from cartonist.advisor.pricing import Priced, Pricer
from cartonist.advisor.sizes import Sizes, sides_for
from cartonist.problem import Carton, Order
from cartonist.solvers.running.terms import Terms

SHAKEN_SIZES = 2
"""One would be undone by the next exchange."""


class CatalogueSearch:
    """The first `fixed` sizes are today's, and stay. Effort is counted in work, so a seed gives one result."""

    def __init__(
        self,
        sample: Sequence[Order],
        guards: Sequence[Order],
        kept: Sequence[Carton],
        sizes: Sizes,
        terms: Terms,
        aims_at_cap: bool,
    ) -> None:
        self.sample, self.guards, self.terms = list(sample), list(guards), terms
        self._sizes, self._rules, self._aims_at_cap = sizes, terms.rules, aims_at_cap
        self._rng = random.Random(terms.seed)
        self._pricer = Pricer(sample, guards, terms, aims_at_cap)
        self.fixed = len(kept)
        self.best: Priced | None = self._pricer.price(list(kept)) if kept else None

    @property
    def cartons(self) -> list[Carton]:
        return self.best.cartons if self.best else []

    @property
    def share_within_cap(self) -> float:
        """Of the sample's parcels, as best fit packs them."""
        return self._pricer.share_within_cap(self.best) if self.best else 0.0

    def guard(self, orders: Sequence[Order]) -> None:
        """From now on these orders must fit too."""
        self.guards += orders
        self._pricer = Pricer(self.sample, self.guards, self.terms, self._aims_at_cap)
        self.go_back_to(self.cartons)

    def go_back_to(self, cartons: list[Carton]) -> None:
        self.best = self._pricer.price(cartons)

    def add(self, work: float) -> None:
        """Add the best size found within `work`, unless no new size is to be had."""
        known, best = self.best, None
        proposals: list[Carton | None] = []
        if known is None or known.score.misfits:
            # From sides that just hold every single unit, up to sides that hold any whole order with room to spare.
            orders = self.guards + self.sample[:100]
            least, most = (
                np.max([sides_for(o, self._rules, share, self._rng) for o in orders], axis=0) for share in (0, 2.5)
            )
            for sides in np.geomspace(least, np.maximum(least, most.prod() ** (1 / 3)), 10).tolist():
                proposals += self._sizes.roomiest(sides)
            proposals = list(dict.fromkeys(proposals))
        until, tries = self._pricer.work + work, 0
        while proposals or self._going(until) or (best is None and tries < 200):
            tries += 1
            carton = proposals.pop() if proposals else self._proposal(None)
            if carton is None or self._has(carton):
                continue
            index = len(self.cartons)
            priced = self._pricer.change(known, index, carton, hasty=False) if known else self._pricer.price([carton])
            if priced and (best is None or priced.score < best.score):
                best = priced
        self.best = best or known

    def drop_one_kept(self) -> None:
        """Remove whichever of today's sizes is missed least."""
        self._drop_one_of(range(self.fixed))
        self.fixed -= 1

    def drop_one_new(self) -> None:
        self._drop_one_of(range(self.fixed, len(self.cartons)))

    def _drop_one_of(self, places: range) -> None:
        options = [self.cartons[:index] + self.cartons[index + 1 :] for index in places]
        self.best = min(map(self._pricer.price, options), key=lambda priced: priced.score)

    def refine(self, work: float) -> None:
        until = self._pricer.work + work
        while self.best and len(self.cartons) > self.fixed and self._going(until):
            index = self._rng.randrange(self.fixed, len(self.cartons))
            carton = self._proposal(self.cartons[index] if self._rng.random() < 0.85 else None)
            if carton:
                self._try(index, carton)

    def exchange(self, offered: Sequence[Carton], work: float) -> None:
        """Iterated local search over a list: exchange sizes until none gains, then shake a few and do so again."""
        until = self._pricer.work + work
        self._descend(offered, until)
        while self.best and self._going(until) and (unused := [one for one in offered if not self._has(one)]):
            best, cartons = self.best, list(self.cartons)
            count = min(SHAKEN_SIZES, len(unused), len(cartons) - self.fixed)
            places = self._rng.sample(range(self.fixed, len(cartons)), count)
            for index, carton in zip(places, self._rng.sample(unused, count), strict=True):
                cartons[index] = carton
            self.go_back_to(cartons)
            self._descend(offered, until)
            self.best = min(best, self.best, key=lambda priced: priced.score)

    def _descend(self, offered: Sequence[Carton], until: float) -> None:
        """Every exchange of one size is tried in turn, until none of them has gained since it was last tried."""
        exchanges = list(itertools.product(range(self.fixed, len(self.cartons)), offered))
        self._rng.shuffle(exchanges)
        untried = len(exchanges)
        for index, carton in itertools.cycle(exchanges):
            if not (untried and self._going(until)):
                return
            untried = len(exchanges) if self._try(index, carton) else untried - 1

    def _try(self, index: int, carton: Carton) -> bool:
        """Put the carton in that place if the catalogue is better for it."""
        if self.best is None or self._has(carton):
            return False
        priced = self._pricer.change(self.best, index, carton)
        if priced is None or priced.score >= self.best.score:
            return False
        self.best = priced
        return True

    def _going(self, until: float) -> bool:
        self._pricer.work += 200  # a proposal that comes to nothing takes time too
        return self._pricer.work < until

    def _has(self, carton: Carton) -> bool:
        sides = (carton.length, carton.width, carton.height)
        return any(c.name == carton.name or (c.length, c.width, c.height) == sides for c in self.cartons)

    def _proposal(self, carton: Carton | None) -> Carton | None:
        """A variation of `carton`, or else a size made for some order, by preference for one that does not fit."""
        rng = self._rng
        misfits = self._pricer.misfits(self.best).tolist() if self.best else []
        if carton is None or (misfits and rng.random() < 0.3):
            order = (self.guards + self.sample)[rng.choice(misfits)] if misfits else rng.choice(self.sample)
            sides = sides_for(order, self._rules, rng.choice((0.5, 1, 1)), rng)
            if carton:
                sides = list(map(max, sides, (carton.length, carton.width, carton.height)))
            return self._sizes.near(sides, rng)
        sides = [carton.length, carton.width, carton.height]
        factor = math.exp(rng.gauss(0, rng.choice((0.04, 0.1, 0.3))))
        first, second = rng.sample(range(3), 2)
        sides[first] *= factor
        if rng.random() < 0.5:
            sides[second] /= factor
        return self._sizes.near(sides, rng)
