"""Plans for the station's orders: the first one, and the next best when a carton is too small or has run out."""

import asyncio
import json
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from sqlalchemy.exc import DBAPIError

from cartonist.formats.plans import plan_from_record
from cartonist.formats.shipments import goods_of
from cartonist.problem import Carton, InputError, Order, PackedCarton, Plan
from cartonist.problem.packaging_kinds import LEAST_SIDES
from cartonist.service.request_parser import RequestParser
from cartonist.service.schemas import Options
from cartonist.service.worker import Job
from cartonist.service.worker_pool import SolverFailedError, WorkerPool
from cartonist.station.store import Parcel, Store, Stored

AT_ONCE_SECONDS = 0.3
"""The time limit while a packer waits."""
BATCH = 40
POLL_SECONDS = 2.0
"""Orders that another server stored are noticed this soon."""


class Planner:
    def __init__(self, store: Store, parser: RequestParser, workers: WorkerPool) -> None:
        self._store, self._workers = store, workers
        self._solver, self.terms = parser.agree(Options())
        self.has_work = asyncio.Event()

    async def keep_planning(self) -> None:
        """Plan whatever waits, for as long as the server runs. The record says what is left after a restart."""
        while True:
            self.has_work.clear()
            with suppress(DBAPIError):  # the database may come back
                while batch := await asyncio.to_thread(self._store.waiting, BATCH):
                    await self.plan_and_keep(batch)
            with suppress(TimeoutError):
                await asyncio.wait_for(self.has_work.wait(), POLL_SECONDS)

    async def plan_and_keep(self, batch: Sequence[Stored], at_once: bool = False) -> None:
        stock_outs = await asyncio.to_thread(self._store.stock_outs)
        turns = asyncio.Semaphore(max(1, self._workers.width - 1))  # a quick worker stays free for the benches

        async def planned(stored: Stored) -> tuple[Stored, Plan | str]:
            try:
                async with turns:
                    offered = self._offered(stored.order, stock_outs) or self.terms.catalogue(stored.order)
                    return stored, await self._plan(stored.order, offered, at_once)
            except (SolverFailedError, InputError):
                return stored, "the solver failed on it"

        await asyncio.to_thread(self._store.keep_plans, await asyncio.gather(*map(planned, batch)))

    def _offered(self, order: Order, stock_outs: Collection[str]) -> Sequence[Carton]:
        catalogue = self.terms.catalogue(order)
        return [carton for carton in catalogue if carton.name not in stock_outs] if stock_outs else catalogue

    async def _plan(self, order: Order, cartons: Sequence[Carton], at_once: bool) -> Plan:
        limit = min(self.terms.time_limit or AT_ONCE_SECONDS, AT_ONCE_SECONDS) if at_once else self.terms.time_limit
        job = Job(self._solver, replace(order, cartons=None), replace(self.terms, cartons=cartons, time_limit=limit))
        return plan_from_record(json.loads((await self._workers.pack(job)).body))

    async def repacked(
        self, order: Order, plan: Plan, index: int, misfits: Sequence[Parcel], stock_outs: Collection[str]
    ) -> Plan | None:
        """The plan with one parcel's goods packed anew, or None if nothing else holds them.

        The other parcels stay, since they may be taped shut. Where no roomier carton is left, the goods are split.
        """
        contents, others = plan.cartons[index].contents, [*plan.cartons[:index], *plan.cartons[index + 1 :]]
        goods = goods_of(order, contents)
        cap = order.max_cartons or self.terms.max_cartons
        part = replace(order, items=goods, max_cartons=cap and max(1, cap - sum(not own.own_box for own in others)))
        offered = _less_used(self._offered(order, stock_outs), others)
        failed = [own for own in misfits if all(contents[sku] >= count for sku, count in (own.contents or {}).items())]
        choices = [_roomier(offered, failed, self.terms.catalogue(order))]
        if failed and part.units > 1:
            choices.append(
                [replace(own, max_units=min(own.max_units or part.units, part.units - 1)) for own in offered]
            )
        for cartons in filter(None, choices):
            with suppress(SolverFailedError):
                if not (new := await self._plan(part, cartons, at_once=True)).unpacked:
                    return _with_parcels(plan, index, new)
        return None


def _less_used(cartons: Sequence[Carton], used: Sequence[PackedCarton]) -> list[Carton]:
    names = [parcel.name for parcel in used]
    return [
        own if own.stock is None else replace(own, stock=max(0, own.stock - names.count(own.name))) for own in cartons
    ]


def _roomier(cartons: Sequence[Carton], failed: Sequence[Parcel], catalogue: Sequence[Carton]) -> list[Carton]:
    """Those that would not go inside a carton that was too small. After a cut was too deep, none is cut."""
    too_small = [own for own in catalogue if any(own.name == each.carton and not each.is_cut for each in failed)]
    left = [carton for carton in cartons if not any(_is_within(carton, own) for own in too_small)]
    if any(own.is_cut for own in failed):
        return [replace(own, **dict.fromkeys((*LEAST_SIDES, "step"))) for own in left]  # type: ignore[arg-type]
    return left


def _is_within(carton: Carton, other: Carton) -> bool:
    sides, others = (sorted((own.length, own.width, own.height)) for own in (carton, other))
    return carton.kind == other.kind and all(side <= own for side, own in zip(sides, others, strict=True))


def _with_parcels(plan: Plan, index: int, new: Plan) -> Plan:
    """Nothing is proven of the result. Its cost is not kept, since the station reports postage from the parcels."""
    cartons = (*plan.cartons[:index], *new.cartons, *plan.cartons[index + 1 :])
    steady = new.steady and (plan.steady or len(plan.cartons) == 1)
    status = "incomplete" if plan.unpacked else "feasible"
    return replace(plan, cartons=cartons, status=status, steady=steady, lower_bound=None, cost=0)  # type: ignore[arg-type]
