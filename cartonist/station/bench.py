"""What a packer does at the bench: scan an order, and say how packing it went."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from cartonist.problem import Carton, PackedCarton, Plan, limits
from cartonist.problem.errors import FieldError, printable, shown, suggestion
from cartonist.service.schemas import Name
from cartonist.solvers.finishing.parcels import parcel_facts
from cartonist.solvers.flexible.packaging import largest_size
from cartonist.station.database import PACKED, PLANNED, WAITING
from cartonist.station.planning import Planner
from cartonist.station.store import Parcel, Request, StaleError, Store, Stored, planned_as
from cartonist.views.slips import slip_record

STILL_OPEN_SECONDS = 30 * 60
"""An order that another bench scanned longer ago than this is taken to have been put down."""

ScaleWeight = Annotated[float, Field(gt=0, le=limits.MAX_WEIGHT)]


class Scan(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    order: Name
    bench: str = Field(min_length=1, max_length=100)


class Action(Scan):
    action: Literal["packed", "misfit", "out_of_stock", "reopen"]
    request: str = Field(min_length=8, max_length=100, description="Any unique text. A repeat is recorded once.")
    revision: int = Field(description="As the scan gave it. If the order has changed since, the answer is 409.")
    parcel: int = Field(0, ge=0, description="The one that `misfit` or `out_of_stock` is about, counted from 0.")
    used: list[Name | Literal[""] | None] = Field(
        [],
        description="For each parcel, the carton that was used instead, null if none was, or '' if it was not needed.",
    )
    weights: list[ScaleWeight | None] = Field([], description="For each parcel, its gross weight on the scale.")


class UnknownOrderError(Exception):
    """No upload had it."""


class Bench:
    def __init__(self, store: Store, planner: Planner) -> None:
        self._store, self._planner, self._terms = store, planner, planner.terms

    async def _find(self, order: str) -> Stored:
        if not (stored := await asyncio.to_thread(self._store.find, order)):
            raise UnknownOrderError
        return stored

    async def scan(self, scan: Scan) -> dict[str, Any]:
        stored = await self._ready(await self._find(scan.order))
        bench = printable(scan.bench)
        before = await asyncio.to_thread(self._store.open_at, stored, bench)
        is_open = before.bench not in (None, bench) and time.time() - before.opened < STILL_OPEN_SECONDS
        elsewhere = {"bench": before.bench, "time": before.opened} if is_open and stored.row.state != PACKED else None
        return await asyncio.to_thread(self._view, stored) | {"open_elsewhere": elsewhere}

    async def _ready(self, stored: Stored) -> Stored:
        """With a plan, and one that needs no carton which has run out, if there is such a plan."""
        if stored.row.state == WAITING:
            await self._planner.plan_and_keep([stored], at_once=True)
            stored = await self._find(stored.id)
        stock_outs = await asyncio.to_thread(self._store.stock_outs)
        if stored.row.state != PLANNED or not stock_outs:
            return stored
        plan, misfits = stored.plan, await asyncio.to_thread(self._store.misfits_of, stored)
        for index, parcel in reversed(list(enumerate(plan.cartons))):
            if parcel.name in stock_outs and not parcel.own_box:
                plan = await self._planner.repacked(stored.order, plan, index, misfits, stock_outs) or plan
        if plan is stored.plan:
            return stored
        await asyncio.to_thread(self._store.keep_plans, [(stored, plan)])
        return await self._find(stored.id)

    def _view(self, stored: Stored) -> dict[str, Any]:
        row = stored.row
        view = {"order": stored.id, "state": row.state, "revision": row.revision, "problem": row.problem}
        if row.state == PACKED:
            cartons = [parcel.name for parcel in stored.plan.cartons]
            return view | {"packed": {"bench": row.bench, "time": row.packed, "cartons": cartons}}
        if row.state != PLANNED:
            return view
        names = [carton.name for carton in self._terms.catalogue(stored.order)]
        out = sorted(self._store.stock_outs())
        return view | {"slip": slip_record(stored.order, stored.plan), "cartons": names, "out_of_stock": out}

    async def act(self, action: Action) -> tuple[dict[str, Any], bool]:
        """The order as it now stands, and whether the action was taken, now or by an earlier copy of the request."""
        stored = await self._find(action.order)
        request = Request(f"{stored.row.number} {action.request}", action.action, printable(action.bench))
        is_taken, has_no_other = await asyncio.to_thread(self._store.has_request, request), False
        state_needed = PACKED if action.action == "reopen" else PLANNED
        if not is_taken and (stored.row.revision, stored.row.state) == (action.revision, state_needed):
            try:
                has_no_other = await self._take(action, request, stored)
                is_taken = True
            except StaleError:
                is_taken = False
        if not is_taken:  # a copy of this request may have overtaken it
            is_taken = await asyncio.to_thread(self._store.has_request, request)
        stored = await self._ready(await self._find(stored.id))
        return await asyncio.to_thread(self._view, stored) | {"has_no_other_plan": has_no_other}, is_taken

    async def _take(self, action: Action, request: Request, stored: Stored) -> bool:
        """Record it, and say whether a new plan was wanted and could not be had."""
        if action.action == "reopen":
            changes = {"state": WAITING} | dict.fromkeys(("plan", "packed", "followed", "fill", "postage"))
            await asyncio.to_thread(self._store.record, request, stored, changes)
            return False
        if action.action == "packed":
            await asyncio.to_thread(self._record_packed, action, request, stored)
            return False
        plan = stored.plan
        if action.parcel >= len(plan.cartons) or plan.cartons[action.parcel].own_box:
            raise FieldError("parcel", "is no parcel of this order that has a carton")
        parcel = plan.cartons[action.parcel]
        misfits = await asyncio.to_thread(self._store.misfits_of, stored)
        stock_outs = await asyncio.to_thread(self._store.stock_outs)
        is_cut = bool(parcel.cut) and not parcel.is_pallet  # a pile that does not fit had the whole pallet
        misfit = Parcel(parcel.name, True, True, is_cut, None, dict(parcel.contents))
        found = [misfit] if action.action == "misfit" and misfit not in misfits else []
        ran_out = parcel.name if action.action == "out_of_stock" else None
        stock_outs |= {ran_out} if ran_out else set()
        new = await self._planner.repacked(stored.order, plan, action.parcel, [*misfits, *found], stock_outs)
        await asyncio.to_thread(self._store.record, request, stored, planned_as(new or plan), found, ran_out)
        return new is None

    def _record_packed(self, action: Action, request: Request, stored: Stored) -> None:
        plan = stored.plan
        used, weights = _per_parcel("used", action.used, plan), _per_parcel("weights", action.weights, plan)
        used = [None if name == parcel.name else name for name, parcel in zip(used, plan.cartons, strict=True)]
        if not (boxed := self._as_shipped(stored, used, weights)):
            raise FieldError(
                "used", "leaves no parcel" if plan.cartons else "cannot be: this order has no plan to pack by"
            )
        has_moved_goods = "" in used or bool(plan.unpacked)
        found = [
            Parcel(
                own.name,
                False,
                name is None and not has_moved_goods,
                bool(own.cut),
                weight,
                None if has_moved_goods else dict(own.contents),
            )
            for own, name, weight in boxed
            if not own.own_box
        ]
        shipped = replace(plan, cartons=tuple(own for own, _, _ in boxed))
        postages = [own.postage for own in shipped.cartons if own.postage is not None]
        facts = {
            "state": PACKED,
            "packed": time.time(),
            "followed": all(name is None for name in used) and not self._store.misfits_of(stored),
            "fill": shipped.used,
            "postage": sum(postages) if len(postages) == len(shipped.cartons) else None,
        }
        self._store.record(request, stored, planned_as(shipped) | facts, found)

    def _as_shipped(
        self, stored: Stored, used: Sequence[str | None], weights: Sequence[float | None]
    ) -> list[tuple[PackedCarton, str | None, float | None]]:
        """The parcels that left, each with its entries of `used` and `weights`.

        The goods of a parcel that was not needed are taken to be in the first that was.
        """
        catalogue = {carton.name: carton for carton in self._terms.catalogue(stored.order)}
        spare = [own for own, name in zip(stored.plan.cartons, used, strict=True) if name == ""]
        shipped = []
        for parcel, name, weight in zip(stored.plan.cartons, used, weights, strict=True):
            if name is not None and (parcel.own_box or (name and name not in catalogue)):
                cause = (
                    "names a unit that ships as it is" if parcel.own_box else f"has {shown(name)}, which is no carton"
                )
                raise FieldError("used", f"{cause}; {suggestion(name, catalogue)}")
            if name == "":
                continue
            if not parcel.own_box and (name or weight or spare) and (carton := catalogue.get(name or parcel.name)):
                parcel, spare = self._remade(stored, [parcel, *spare], carton, weight), []
            shipped.append((parcel, name, weight))
        return shipped

    def _remade(
        self, stored: Stored, parts: Sequence[PackedCarton], carton: Carton, weight: float | None
    ) -> PackedCarton:
        """One parcel with the goods of these, priced as it shipped. Its placements only say what is in it."""
        first = parts[0]
        sides = first.length, first.width, first.height
        if carton.name != first.name:
            sides = largest_size(carton)
        goods = (item.weight * part.contents[item.sku] for part in parts for item in stored.order.items)
        gross, rates, zone = (
            weight or carton.empty_weight + sum(goods),
            self._terms.rates,
            self._terms.zone_of(stored.order),
        )
        outer = carton.outer_around(sides)
        is_taken = rates and rates.quote(outer, gross, zone, carton.name)
        return PackedCarton(
            carton.name,
            *sides,
            tuple(unit for part in parts for unit in part.items),
            outer=outer,
            kind=carton.kind,
            cut=first.cut if carton.name == first.name else (),
            loose=tuple(loose for part in parts for loose in part.loose),
            **parcel_facts(rates if is_taken else None, zone, carton.name, outer, gross),
        )


def _per_parcel(name: str, given: Sequence[Any], plan: Plan) -> list[Any]:
    if len(given) not in (0, len(plan.cartons)):
        raise FieldError(name, f"has {len(given)} entries, and the plan has {len(plan.cartons)} parcels")
    return list(given) or [None] * len(plan.cartons)
