"""Holding orders out."""

import hashlib
from collections.abc import Sequence

from cartonist.problem import Order


def shuffled(orders: Sequence[Order]) -> list[Order]:
    """By a hash of their ids: the same whatever the seed or the file's sequence."""
    return sorted(orders, key=_lot)


def split_orders(orders: Sequence[Order], held_out_share: float) -> tuple[list[Order], list[Order]]:
    """Whole orders, `shuffled`, and split by the same hash."""
    mixed, lots = shuffled(orders), sorted({_lot(order) for order in orders})
    threshold = min(max(held_out_share, lots[min(1, len(lots) - 1)]), lots[-1])  # neither part is left empty
    return [o for o in mixed if _lot(o) >= threshold], [o for o in mixed if _lot(o) < threshold]


def _lot(order: Order) -> float:
    return int.from_bytes(hashlib.blake2b(order.id.encode(), digest_size=6).digest()) / 2**48
