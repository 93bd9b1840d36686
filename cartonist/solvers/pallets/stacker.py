"""The search for a pile on one pallet: as full as it goes, or as low as it goes."""

import math
import random
from collections.abc import Iterator
from copy import copy
from functools import cached_property

import numpy as np

from cartonist.kernels.search.annealing import PIECE
from cartonist.kernels.search.piling import build
from cartonist.kernels.tables import (
    FRAGILE,
    ITEM,
    LEAN,
    MAX_LOAD,
    PLACED_COLUMNS,
    SIDES,
    SLOT,
    TURNS,
    WEIGHT,
    X0,
    X1,
    Y0,
    Y1,
    Z1,
    new_load,
)
from cartonist.solvers.auto.searcher import Searcher, SearcherSettings
from cartonist.solvers.base import Budget, Solution, Solver
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, placed_in
from cartonist.solvers.pallets.layers import full_layers
from cartonist.solvers.policy.beam_search import BeamSearch, KernelPolicy

NO_PILE = np.empty((0, PLACED_COLUMNS), np.int64)
MOST_SEARCHED = 160
"""Units. Each trial of one looks at all the others, so a larger pile is laid in layers, or else deepest first."""
LAYERED_SHARE = 0.4
"""A pile starts with full layers if those hold this share of its goods, or of the room. Fewer only hem a search in."""
MOST_PLACEMENTS = 20_000
"""A beam's width times the units, which bounds its memory."""
NOISE = 0.05
"""Added at random to the ranks in a beam, so that no two are alike."""
ANNEALING_WORK = 2e4
"""For each unit, what takes about as long as one more state in a beam."""
PAIR_WORK = 100.0
"""In building a given pile, each unit is checked against each earlier one."""
FIRST_STEP, LEAST_STEP, STEP_SHRINKING = 0.06, 0.012, 0.85
"""A pile is tried about this share lower than the best so far. The share shrinks with every failure."""
LEAST_DRAW = 0.1
"""Each try draws a part of that share at random. This is added to the draw, so that no try is for next to nothing."""
WIDENING = 1.25
"""And the beam grows wider by this factor."""
LIKELY_FILL = 0.86
"""One quick pass seldom fills more of a size than this."""


