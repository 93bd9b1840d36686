"""`auto` on the standard container loading sets, and on heavy orders and long catalogues.

With --against COMMAND, that other install of Cartonist packs the Ivancic sets too.
"""

import itertools
import statistics
from dataclasses import replace

import cartonist
from cartonist import Item, Order, Plan
from common import OURS, arguments, orders_of, packed, source, table


def by_class(fills: list[float]) -> list[str]:
    """The file has two problems of each class."""
    return [f"{statistics.fmean(own):.2f}" for own in (fills[:14], fills[14:], fills)]


def used(plans: list[Plan]) -> list[float]:
    return [100 * plan.used for plan in plans]


def br(args) -> None:
    show = table("Volume used %", "BR1 to BR7", "BR8 to BR15", "All")
    show("Best known", *by_class([order.expect["best_known_fill"] for order in orders_of(args.data, "br")]))
    for limit in (1, 10):
        show(f"`auto`, {limit} s", *by_class(used(packed(OURS, *source(args.data, "br"), "--time-limit", limit))))


def in_blocks(order: Order, parts: int) -> Order:
    """Each item's units as the largest compact grids of at most 1 / `parts` of the container."""
    container, blocks = order.cartons[0], []
    for item in order.items:
        left, sides = item.quantity, (item.length, item.width, item.height)
        while left:
            grids = (
                (a * b * c, [n * side for n, side in zip((a, b, c), sides, strict=True)])
                for a, b, c in itertools.product(range(1, 7), repeat=3)
                if a * b * c <= max(1, min(left, container.volume / parts / item.volume))
            )
            fitting = (own for own in grids if max(own[1]) <= max(container.height, *sides))
            count, block = max(fitting, key=lambda own: (own[0], -max(own[1])))
            blocks.append(Item(f"{item.sku}-{count}", *block, vertical=item.vertical, upright=item.upright))
            left -= count
    return replace(order, items=blocks)


def learnt_blocks(args) -> None:
    """The policy's beam places ready-made blocks, for the same second that the block search has."""
    show = table("Volume used % in 1 s", "BR1 to BR7", "BR8 to BR15", "All")
    for label, parts in (("single units", 10**6), ("blocks of a 60th", 60), ("blocks of a 20th", 20)):
        orders = [in_blocks(order, parts) for order in orders_of(args.data, "br")]
        plans = cartonist.pack_all(orders, solver=f"auto:search=false:exact=false:policy={args.policy}")
        show(f"The policy, on {label}", *by_class(used(list(plans))))


def ivancic(args) -> None:
    show = table("Set", "Install", "Cartons", "Their volume", "Proven", "Mean ms")
    for name, command in itertools.product(("ivancic", "ivancic-multi"), filter(None, [OURS, args.against])):
        plans = packed(command, *source(args.data, name))
        show(
            name,
            "this" if command == OURS else "other",
            sum(len(plan.cartons) for plan in plans),
            f"{sum(plan.volume for plan in plans):,.0f}",
            f"{sum(plan.status == 'optimal' for plan in plans)} of {len(plans)}",
            f"{1e3 * statistics.fmean(plan.seconds for plan in plans):.0f}",
        )


def hard_cases(args) -> None:
    show = table("Case", "Expected", "Cartons", "Volume", "Cost", "Status", "ms")
    for order, plan in zip(
        orders_of(args.data, "hard-cases"), packed(OURS, *source(args.data, "hard-cases")), strict=True
    ):
        figures = f"{plan.volume:,.0f}", f"{plan.cost:,.0f}", plan.status, f"{1e3 * plan.seconds:.0f}"
        show(order.id, dict(order.expect), len(plan.cartons), *figures)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (br, learnt_blocks, ivancic, hard_cases)}
    given = arguments(__doc__, parts, against="", policy="true")
    for part in given.only:
        parts[part](given)
