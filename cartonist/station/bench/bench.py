"""Scans and actions. No lock is held while a packer works: an action names the revision that its bench saw."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cartonist.formats.shipments import OTHER_PACKAGING
from cartonist.problem.errors import FieldError, printable
from cartonist.station.bench.requests import Action, Scan
from cartonist.station.bench.view import goods_in_words, view_of
from cartonist.station.planning.planner import Planner
from cartonist.station.planning.search import layout_in
from cartonist.station.rules import actions
from cartonist.station.rules.actions import Packaging, Scale
from cartonist.station.rules.events import NO_OTHER_CARTON, SOLVER_FAILED, Dismissed, Event, RanOut, Reopened
from cartonist.station.rules.orders import OrderState, stamped
from cartonist.station.rules.parcels import goods_in
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import PLANNED, WAITING, conflict_of, standing_of
from cartonist.station.shop import edits
from cartonist.station.shop.versions import Draft, LiveShop, ShopVersions, write_draft
from cartonist.station.storage.orders import Orders, Request, StaleError, Stored, change_of, write_action

STILL_OPEN_SECONDS = 30 * 60
"""An order that another bench scanned longer ago than this is taken to have been put down."""
TRIES = 5
"""An order is read again this often if others change it or the shop in the moment before it is written."""


class UnknownOrderError(Exception):
    """No load had it."""


class AmbiguousOrderError(Exception):
    """Several orders have that id. Each of `choices` says which it is."""

    def __init__(self, choices: list[dict[str, Any]]) -> None:
        self.choices = choices


class _RefusedError(Exception):
    """The order is no longer as the bench saw it."""


class Bench:
    def __init__(self, orders: Orders, shops: ShopVersions, planner: Planner) -> None:
        self._orders, self._shops, self._planner = orders, shops, planner

    def find(self, order_id: str, source: str | None) -> Stored:
        """An id as it is written wins over one like it, but never over one from another source."""
        found = [one for one in self._orders.with_id_like(order_id) if source in (None, one.order.name.source)]
        found = [one for one in found if one.order.in_force] or found
        if len({one.order.name.source for one in found}) == 1:
            found = [one for one in found if one.order.name.id == order_id] or found
        if not found:
            raise UnknownOrderError
        if len(found) > 1:
            shop = self._shops.current().shop
            raise AmbiguousOrderError([_choice(one.order, shop) for one in found])
        return found[0]

    async def scan(self, scan: Scan) -> dict[str, Any]:
        stored = await asyncio.to_thread(self.find, scan.order, scan.source)
        stored, shop = await self._with_a_plan(stored, retries_failures=True)
        bench = printable(scan.bench)

        def opened() -> dict[str, Any]:
            before = self._orders.open_at(_number(stored), bench)
            is_elsewhere = before.bench not in (None, bench) and time.time() - before.opened < STILL_OPEN_SECONDS
            elsewhere = {"bench": before.bench, "time": before.opened}
            return view_of(stored.order, shop) | {
                "open_elsewhere": elsewhere if is_elsewhere and not stored.order.is_complete else None
            }

        return await asyncio.to_thread(opened)

    async def _with_a_plan(self, stored: Stored, retries_failures: bool = False) -> tuple[Stored, Shop]:
        """The order with a plan that holds in the present shop, if it can have one."""
        for _ in range(TRIES):
            shop = (await asyncio.to_thread(self._shops.current)).shop
            state = standing_of(stored.order, shop).state
            has_failed = any(parcel.plan.reason == SOLVER_FAILED for parcel in stored.order.open_parcels)
            if state != WAITING and not (state == PLANNED and has_failed and retries_failures):
                return stored, shop
            await self._planner.plan_at_once(stored, shop)
            stored, retries_failures = await asyncio.to_thread(self._orders.numbered, _number(stored)), False
        raise StaleError

    async def act(self, action: Action) -> tuple[dict[str, Any], bool]:
        """The order as it now stands, and whether the action was taken, now or by an earlier copy of the request."""
        stored = await asyncio.to_thread(self.find, action.order, action.source)
        request = Request(_number(stored), action.request, action.action, printable(action.bench))
        seen = stored.order.as_at(action.revision)
        is_taken = await self._take(action, request)
        stored, shop = await self._with_a_plan(await asyncio.to_thread(self._orders.numbered, request.order))
        view = await asyncio.to_thread(view_of, stored.order, shop)
        lacks_a_plan = _count_unplanned(stored.order) > _count_unplanned(seen)
        return view | {
            "has_no_other_plan": is_taken and action.action in ("misfit", "out_of_stock") and lacks_a_plan
        }, is_taken

    async def _take(self, action: Action, request: Request) -> bool:
        for _ in range(TRIES):
            stored = await asyncio.to_thread(self._orders.numbered, request.order)
            if await asyncio.to_thread(self._orders.has_taken, request):  # asked last, so that no copy slips between
                return True
            live = await asyncio.to_thread(self._shops.current)
            try:
                events = await self._events(action, stored.order, request.bench, live.shop)
                await asyncio.to_thread(self._record, request, stored, events, live)
            except _RefusedError:
                return False
            except StaleError:
                continue
            self._planner.wake()
            return True
        raise StaleError

    def _record(self, request: Request, stored: Stored, events: Sequence[Event], live: LiveShop) -> None:
        """A stock-out, or the undoing of one, changes the shop in the same transaction."""
        draft = self._change_of_stock(request, stored.order, events[-1], live)
        change = change_of(stored, events, (draft.new if draft else live).shop, request.bench)
        with self._orders.database.writing() as connection:
            if draft:
                write_draft(connection, draft)
            write_action(connection, request, change)

    def _change_of_stock(self, request: Request, order: OrderState, event: Event, live: LiveShop) -> Draft | None:
        if isinstance(event, RanOut) and event.shop is not None:
            return edits.ran_out(self._shops, live, event.name, request.bench)
        undone = order.steps[-1] if request.action == "undo" else None
        if (
            isinstance(undone, RanOut)
            and undone.shop is not None
            and live.shop.out_of_stock.get(undone.name) == undone.shop
        ):
            return edits.restocked(self._shops, live, undone.name)
        return None

    async def _events(self, action: Action, order: OrderState, bench: str, shop: Shop) -> list[Event]:
        if not actions.is_as_seen(order, action.revision):
            raise _RefusedError
        if action.action == "undo":
            return [actions.undone(order, bench)]
        if action.action in ("reopen", "dismiss"):
            if not (order.is_started if action.action == "reopen" else conflict_of(order)):
                raise _RefusedError
            return [Reopened() if action.action == "reopen" else Dismissed()]
        events = actions.events_to_return_to(order, action.revision)
        order = _after(order, events)
        if conflict_of(order) or not order.open_parcels:
            raise _RefusedError
        if action.action == "packed":
            return events + await self._all_packed(action, order, shop)
        return [*events, await self._parcel_step(action, order, shop)]

    async def _parcel_step(self, action: Action, order: OrderState, shop: Shop) -> Event:
        parcel = actions.open_parcel(order, action.parcel)
        scale = Scale(action.weight, self._shops.options.weight_unit, action.confirmed) if action.weight else None
        match action.action:
            case "parcel_packed":
                packaging = actions.packaging_of(order, parcel, action.carton, shop, "carton")
                return actions.packed(order, await self._laid_out(packaging, order, shop), scale, shop)
            case "not_needed":
                packaging = actions.packaging_with(order, parcel, shop)
                if not action.confirmed:
                    actions.check_room(packaging)
                return actions.merged(order, await self._laid_out(packaging, order, shop), shop)
            case "weighed":
                if not scale:
                    raise FieldError("weight", "is required")
                return actions.weighed(order, parcel, scale, shop)
            case "misfit":
                return actions.misfit(order, parcel, shop)
        return actions.ran_out(parcel, shop)

    async def _all_packed(self, action: Action, order: OrderState, shop: Shop) -> list[Event]:
        """Each open parcel in turn. Goods that no carton was ever planned for stay open, unless `used` names one."""
        parcels = actions.listed_parcels(order)
        on_slip = sum(not parcel.is_open or bool(parcel.plan.layout) for parcel in parcels)
        used, weights = (
            _per_parcel(name, getattr(action, name), on_slip, len(parcels)) for name in ("used", "weights")
        )
        events: list[Event] = []
        spare = []
        for parcel, name, weight in zip(parcels, used, weights, strict=True):
            if parcel.plan.reason == NO_OTHER_CARTON and name is None:
                name = OTHER_PACKAGING
            if parcel.is_open and name == "":
                spare.append(parcel)
            elif parcel.is_open and (parcel.plan.layout or name):
                packaging = await self._laid_out(actions.packaging_of(order, parcel, name, shop, "used"), order, shop)
                scale = weight and Scale(
                    weight, self._shops.options.weight_unit, action.confirmed, is_from_a_program=True
                )
                events.append(actions.packed(order, packaging, scale or None, shop))
        for parcel in spare:
            packed = _after(order, events)
            first = next((one.parcel for one in packed.packings if not one.shipped.own_box), None)
            if first is None:
                raise FieldError("used", "leaves no parcel")
            packaging = await self._laid_out(actions.packaging_with(packed, parcel, shop, first), order, shop)
            events.append(actions.merged(packed, packaging, shop))
        if not events:
            raise FieldError(
                "used", "is needed, since no carton is planned for these goods; name the one that was used"
            )
        return events

    async def _laid_out(self, packaging: Packaging, order: OrderState, shop: Shop) -> Packaging:
        if not (packaging.needs_layout and packaging.carton and order.ordered):
            return packaging
        goods = goods_in(packaging.parts)
        layout = await layout_in(packaging.carton, goods, order.ordered, shop, self._planner.solve_at_once)
        return replace(packaging, layout=layout)


def _number(stored: Stored) -> int:
    assert stored.number is not None, "it was read from the database"
    return stored.number


def _after(order: OrderState, events: Sequence[Event]) -> OrderState:
    return order.after(stamped(order, events, time.time())) if events else order


def _choice(order: OrderState, shop: Shop) -> dict[str, Any]:
    state = standing_of(order, shop).state
    return {"order": order.name.id, "source": order.name.source, "state": state, "goods": goods_in_words(order)}


def _count_unplanned(order: OrderState) -> int:
    return sum(parcel.contents.total() for parcel in order.open_parcels if not parcel.plan.layout)


def _per_parcel(name: str, given: Sequence[Any], on_slip: int, parcels: int) -> list[Any]:
    """Entries for the goods that have no layout may be left off the end."""
    if given and not on_slip <= len(given) <= parcels:
        raise FieldError(name, f"has {len(given)} entries, and the plan has {on_slip} parcels")
    return [*given, *[None] * (parcels - len(given))]