class Stacker:
    """Piles on the pallet `offer` of an instance. With no policy, it anneals where it would search by a beam."""

    def __init__(self, instance: Instance, offer: int, policy: KernelPolicy | None, clock: Clock, seed: int) -> None:
        self.instance, self._pallet = copy(instance), instance.cartons[offer, None].copy()
        self.instance.cartons = self._pallet.copy()  # its sides are set before each search
        self._policy, self._clock, self._seed = policy, clock, seed
        self.work = 0.0

    def fullest(self, width: int) -> np.ndarray:
        """The placements of as much of the goods as a search of this width gets on."""
        height, pile = int(self._pallet[0, 2]), NO_PILE
        if len(self._layers):
            pile = self._built(self._on_layers(height, width, most_lost=np.inf))
        if len(pile) < self.instance.units and (width > 1 or not len(pile) or self._has_weak_items):
            plain = self._searched(self.instance.counts, self._pallet[0, :3], width, most_lost=np.inf)
            pile = max(pile, plain if len(plain) else self._built(NO_PILE), key=self._volume_of)
        return pile

    def lower_piles(self, height: int) -> Iterator[np.ndarray]:
        """Searches that grow ever wider. Each gives a pile of all the goods that is the lowest yet, or NO_PILE.

        They end once no lower one could be found.
        """
        rng, width, step = random.Random(self._seed), 1.0, FIRST_STEP
        while ways := [way for way, least in self._least_heights.items() if least < height]:
            is_layered = ways[0] if width < WIDENING**2 else rng.choice(ways)
            target = max(self._least_heights[is_layered], math.floor(height * (1 - step * (LEAST_DRAW + rng.random()))))
            pile = self._all_within(target, is_layered, int(width))
            if len(pile):
                height = int(pile[:, Z1].max())
            else:
                width, step = min(WIDENING * width, MOST_PLACEMENTS), max(STEP_SHRINKING * step, LEAST_STEP)
            yield pile

    def _all_within(self, height: int, is_layered: bool, width: int) -> np.ndarray:
        units = self.instance.units
        if is_layered:
            pile = self._on_layers(height, width, most_lost=0)
            pile = self._built(pile, height) if len(pile) == units else NO_PILE
        else:
            pile = self._searched(self.instance.counts, np.append(self._pallet[0, :2], height), width, most_lost=0)
        return pile if len(pile) == units else NO_PILE

    @cached_property
    def _least_heights(self) -> dict[bool, int]:
        """Under which no pile can be, with the layers and without them. A way that has too many units is left out."""
        ways = {True: self._rest} if len(self._layers) else {}
        ways[False] = self.instance.counts
        return {
            is_layered: self._least_height(counts) + is_layered * int(self._layers[:, Z1].max(initial=0))
            for is_layered, counts in ways.items()
            if counts.sum() <= MOST_SEARCHED
        }

    def _least_height(self, counts: np.ndarray) -> int:
        """By their volume, and by the tallest. Any pile's height is a multiple of what divides all their heights."""
        items, deck_area = self.instance.items[counts > 0], float(self._pallet[0, 0]) * self._pallet[0, 1]
        heights = np.array([row[SIDES + 2 :: 3][: row[TURNS]].min() for row in items], np.int64)
        if not len(heights):
            return 0
        by_volume = math.ceil(counts @ self.instance.item_volumes / deck_area * (1 - 1e-12))
        step = math.gcd(*(side for row in items for side in row[SIDES + 2 :: 3][: row[TURNS]].tolist()))
        return max(-(-by_volume // step) * step, int(heights.max()))

    @cached_property
    def _layers(self) -> np.ndarray:
        """Bonded, unless more of them stand in columns."""
        instance, best = self.instance, NO_PILE
        wanted = LAYERED_SHARE * min(instance.volume, float(self._pallet[0, :3].prod(dtype=np.float64)))
        for is_bonded in (True, False):
            layers = full_layers(instance.items, instance.counts, self._pallet[0], is_bonded)
            if self._volume_of(layers) < wanted:
                break
            best = max(best, self._built(layers, tops_up=False), key=self._volume_of)
            if len(best) == len(layers):
                break
        return best

    @cached_property
    def _rest(self) -> np.ndarray:
        return self.instance.counts - np.bincount(self._layers[:, ITEM], minlength=len(self.instance.counts))

    def _on_layers(self, height: int, width: int, most_lost: float) -> np.ndarray:
        """The rest is searched as if the top layer were a whole deck, so the pile is yet to be `_built`."""
        layers = self._layers
        top = layers[layers[:, Z1] == layers[:, Z1].max()]
        corner = np.array([top[:, X0].min(), top[:, Y0].min(), top[0, Z1]])
        room = np.array([top[:, X1].max(), top[:, Y1].max(), height]) - corner
        rest = self._searched(self._rest, room, width, most_lost).copy() if room[2] > 0 else NO_PILE.copy()
        rest[:, :SLOT] += np.tile(corner, 2)
        return np.concatenate([layers, rest])

    def _searched(self, counts: np.ndarray, room: np.ndarray, width: int, most_lost: float) -> np.ndarray:
        instance, units = self.instance, int(counts.sum())
        if not 0 < units <= MOST_SEARCHED or self._clock.expired():
            return NO_PILE
        instance.cartons[0, :3] = room
        if not self._policy:
            return self._annealed(counts, width)
        pile = self._by_beam(counts, width, most_lost)
        if len(pile) < units and self._has_weak_items:  # the policy does not see strengths
            pile = max(pile, self._annealed(counts, width), key=self._volume_of)
        return pile

    def _by_beam(self, counts: np.ndarray, width: int, most_lost: float) -> np.ndarray:
        width, before = min(width, MOST_PLACEMENTS // self.instance.units or 1), self._beam.work
        attempt = self._beam.fill(counts, self.instance.item_volumes, (0,), width, NOISE * (width > 1), most_lost)
        self.work += self._beam.work - before
        return attempt.packing[0].placed if attempt.packing else NO_PILE

    def _annealed(self, counts: np.ndarray, width: int) -> np.ndarray:
        """It starts with the strongest units at the bottom."""
        genes, work = self._annealer.genes(counts), ANNEALING_WORK * width * int(counts.sum())
        strongest_first = np.argsort(-self._strengths[genes[:, PIECE]], kind="stable")
        attempt = self._annealer.anneal(genes[strongest_first], (0,), work)
        self.work += work
        return attempt.packing[0].placed if attempt.packing else NO_PILE

    @property
    def _has_weak_items(self) -> bool:
        return bool(np.isfinite(self._strengths).any())

    @cached_property
    def _strengths(self) -> np.ndarray:
        """Each item's weight plus the load that it bears. A single column is strongest if this falls toward its top."""
        items = self.instance.items
        loads = np.where(items[:, MAX_LOAD] > 0, items[:, MAX_LOAD], np.inf)
        return np.where(items[:, FRAGILE] > 0, 0, loads + items[:, WEIGHT])

    @cached_property
    def _beam(self) -> BeamSearch:
        assert self._policy
        return BeamSearch(self._policy, self.instance, self._clock, self._seed)

    @cached_property
    def _annealer(self) -> Searcher:
        return Searcher(self.instance, self._clock, self._seed, SearcherSettings())

    def _built(self, rows: np.ndarray, height: int | None = None, tops_up: bool = True) -> np.ndarray:
        """Those of the placements that the rules allow. If it `tops_up`, the other units go wherever they still can."""
        instance, pallet = self.instance, self._pallet.copy()
        pallet[0, 2] = height or pallet[0, 2]
        load = new_load(instance.units, 1, instance.support)
        others = instance.counts.copy() if tops_up else np.zeros_like(instance.counts)
        build(load, pallet, instance.items, rows, others)
        self.work += PAIR_WORK * len(rows) ** 2
        return placed_in(load)

    def _volume_of(self, pile: np.ndarray) -> float:
        return float(self.instance.item_volumes[pile[:, ITEM]].sum())


class PalletFiller(Solver):
    """Fills the first of an instance's pallets that takes all the goods, or else the last as full as it goes."""

    def __init__(self, policy: KernelPolicy | None, width: int, clock: Clock) -> None:
        self._policy, self._width, self._clock = policy, width, clock
        self.work = 0.0

    def solve(self, instance: Instance, budget: Budget) -> Solution:
        """Of the heights that are listed for a deck, the tallest gets the full width, and the others a quick pass."""
        assert instance.cartons[:, LEAN].all(), "it is given only pallets"
        decks, pile, offer = instance.cartons[:, :2].tolist(), NO_PILE, 0
        for offer, deck in enumerate(decks):
            is_tallest = deck not in decks[offer + 1 :]
            is_likely = instance.volume < LIKELY_FILL * instance.carton_volumes[offer]
            if is_tallest or (is_likely and instance.units <= MOST_SEARCHED and not self._clock.expired()):
                stacker = Stacker(instance, offer, self._policy, self._clock, budget.seed)
                pile = stacker.fullest(self._width if is_tallest else 1)
                self.work += stacker.work
                if len(pile) == instance.units:
                    break
        return Solution([Filled(offer, pile)] if len(pile) else [])
