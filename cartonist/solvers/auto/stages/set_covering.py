"""Many cartons of one size for few items, as in wholesale. A pattern is how many units of each item share a carton."""

import math
from collections.abc import Generator, Iterator

import numpy as np
from pydantic import Field

from cartonist.kernels.proof.dual_feasible import ANY_WAY, MARGIN
from cartonist.kernels.proof.exact import FITS, NO_FIT, UNKNOWN
from cartonist.kernels.tables import ITEM, PAYLOAD, STOCK, WEIGHT
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.covering import cheapest_cover
from cartonist.solvers.auto.stage import Phase, Stage, Steps, Turn
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.packing import Filled, Packing, counts_in

STEP_WORK, WORK_PER_ENTRY = 5e5, 20.0
"""What a step takes in Python, and what the linear programme takes for each entry of its table of patterns."""
TOLERANCE = 1e-6


class SetCoveringSettings(Settings):
    share: float = Field(
        4, ge=0, description="Set covering gets this multiple of the previous round's work on carton sets."
    )
    most_items: int = Field(8, ge=1, le=64, description="Set covering runs only on orders of at most this many items.")
    fewest_cartons: int = Field(
        4, ge=1, description="Set covering starts only if the incumbent has at least this many cartons."
    )
    most_patterns: int = Field(
        30_000, ge=1, le=10**7, description="Set covering gives up if more than this many patterns pass the bounds."
    )
    first_work: float = Field(
        4e5,
        gt=0,
        description="In the first pass of set covering, the exact search gets this much work per pattern, after "
        "heuristics have had half as much.",
    )
    growth: float = Field(
        4, gt=1, description="Each pass of set covering multiplies the work per undecided pattern by this factor."
    )


class SetCovering(Stage):
    """The cheapest cover by patterns that might fit is a bound. Each pattern that it uses is then packed, or ruled out.

    The cheapest cover by those that were packed, rounded, is a packing.
    """

    name, label, phase = "set_covering", "patterns", Phase.ORDER
    settings: SetCoveringSettings

    def __init__(self, state: SearchState, settings: SetCoveringSettings) -> None:
        super().__init__(state, settings)
        self._steps: Steps | None = None

    def suits(self, turn: Turn) -> bool:
        instance, incumbent = self.state.instance, self.state.incumbent
        if self._steps:
            return True
        is_alike = len(instance.items) <= self.settings.most_items and np.count_nonzero(instance.cartons[:, STOCK]) == 1
        is_long = incumbent.is_complete and incumbent.cartons >= self.settings.fewest_cartons
        return is_alike and is_long and instance.allows_blocks

    def run(self, turn: Turn) -> None:
        self._steps = self._steps or Steps(_Covering(self.state, self.settings).steps(), self.state, self.label)
        self._steps.run(self.settings.share * turn.work)


