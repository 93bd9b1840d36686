"""Bounds on a cartonful, which is a count for each item: the cheapest carton that might hold it."""

from typing import NamedTuple

import numpy as np

from cartonist.compiler.jit import helper, kernel
from cartonist.kernels.proof.scales import KEPT, MARGIN
from cartonist.kernels.tables import PAYLOAD, SLACK, STOCK, WEIGHT, volume_of


class Ledger(NamedTuple):
    """Cartonfuls are numbered so that a number's complement is the rest of the order."""

    items: np.ndarray
    cartons: np.ndarray
    counts: np.ndarray  # int64 (cartonfuls, items)
    bits: np.ndarray  # int64 (cartonfuls,): a subset's are among its superset's
    held: np.ndarray  # int64 (cartons,): a bit for each item that fits alone
    shares: np.ndarray  # float32 (cartons, items, KEPT)
    inside: np.ndarray  # bool (cartons, cartons): the second can take whatever the first can
    refuted: np.ndarray  # int64 (most, 2): the bits of a cartonful, and a carton that does not hold it
    cheapest: np.ndarray  # int64 (cartonfuls,): no carton before this holds it
    sums: np.ndarray  # float32 (KEPT,)


@kernel
def raise_bounds(ledger: Ledger, first: int, end: int, refuted: int) -> None:
    """Move each of these cartonfuls on to the first carton that the bounds, and `refuted` failures, let through."""
    for number in range(first, end):
        counts, volume, weight, kinds, carton, step = ledger.counts[number], 0.0, 0, 0, ledger.cheapest[number], 1
        for item in range(len(counts)):
            if counts[item]:
                volume, weight = (
                    volume + counts[item] * volume_of(ledger.items, item),
                    weight + counts[item] * ledger.items[item, WEIGHT],
                )
                kinds, carton = kinds | 1 << item, max(carton, ledger.cheapest[number - step])  # one unit fewer
            step *= ledger.counts[-1, item] + 1
        while carton < len(ledger.cartons) and (
            kinds & ~ledger.held[carton]
            or volume > volume_of(ledger.cartons, carton) * SLACK
            or weight > ledger.cartons[carton, PAYLOAD]
            or not ledger.cartons[carton, STOCK]
            or _is_ruled_out(ledger, number, carton, refuted)
        ):
            carton += 1
        ledger.cheapest[number] = carton


@helper
def _is_ruled_out(ledger: Ledger, number: int, carton: int, refuted: int) -> bool:
    sums, over = ledger.sums, False
    for scale in range(KEPT):
        sums[scale] = 0
    for item in range(ledger.counts.shape[1]):
        count = np.float32(ledger.counts[number, item])
        for scale in range(KEPT if count else 0):
            sums[scale] += count * ledger.shares[carton, item, scale]
    for scale in range(KEPT):
        over |= sums[scale] > 1 + MARGIN
    for row in range(0 if over else refuted):
        if not ledger.refuted[row, 0] & ~ledger.bits[number] and ledger.inside[carton, ledger.refuted[row, 1]]:
            return True
    return over
