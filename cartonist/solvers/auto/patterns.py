"""Many cartons of one size for few items, as in wholesale: choosing among whole cartonfuls."""

import math
from collections.abc import Iterator

import numpy as np

from cartonist.kernels.proof.exact import FITS, NO_FIT
from cartonist.kernels.proof.scales import ANY_WAY, MARGIN
from cartonist.kernels.tables import ITEM, PAYLOAD, STOCK, WEIGHT
from cartonist.solvers.auto.covering import Cover, cheapest_cover
from cartonist.solvers.auto.rivals import Rivals
from cartonist.solvers.auto.specialist import Stepwise, Tools
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, Packing, counts_in

MOST_ITEMS, MOST_CARTONFULS, FEWEST_CARTONS = 8, 30_000, 4
STEP_WORK, FIRST_WORK = 5e5, 4e5


class Patterns(Stepwise):
    """The cheapest cover by cartonfuls that might fit is a bound. Each that it uses is then packed, or ruled out.

    The cheapest cover by those that were packed, rounded, is a packing.
    """

    stage, share, proves = "patterns", 4.0, True

    def __init__(self, tools: Tools) -> None:
        super().__init__(tools)
        self._carton = int(self.instance.cartons[:, STOCK].argmax())
        self._packed = list({counts_in(self.instance, [own]).tobytes(): own for own in self.rivals.best}.values())
        self._known = np.array([counts_in(self.instance, [own]) for own in self._packed])

    @classmethod
    def suits(cls, instance: Instance, rivals: Rivals) -> bool:
        alike = len(instance.items) <= MOST_ITEMS and np.count_nonzero(instance.cartons[:, STOCK]) == 1
        return alike and len(rivals.best) >= FEWEST_CARTONS and rivals.is_whole and instance.allows_blocks

    def steps(self) -> Iterator[tuple[float, Packing]]:
        instance, possible, work = self.instance, self._possible(), FIRST_WORK
        while possible is not None:
            hopeful, doubts = np.ones(len(possible), bool), 0  # of those possible, the ones not put off in this round
            while True:
                cover = cheapest_cover(offered := possible[hopeful], instance.counts)
                if not doubts:
                    least = cover.prices @ instance.counts / (possible @ cover.prices).max()
                    self.rivals.rule_out_up_to(math.ceil(least * (1 - 1e-9)) - 1)
                open_ones = [
                    offered[row] for row in cover.amounts if not (self._known >= offered[row]).all(axis=1).any()
                ]
                yield STEP_WORK + 20.0 * possible.size, []
                if not open_ones or sum(cover.amounts.values()) > len(self.rivals.best) - 1 + 1e-6:
                    break
                for counts in open_ones:
                    verdict, supersets = self._try(counts.astype(np.int64), work), (possible >= counts).all(axis=1)
                    if verdict == NO_FIT:
                        possible, hopeful = possible[~supersets], hopeful[~supersets]
                    elif verdict != FITS:
                        hopeful, doubts = hopeful & ~supersets, doubts + 1
                    yield STEP_WORK + work / 2 + self.prover.spent, []
            yield len(instance.items) * STEP_WORK, self._rounded()
            if not doubts:
                return
            work *= 4

    def _possible(self) -> np.ndarray | None:
        """Every cartonful that the bounds let through, or None if those are too many."""
        instance, most = self.instance, np.minimum(self.prover.capacities_of(self._carton), self.instance.counts)
        shares = self.prover.scales_of(self._carton, sharp=True).shares[:, ANY_WAY]
        weights = instance.items[:, WEIGHT, None] / max(1, instance.cartons[self._carton, PAYLOAD])
        shares, possible = np.hstack([shares, weights]).astype(np.float32), np.zeros((1, len(most)), np.float32)
        for item, own in enumerate(shares):
            room = ((1 + MARGIN - possible @ shares) / np.maximum(own, 1e-9)).min(axis=1)
            more = 1 + np.clip(room, 0, most[item]).astype(np.int64)
            if more.sum() > MOST_CARTONFULS:
                return None
            possible = np.repeat(possible, more, axis=0)
            possible[:, item] = np.arange(len(possible)) - np.repeat(np.cumsum(more) - more, more)
        return possible.astype(np.float64)

    def _try(self, counts: np.ndarray, work: float) -> int:
        attempt = self.searcher.fill(counts, (self._carton,), work / 2)
        verdict, packing = (FITS, []) if attempt.missing == 0 else self.prover.check((self._carton,), work, counts)
        for filled in packing or attempt.packing:
            self._packed.append(filled)
            self._known = np.vstack([self._known, counts_in(self.instance, [filled])])
        return verdict if verdict == NO_FIT or packing or attempt.missing == 0 else 0

    def _rounded(self) -> Packing:
        """Take the whole cartons of the best known cover, or else one of its most used, and cover the rest anew."""
        left, packing = self.instance.counts.copy(), []
        while left.any():
            cover: Cover = cheapest_cover(np.minimum(self._known, left).astype(np.float64), left)
            whole = {row: int(amount + 1e-6) for row, amount in cover.amounts.items() if amount > 1 - 1e-6}
            for row, count in (whole or {max(cover.amounts, key=cover.amounts.__getitem__): 1}).items():
                for _ in range(count):
                    placed = self._packed[row].placed
                    copy = np.tril(placed[:, ITEM, None] == placed[:, ITEM]).sum(axis=1)
                    if len(placed := placed[copy <= left[placed[:, ITEM]]]):
                        packing.append(Filled(self._carton, placed))
                        left -= counts_in(self.instance, packing[-1:])
        return packing if len(packing) <= min(self.instance.cap, self.instance.cartons[self._carton, STOCK]) else []