class _Covering:
    def __init__(self, state: SearchState, settings: SetCoveringSettings) -> None:
        self._state, self._instance, self._settings = state, state.instance, settings
        self._carton = int(self._instance.cartons[:, STOCK].argmax())
        by_pattern = {counts_in(self._instance, [filled]).tobytes(): filled for filled in state.incumbent.packing}
        self._packed = list(by_pattern.values())
        self._packed_patterns = np.array([counts_in(self._instance, [filled]) for filled in self._packed])
        self._possible = np.empty((0, 0))

    def steps(self) -> Iterator[tuple[float, Packing]]:
        possible, work = self._possible_patterns(), self._settings.first_work
        if possible is None:
            return
        self._possible = possible
        while True:
            undecided = yield from self._one_pass(work)
            yield len(self._instance.items) * STEP_WORK, self._rounded()
            if not undecided:
                return
            work *= self._settings.growth

    def _one_pass(self, work: float) -> Generator[tuple[float, Packing], None, int]:
        """Try the patterns of the cheapest cover, until all of them are packed. Returns how many stayed undecided."""
        counts, state = self._instance.counts, self._state
        offered, undecided = np.ones(len(self._possible), bool), 0
        while True:
            patterns = self._possible[offered]
            cover = cheapest_cover(patterns, counts)
            if not undecided:
                least = cover.prices @ counts / (self._possible @ cover.prices).max()
                state.open_sets.rule_out_up_to(math.ceil(least * (1 - 1e-9)) - 1)
            untried = [patterns[row] for row in cover.amounts if not self._is_packed(patterns[row])]
            yield STEP_WORK + WORK_PER_ENTRY * self._possible.size, []
            if not untried or sum(cover.amounts.values()) > state.incumbent.cartons - 1 + TOLERANCE:
                return undecided
            for pattern in untried:
                verdict = self._try(pattern.astype(np.int64), work)
                supersets = (self._possible >= pattern).all(axis=1)
                if verdict == NO_FIT:
                    self._possible, offered = self._possible[~supersets], offered[~supersets]
                elif verdict == UNKNOWN:
                    offered = offered & ~supersets
                    undecided += 1
                yield STEP_WORK + work / 2 + state.prover.spent, []

    def _is_packed(self, pattern: np.ndarray) -> bool:
        return bool((self._packed_patterns >= pattern).all(axis=1).any())

    def _possible_patterns(self) -> np.ndarray | None:
        """Every pattern that the bounds let through, or None if those are too many."""
        instance, prover = self._instance, self._state.prover
        most = np.minimum(prover.capacities_of(self._carton), instance.counts)
        shares = prover.bounds_of(self._carton, tailored=True).shares[:, ANY_WAY]
        weights = instance.items[:, WEIGHT, None] / max(1, instance.cartons[self._carton, PAYLOAD])
        shares = np.hstack([shares, weights]).astype(np.float32)
        patterns = np.zeros((1, len(most)), np.float32)
        for item, own_shares in enumerate(shares):
            room = ((1 + MARGIN - patterns @ shares) / np.maximum(own_shares, 1e-9)).min(axis=1)
            choices = 1 + np.clip(room, 0, most[item]).astype(np.int64)
            if choices.sum() > self._settings.most_patterns:
                return None
            patterns = np.repeat(patterns, choices, axis=0)
            patterns[:, item] = np.arange(len(patterns)) - np.repeat(np.cumsum(choices) - choices, choices)
        return patterns.astype(np.float64)

    def _try(self, pattern: np.ndarray, work: float) -> int:
        """FITS only if there is a packing of it. Whatever part of it was packed is kept as a pattern too."""
        attempt = self._state.searcher.fill(pattern, (self._carton,), work / 2)
        verdict, packing = FITS, attempt.packing
        if attempt.missing:
            verdict, packing = self._state.prover.check((self._carton,), work, pattern)
        for filled in packing or attempt.packing:
            self._packed.append(filled)
            self._packed_patterns = np.vstack([self._packed_patterns, counts_in(self._instance, [filled])])
        return UNKNOWN if verdict == FITS and attempt.missing and not packing else verdict

    def _rounded(self) -> Packing:
        """Take the whole cartons of the best known cover, or else one of its most used, and cover the rest anew."""
        instance, packing = self._instance, []
        left = instance.counts.copy()
        while left.any():
            amounts = cheapest_cover(np.minimum(self._packed_patterns, left).astype(np.float64), left).amounts
            whole = {row: int(amount + TOLERANCE) for row, amount in amounts.items() if amount > 1 - TOLERANCE}
            for row, count in (whole or {max(amounts, key=amounts.__getitem__): 1}).items():
                for _ in range(count):
                    placed = self._packed[row].placed
                    copy_number = np.tril(placed[:, ITEM, None] == placed[:, ITEM]).sum(axis=1)
                    needed = placed[copy_number <= left[placed[:, ITEM]]]
                    if len(needed):
                        packing.append(Filled(self._carton, needed))
                        left -= counts_in(instance, packing[-1:])
        return packing if len(packing) <= min(instance.cap, instance.cartons[self._carton, STOCK]) else []
