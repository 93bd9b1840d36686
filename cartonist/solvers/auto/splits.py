"""Small orders with long catalogues. There are then far fewer ways to split the units in two than pairs of cartons."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from cartonist.kernels.proof.cartonfuls import Ledger, raise_bounds
from cartonist.kernels.proof.exact import FITS, NO_FIT
from cartonist.kernels.proof.scales import ANY_WAY, KEPT
from cartonist.kernels.tables import STOCK, UNLIMITED
from cartonist.solvers.auto.rivals import Rivals
from cartonist.solvers.auto.specialist import Stepwise, Tools
from cartonist.solvers.finishing.steadying import mended
from cartonist.solvers.instance import USUAL_CARTONS, Instance, Rank
from cartonist.solvers.packing import Packing

MOST_CARTONFULS, MOST_UNITS, MOST_REFUTED = 2**16, 32, 4096
FEWEST_SIZES = 30
MEASURING_WORK, BOUNDING_WORK, STEP_WORK, FIRST_WORK = 1e5, 1500, 1e5, 3e5


class Splits(Stepwise):
    """Each split has a bound: the cheapest cartons that its halves might fit. The lowest is put to the exact search.

    So the first split that holds is the best, but for those that were put off because their search took long.
    """

    stage, share, proves = "exact", 12.0, True

    def __init__(self, tools: Tools) -> None:
        super().__init__(tools)
        self._fitting: dict[int, Packing] = {}
        self._refuted = 0

    @classmethod
    def suits(cls, instance: Instance, rivals: Rivals) -> bool:
        stock = instance.cartons[:, STOCK]
        small = instance.units <= MOST_UNITS and math.prod((instance.counts + 1).tolist()) <= MOST_CARTONFULS
        long = (
            not rivals.exhausted
            and int(np.count_nonzero(stock)) >= FEWEST_SIZES
            and len(stock) <= rivals.MOST_COMPARABLE
        )
        return small and long and len(rivals.best) <= USUAL_CARTONS and not (stock == 1).any()

    def steps(self) -> Iterator[tuple[float, Packing]]:
        instance, ledger = self.instance, self._new_ledger()
        for carton in np.flatnonzero(instance.cartons[:, STOCK]).tolist():
            ledger.shares[carton] = self.prover.measured(carton).shares[:, ANY_WAY]
            yield MEASURING_WORK, []
        last = len(ledger.bits) - 1
        for first in range(1, last + 1, 256):
            raise_bounds(ledger, first, min(first + 256, last + 1), 0)
            yield 256 * BOUNDING_WORK, []
        halves, costs = np.arange(last // 2 + 1 if instance.cap > 1 else 1), np.append(instance.costs, np.inf)
        bounds = costs[ledger.cheapest[halves]] + costs[ledger.cheapest[last - halves]]
        hopeful = halves[(bounds <= self.rivals.bar[1] * (1 + 1e-9)) | (halves == 0) | (self.rivals.bar[0] > 0)]
        waiting, work = [(self._rank(ledger, number), number) for number in hopeful.tolist()], FIRST_WORK
        while waiting:
            heapq.heapify(waiting)
            put_off: list[tuple[Rank, int]] = []
            while waiting and waiting[0][0] < self.rivals.bar:
                rank, number = heapq.heappop(waiting)
                parts = [last - number, number] if number else [last]
                for part in parts:
                    raise_bounds(ledger, part, part + 1, min(self._refuted, MOST_REFUTED))
                if (raised := self._rank(ledger, number)) != rank:
                    heapq.heappush(waiting, (raised, number))
                    yield STEP_WORK / 10, []
                    continue
                doubtful = [part for part in parts if part not in self._fitting]
                if not doubtful:
                    yield 0, [filled for part in parts for filled in self._fitting[part]]
                elif self._settle(ledger, max(doubtful, key=lambda part: self._fill(ledger, part)), work):
                    heapq.heappush(waiting, (rank, number))
                else:
                    put_off.append((rank, number))
                yield STEP_WORK + self.prover.spent, []
            waiting, work = [own for own in put_off if own[0] < self.rivals.bar], 4 * work
        self.rivals.rule_out_up_to(USUAL_CARTONS)

    def _settle(self, ledger: Ledger, part: int, work: float) -> bool:
        """Whether it is now known if the part fits the cheapest carton that it might."""
        carton = int(ledger.cheapest[part])
        verdict, packing = self.prover.check((carton,), work, ledger.counts[part])
        if verdict == NO_FIT:
            ledger.refuted[self._refuted % MOST_REFUTED] = ledger.bits[part], carton
            ledger.cheapest[part], self._refuted = carton + 1, self._refuted + 1
        elif verdict == FITS and (packing := mended(self.instance, packing, work, self.clock, self._refuted)):
            self._fitting[part] = packing
        return verdict == NO_FIT or part in self._fitting

    def _fill(self, ledger: Ledger, part: int) -> float:
        return ledger.counts[part] @ self.instance.item_volumes / self.instance.carton_volumes[ledger.cheapest[part]]

    def _rank(self, ledger: Ledger, number: int) -> Rank:
        cartons = [ledger.cheapest.item(-1 - number), ledger.cheapest.item(number)][: 2 if number else 1]
        return self.instance.rank(cartons) if max(cartons) < len(ledger.cartons) else (np.inf, np.inf, UNLIMITED)

    def _new_ledger(self) -> Ledger:
        instance = self.instance
        counts = np.indices((instance.counts[::-1] + 1).tolist()).reshape(len(instance.counts), -1).T[:, ::-1].copy()
        return Ledger(
            instance.items,
            instance.cartons,
            counts,
            bits=(((1 << counts) - 1) << (np.cumsum(instance.counts) - instance.counts)).sum(axis=1),
            held=(instance.holds.T.astype(np.int64) << np.arange(len(instance.counts))).sum(axis=1),
            shares=np.empty((len(instance.cartons), len(instance.counts), KEPT), np.float32),
            inside=self.rivals.inside(),
            refuted=np.empty((MOST_REFUTED, 2), np.int64),
            cheapest=np.zeros(len(counts), np.int64),
            sums=np.empty(KEPT, np.float32),
        )

    def warm_up(self) -> None:
        raise_bounds(self._new_ledger(), 0, 0, 0)
