"""The stages of an order whose catalogue has pallets. The best plan without any is their start."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cartonist.kernels.tables import Z1
from cartonist.solvers.base import Solver
from cartonist.solvers.clock import Clock
from cartonist.solvers.flexible.goods import Pattern, joined, without
from cartonist.solvers.flexible.greedy import Greedy
from cartonist.solvers.flexible.parcels import Parcel, distinct
from cartonist.solvers.flexible.piles import instance_of, is_pile, with_pile
from cartonist.solvers.flexible.state import SearchState, Stage
from cartonist.solvers.pallets.stacker import PalletFiller, Stacker

GROWTH = 3
"""Each round has this many times the width and the work of the last."""
FIRST_WORK = 4e5
"""For each unit of a pile that is lowered in the first round. That is about ten passes."""
FILLING_ROUNDS = 3
FULL_SHARE = 0.1
"""Of that, for a pallet that was filled to the top, where there is little to gain."""


class PalletByPallet(Stage):
    """Pallets are filled one after another, by a wider search in each round. What none takes goes in cartons."""

    name = "pallets"
    runs_past_the_limit = True

    def __init__(self, state: SearchState) -> None:
        super().__init__(state)
        self._left_by_cartons, self._cartons = state.left_out, list(state.parcels)
        self._seconds = 0.0

    def suits(self, round_number: int) -> bool:
        """A plan that the clock cuts short is no use, so a later round starts only if it is likely to end."""
        state = self.state
        if round_number == 0:
            return True
        if state.is_settled or not (state.left_out or len(state.parcels) > 1):
            return False
        has_time = GROWTH * self._seconds < state.clock.left()
        state.has_timed_stage |= not has_time
        return has_time

    def run(self, round_number: int) -> None:
        state, search, started = self.state, self.state.problem.solvers.search, time.perf_counter()
        filler = search and PalletFiller(search.pallet_policy(), GROWTH**round_number, state.clock)
        solver = filler or state.problem.solvers.quick
        self._offer(self._with_pallets([], state.pattern, solver), round_number)
        if self._cartons and self._left_by_cartons:
            self._offer(self._with_pallets(self._cartons, self._left_by_cartons, solver), round_number)
        state.work += filler.work if filler else 0
        self._seconds = time.perf_counter() - started

    def _with_pallets(self, start: list[Parcel], pattern: Pattern, solver: Solver) -> list[Parcel]:
        state, cap = self.state, self.state.problem.goal.cap
        stock = np.where(state.problem.assortment.is_pallet, state.stock_beside(start), 0)
        parcels = start + Greedy(state.placer, Clock(None), solver).plan(pattern, stock, cap - len(start))
        return self._with_cartons(parcels)

    def _with_cartons(self, parcels: list[Parcel]) -> list[Parcel]:
        """They take whatever these parcels lack."""
        state = self.state
        stock = np.where(state.problem.assortment.is_pallet, 0, state.stock_beside(parcels))
        rest = without(state.pattern, joined(*(parcel.pattern for parcel in parcels)))
        return parcels + Greedy(state.placer, state.clock).plan(rest, stock, state.problem.goal.cap - len(parcels))

    def _offer(self, parcels: list[Parcel], round_number: int) -> None:
        """The last pallet has what the others left. It is lowered, to compare fairly, and is also tried as cartons."""
        state = self.state
        last = max((place for place, parcel in enumerate(parcels) if is_pile(parcel)), default=None)
        if last is not None and len(parcels) > 1:
            if round_number and len(parcels) == len(state.parcels):
                parcels[last] = _Lowering.of(state, parcels[last]).go_on(state, parcels[last], round_number)
            if not state.problem.assortment.is_pallet.all():
                state.offer(self._with_cartons(parcels[:last] + parcels[last + 1 :]))
        state.offer(parcels)


class _Lowering(NamedTuple):
    """The search for a lower pile of one parcel's goods."""

    stacker: Stacker
    piles: Iterator[np.ndarray]

    @classmethod
    def of(cls, state: SearchState, parcel: Parcel) -> "_Lowering":
        instance, pile = instance_of(state.placer, parcel)
        stacker = Stacker(instance, 0, state.search.pallet_policy(), state.clock, state.rng.getrandbits(32))
        return cls(stacker, stacker.lower_piles(int(pile[:, Z1].max())))

    def go_on(self, state: SearchState, parcel: Parcel, round_number: int, share: float = 1) -> Parcel:
        """With a share of a round's work. A lower pile is taken unless it costs more, as it may under rates."""
        before = self.stacker.work
        most_work = before + share * FIRST_WORK * GROWTH**round_number * len(parcel.shapes)
        while self.stacker.work < most_work and not state.clock.expired():
            if (pile := next(self.piles, None)) is None:
                break
            lower = with_pile(state.placer, parcel, self.stacker.instance, pile) if len(pile) else None
            parcel = lower if lower and lower.price <= parcel.price else parcel
        state.work += self.stacker.work - before
        return parcel


class LowerPiles(Stage):
    """Each pile is searched under ever lower ceilings. At one price, a lower pile still stands better."""

    name = "lower_piles"

    def __init__(self, state: SearchState) -> None:
        super().__init__(state)
        self._searches: dict[tuple, _Lowering] = {}

    def suits(self, round_number: int) -> bool:
        """At first, it is better to try to get the last units on."""
        is_due = not self.state.left_out or round_number >= FILLING_ROUNDS
        return is_due and self.state.problem.solvers.search is not None

    def run(self, round_number: int) -> None:
        state = self.state
        piles = [parcel for parcel in distinct(state.parcels) if is_pile(parcel)]
        for old in reversed(piles):
            if state.clock.expired():
                return
            key = old.pattern, old.packaging.index
            if key not in self._searches:
                self._searches[key] = _Lowering.of(state, old)
            share = 1 if old is piles[-1] else FULL_SHARE
            new = self._searches[key].go_on(state, old, round_number, share)
            if new.sides < old.sides:
                state.parcels = [new if parcel is old else parcel for parcel in state.parcels]


def pallets_could_gain(state: SearchState) -> bool:
    """Whether a plan with a pallet in it might beat the state's, which has none."""
    assortment, items = state.problem.assortment, state.problem.bundles.items
    thinnest = min(
        (0 if item.loose else min(item.length, item.width, item.height) / 2**item.folds for item in items), default=0
    )
    least = math.inf
    for packaging in assortment.packagings:
        if packaging.carton.is_pallet and assortment.stock[packaging.index]:
            deck = packaging.carton.length * packaging.carton.width
            by_volume = assortment.is_priced_by_volume * deck * thinnest
            least = min(least, max(assortment.least_costs[packaging.index], by_volume))
    return least < state.ceiling(1)
