"""Scans and actions. No lock is held while a packer works: an action names the revision that its bench saw."""

import asyncio
import time
from collections.abc import Sequence
from typing import Any

from cartonist.problem.errors import printable
from cartonist.station.bench.deciding import ChangedError, Decision
from cartonist.station.bench.requests import Action, Scan
from cartonist.station.bench.view import goods_by_title, view_of
from cartonist.station.planning.planner import Planner
from cartonist.station.rules.events import SOLVER_FAILED, Event, ManagersStep, RanOut, Undone
from cartonist.station.rules.orders import OrderState, source_name
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import PLANNED, WAITING, standing_of
from cartonist.station.shop import edits
from cartonist.station.shop.versions import Draft, LiveShop, ShopVersions, write_draft
from cartonist.station.storage.orders import Orders, Request, StaleError, Stored, change_of, write_action

STILL_OPEN_SECONDS = 30 * 60
"""An order that another bench scanned longer ago than this is taken to have been put down."""
TRIES = 5
"""An order is read again this often if others change it or the shop in the moment before it is written."""


class UnknownOrderError(Exception):
    """No load had it to pack. The message says why."""


class AmbiguousOrderError(Exception):
    """Several orders have that id. Each of `choices` says which it is."""

    def __init__(self, choices: list[dict[str, Any]]) -> None:
        self.choices = choices


class Bench:
    def __init__(self, orders: Orders, shops: ShopVersions, planner: Planner) -> None:
        self._orders, self._shops, self._planner = orders, shops, planner

    def find(self, order_id: str, source: str | None) -> Stored:
        """An id as it is written wins over one like it, but never over one from another source."""
        wanted = None if source is None else source_name(source)
        found = [one for one in self._orders.with_id_like(order_id) if wanted in (None, one.order.name.source)]
        found = [one for one in found if not one.order.is_absent] or found[:1]
        if len({one.order.name.source for one in found}) == 1:
            found = [one for one in found if one.order.name.id == order_id] or found
        if not found:
            raise UnknownOrderError("is in none of the files that were loaded")
        if len(found) > 1:
            shop = self._shops.current().shop
            raise AmbiguousOrderError([_choice(one.order, shop) for one in found])
        return found[0]

    async def scan(self, scan: Scan) -> dict[str, Any]:
        stored = await asyncio.to_thread(self.find, scan.order, scan.source)
        stored, shop = await self._with_a_plan(stored, retries_failures=True)
        if stored.order.is_absent:
            raise UnknownOrderError(f"is not to be packed: {standing_of(stored.order, shop).problem}")
        elsewhere = await asyncio.to_thread(self._open_at, stored, printable(scan.bench))
        return await asyncio.to_thread(view_of, stored.order, shop) | {"open_elsewhere": elsewhere}

    def _open_at(self, stored: Stored, bench: str) -> dict[str, Any] | None:
        """Returns the other bench that may be packing the order."""
        before = self._orders.open_at(_number(stored), bench)
        is_elsewhere = before.bench not in (None, bench) and time.time() - before.opened < STILL_OPEN_SECONDS
        return {"bench": before.bench, "time": before.opened} if is_elsewhere and not stored.order.is_complete else None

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
        before = stored.order
        is_taken = await self._take(action, request)
        stored, shop = await self._with_a_plan(await asyncio.to_thread(self._orders.numbered, request.order))
        view = await asyncio.to_thread(view_of, stored.order, shop)
        wanted_a_plan = is_taken and action.action in ("misfit", "out_of_stock")
        has_no_other_plan = wanted_a_plan and _count_unplanned(stored.order) > _count_unplanned(
            before.as_at(action.revision)
        )
        return view | {"has_no_other_plan": has_no_other_plan}, is_taken

    async def _take(self, action: Action, request: Request) -> bool:
        for _ in range(TRIES):
            stored = await asyncio.to_thread(self._orders.numbered, request.order)
            if await asyncio.to_thread(self._orders.has_taken, request):  # asked last, so that no copy slips between
                return True
            live = await asyncio.to_thread(self._shops.current)
            try:
                events = await Decision(action, request.bench, live.shop, self._planner.solve_at_once).events(
                    stored.order
                )
                await asyncio.to_thread(self._record, request, stored, events, live)
            except ChangedError:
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
            write_action(connection, request, change, is_at_a_bench=not isinstance(events[-1], ManagersStep))

    def _change_of_stock(self, request: Request, order: OrderState, event: Event, live: LiveShop) -> Draft | None:
        if isinstance(event, RanOut) and event.shop is not None:
            return edits.ran_out(self._shops, live, event.name, request.bench)
        step = order.steps[-1] if isinstance(event, Undone) else None
        if isinstance(step, RanOut) and step.shop is not None and live.shop.out_of_stock.get(step.name) == step.shop:
            return edits.restocked(self._shops, live, step.name)
        return None


def _number(stored: Stored) -> int:
    assert stored.number is not None, "it was read from the database"
    return stored.number


def _choice(order: OrderState, shop: Shop) -> dict[str, Any]:
    state = standing_of(order, shop).state
    return {"order": order.name.id, "source": order.name.source, "state": state, "goods": goods_by_title(order)}


def _count_unplanned(order: OrderState) -> int:
    return sum(parcel.contents.total() for parcel in order.open_parcels if not parcel.plan.layout)
