"""The parcels for an order's open goods, none of which is ruled out by a misfit or a stock-out."""

from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from cartonist.formats.shipments import goods_of
from cartonist.problem import Carton, InputError, Item, Order, PackedCarton, Plan
from cartonist.problem.carton import CAPS
from cartonist.service.worker_pool import SolverFailedError
from cartonist.solvers.running.terms import Terms
from cartonist.station.rules.events import NO_OTHER_CARTON, SOLVER_FAILED, Planned, PlannedParcel
from cartonist.station.rules.misfits import is_ruled_out, misfits_among, roomier
from cartonist.station.rules.orders import OrderState
from cartonist.station.rules.parcels import goods_in
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import open_goods, outdated_parcels

Solve = Callable[[Order, Terms], Awaitable[Plan]]

SPLIT_SHARE = 0.75
"""Goods that overfill the roomiest carton are split so that no parcel has more than this share of their units."""


class NewParcel(NamedTuple):
    """A parcel before it has a number."""

    goods: Sequence[Item]
    layout: PackedCarton | None = None
    reason: str | None = None


class Search:
    """One planning of one order."""

    def __init__(self, order: OrderState, shop: Shop, solve: Solve) -> None:
        assert order.ordered, "only an order with goods is planned"
        self._order, self._shop, self._solve = order, shop, solve
        self._ordered: Order = order.ordered
        self._catalogue = shop.catalogue(order.ordered)
        self._used: Counter[str] = Counter()
        """The cartons of the other parcels, which count against a carton's `stock` and the cap on cartons."""
        self._plans: list[Plan] = []

    async def planned(self) -> Planned:
        """Outdated parcels are planned again. If none is, all the open ones are."""
        order, shop = self._order, self._shop
        outdated = outdated_parcels(order, shop) or order.open_parcels
        kept = [parcel.plan for parcel in order.open_parcels if not any(parcel is one for one in outdated)]
        others = [*order.shipped, *(plan.layout for plan in kept if plan.layout)]
        self._used.update(parcel.name for parcel in others if not parcel.own_box)
        found = await self._parcels(goods_in(outdated) if kept else open_goods(order, shop))

        done = [parcel.plan for parcel in order.parcels.values() if not parcel.is_open]
        taken = {plan.number for plan in [*done, *kept]}
        free = (number for number in count(1) if number not in taken)
        new = [self._numbered(parcel, number) for parcel, number in zip(found, free, strict=False)]
        parcels = tuple(sorted([*kept, *new], key=lambda plan: plan.number))
        is_one_plan = len(self._plans) == 1 and not taken
        steady = [plan.steady for plan in self._plans] + ([order.plan.steady] if kept and order.plan else [])
        return Planned(
            parcels=parcels,
            status=self._plans[0].status if is_one_plan else "feasible",
            steady=False if False in steady else (all(steady) or None),
            rules=self._plans[0].rules if self._plans else shop.terms.rules,
        )

    def _numbered(self, parcel: NewParcel, number: int) -> PlannedParcel:
        layout, shop = parcel.layout, self._shop
        return PlannedParcel(
            number=number,
            goods=tuple(parcel.goods),
            layout=layout,
            carton=self._catalogue[layout.name] if layout and not layout.own_box else None,
            reason=parcel.reason,
            shop=shop.version,
            without=tuple(name for name in shop.out_of_stock if name in self._catalogue),
        )

    async def _parcels(self, goods: Sequence[Item]) -> list[NewParcel]:
        try:
            plan = await self._plan(goods, self._shop.offered(self._ordered))
            found = await self._accepted(goods, plan)
        except (SolverFailedError, InputError):
            return [NewParcel(goods, reason=SOLVER_FAILED)]
        items, stranded = {item.sku: item for item in goods}, []
        has_stock_outs = bool(self._catalogue.keys() & self._shop.out_of_stock)
        for left in plan.unpacked:
            units = items[left.sku].with_quantity(left.quantity)
            if has_stock_outs and left.reason == "no_room":
                stranded.append(units)
            else:
                found.append(NewParcel([units], reason=left.reason))
        return [*found, NewParcel(stranded, reason=NO_OTHER_CARTON)] if stranded else found

    async def _accepted(self, goods: Sequence[Item], plan: Plan) -> list[NewParcel]:
        """The plan's parcels. Those that a misfit rules out are packed in another way."""
        whole = replace(self._ordered, items=goods)
        parcels = [(goods_of(whole, layout.contents), layout) for layout in plan.cartons]
        self._plans.append(plan)
        self._used.update(layout.name for layout in plan.cartons if not layout.own_box)
        found = []
        for part, layout in parcels:
            if is_ruled_out(layout, misfits_among(part, self._order.misfits, self._ordered), self._catalogue):
                self._used[layout.name] -= 1
                found += await self._after_misfits(part)
            else:
                found.append(NewParcel(part, layout))
        return found

    async def _after_misfits(self, goods: Sequence[Item]) -> list[NewParcel]:
        """In roomier cartons, or else split. Each try has fewer cartons or fewer units, so this comes to an end."""
        offered = self._shop.offered(self._ordered)
        misfits = misfits_among(goods, self._order.misfits, self._ordered)
        choices = [roomier(offered, misfits, self._catalogue)]
        if most := int(SPLIT_SHARE * sum(item.quantity for item in goods if not item.loose)):
            choices.append([replace(carton, max_units=min(carton.max_units or most, most)) for carton in offered])
        for cartons in filter(None, choices):
            if not (plan := await self._plan(goods, cartons)).unpacked:
                return await self._accepted(goods, plan)
        self._plans.append(Plan(self._ordered.id, "incomplete", (), rules=self._plans[0].rules, steady=True))
        return [NewParcel(goods, reason=NO_OTHER_CARTON)]

    async def _plan(self, goods: Sequence[Item], cartons: Sequence[Carton]) -> Plan:
        ordered, terms, used = self._ordered, self._shop.terms, +self._used
        if any(carton.stock and used[carton.name] for carton in cartons):
            cartons = [replace(one, stock=one.stock and max(0, one.stock - used[one.name])) for one in cartons]
        cap = ordered.max_cartons or terms.max_cartons
        part = replace(ordered, items=goods, cartons=None, max_cartons=cap and max(1, cap - used.total()))
        return await self._solve(part, _terms_for(part, cartons, terms))


async def layout_in(
    carton: Carton, goods: Sequence[Item], order: Order, shop: Shop, solve: Solve
) -> PackedCarton | None:
    """The cheapest shape in which this packaging holds the goods. A packer has used it, whatever the rules say."""
    uncapped = replace(carton, stock=None, max_weight=None, **dict.fromkeys(CAPS))  # type: ignore[arg-type]
    free = [replace(item, only_in=None, group=None, max_per_carton=None, own_box=False) for item in goods]
    try:
        part = replace(order, items=free, cartons=None, max_cartons=1)
        plan = await solve(part, _terms_for(part, [uncapped], shop.terms))
    except (SolverFailedError, InputError):
        return None
    return None if plan.unpacked else plan.cartons[0]


def _terms_for(order: Order, cartons: Sequence[Carton], terms: Terms) -> Terms:
    """An order that was started under other rates may have a zone that these lack. It is finished without postage."""
    return replace(terms, cartons=cartons, rates=terms.rates if terms.covers(order) else None)
