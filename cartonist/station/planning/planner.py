"""Keeping every open order's plan true to the shop."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from cartonist.problem import Order, Plan
from cartonist.service.access_log import event_line
from cartonist.solvers.running.terms import Terms
from cartonist.station.planning.search import Search, Solve
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import WAITING, standing_of
from cartonist.station.shop.versions import ShopVersions
from cartonist.station.storage.orders import Change, Orders, Stored, change_of

AT_ONCE_SECONDS = 0.3
"""The time limit of each search while a packer waits."""
BATCH = 40
POLL_SECONDS = 2.0
"""What another server has stored, and a database that has come back, are noticed this soon."""


class Planner:
    """At most `width` orders are solved at a time in the background."""

    def __init__(
        self, orders: Orders, shops: ShopVersions, solve: Solve, width: int, log: Callable[[str], None]
    ) -> None:
        self._orders, self._shops, self._solve, self._width, self._log = orders, shops, solve, width, log
        self._has_work = asyncio.Event()

    def wake(self) -> None:
        self._has_work.set()

    async def solve_at_once(self, order: Order, terms: Terms) -> Plan:
        limit = min(terms.time_limit or AT_ONCE_SECONDS, AT_ONCE_SECONDS)
        return await self._solve(order, replace(terms, time_limit=limit))

    async def keep_planning(self) -> None:
        """For as long as the server runs, whatever goes wrong. The database says what is left after a restart."""
        while True:
            self._has_work.clear()
            try:
                await self.plan_waiting()
            except Exception as error:
                self._report(error)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._has_work.wait(), POLL_SECONDS)

    async def plan_waiting(self) -> None:
        """One pass over the orders that wait. One that fails holds up no other."""
        turns, last = asyncio.Semaphore(self._width), -1

        async def change(stored: Stored, shop: Shop) -> Change | None:
            try:
                async with turns:
                    return await self._change(stored, shop)
            except Exception as error:
                self._report(error)
                return None

        while True:
            shop = (await asyncio.to_thread(self._shops.current)).shop
            if not (batch := await asyncio.to_thread(self._orders.waiting, last, BATCH)):
                return
            last = batch[-1].number or 0
            changes = await asyncio.gather(*(change(stored, shop) for stored in batch))
            await asyncio.to_thread(self._orders.keep, list(filter(None, changes)))

    async def plan_at_once(self, stored: Stored, shop: Shop) -> None:
        """Plan an order, even if its plan holds, while a packer waits for it."""
        planned = await Search(stored.order, shop, self.solve_at_once).planned()
        await asyncio.to_thread(lambda: self._orders.keep([change_of(stored, [planned], shop)]))

    async def _change(self, stored: Stored, shop: Shop) -> Change:
        if standing_of(stored.order, shop).state != WAITING:
            return change_of(stored, (), shop)
        change = change_of(stored, [await Search(stored.order, shop, self._solve).planned()], shop)
        assert change.summary["state"] != WAITING, "a new plan holds, or it would be made again for ever"
        return change

    def _report(self, error: Exception) -> None:
        """The error's message may quote an order, so only its class is logged."""
        self._log(event_line("planning_failed", error=type(error).__name__))
