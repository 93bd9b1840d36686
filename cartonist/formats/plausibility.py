"""Warnings about orders that were read without a fault, but look wrong beside their cartons."""

from collections.abc import Sequence

from cartonist.problem import Carton, Order
from cartonist.problem.errors import shown
from cartonist.problem.notices import log

SAMPLE = 2000
TINY = 0.15
"""Goods look mismeasured if nine in ten are shorter than this share of the shortest carton."""


def warn_of_doubts(orders: Sequence[Order], catalogue: Sequence[Carton], unit: str) -> None:
    limited: dict[int, bool] = {}
    weightless: dict[str, None] = {}
    for order in orders:
        cartons = order.cartons or catalogue
        if id(cartons) not in limited:
            limited[id(cartons)] = any(carton.max_weight is not None for carton in cartons)
        if limited[id(cartons)]:
            weightless.update((item.sku, None) for item in order.items if not item.weight)
    if weightless:
        examples = ", ".join(map(shown, list(weightless)[:5]))
        log.warning(
            "Cartons have weight limits, but SKUs without a weight count as 0: %s, such as %s.",
            len(weightless),
            examples,
        )

    tiny = huge = count = 0
    for order in orders[:: len(orders) // SAMPLE + 1]:
        lengths = [max(carton.length, carton.width, carton.height) for carton in order.cartons or catalogue]
        shortest, longest = min(lengths), max(lengths)
        for item in order.items:
            length = max(item.length, item.width, item.height)
            tiny, huge, count = tiny + (length < TINY * shortest), huge + (length > longest), count + 1
    if tiny >= 0.9 * count or huge > 0.5 * count:
        log.warning(
            "Most items are %s. Bare lengths were read as %s: if a file has another unit, name it in its headers.",
            "tiny beside the smallest carton" if tiny > huge else "longer than every carton",
            unit,
        )
