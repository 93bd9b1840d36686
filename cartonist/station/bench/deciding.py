"""From an action to its events. The rules decide, and a solver finds the shape of packaging that was not planned."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cartonist.formats.shipments import OTHER_PACKAGING
from cartonist.problem.errors import FieldError
from cartonist.station.bench.requests import DECISIONS, Action
from cartonist.station.planning.search import Solve, layout_in
from cartonist.station.rules import actions
from cartonist.station.rules.actions import NO_CARTON_IS_PLANNED, Scale, UsedPackaging
from cartonist.station.rules.events import Dismissed, Event, Merged, Misfit, Packed, RanOut, Reopened
from cartonist.station.rules.orders import OrderState, Parcel, stamped
from cartonist.station.rules.parcels import goods_in
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import conflict_of


class ChangedError(Exception):
    """The order is no longer as the bench saw it, or is in no state for the action."""


class Decision:
    def __init__(self, action: Action, bench: str, shop: Shop, solve: Solve) -> None:
        self._action, self._bench, self._shop, self._solve = action, bench, shop, solve

    async def events(self, order: OrderState) -> list[Event]:
        action = self._action
        if not actions.is_as_seen(order, action.revision):
            raise ChangedError
        if action.action == "undo":
            return [actions.undone(order, self._bench)]
        if action.action == "reopen" and order.is_started:
            return [Reopened()]
        if action.action == "dismiss" and conflict_of(order):
            return [Dismissed()]
        if further := actions.further_goods(order).get(action.action):
            return [actions.extended(order, further)]
        events = actions.events_to_return_to(order, action.revision)
        order = _after(order, events)
        if action.action in DECISIONS or conflict_of(order) or not order.open_parcels:
            raise ChangedError
        if action.action == "packed":
            return events + await self._all_packed(order)
        return [*events, await self._parcel_step(order, actions.open_parcel(order, action.parcel))]

    async def _parcel_step(self, order: OrderState, parcel: Parcel) -> Event:
        action, shop = self._action, self._shop
        scale = Scale(action.weight, action.confirmed) if action.weight else None
        match action.action:
            case "parcel_packed":
                packaging = actions.packaging_of(order, parcel, action.carton, shop, "carton")
                if not action.confirmed:
                    actions.check_room(packaging)
                return actions.packed(order, await self._laid_out(packaging, order), scale, shop)
            case "not_needed":
                return await self._merged(order, parcel)
            case "weighed":
                if not scale:
                    raise FieldError("weight", "is required")
                return actions.weighed(order, parcel, scale, shop)
            case "misfit":
                return actions.misfit(parcel)
        return actions.ran_out(parcel, shop)

    async def _all_packed(self, order: OrderState) -> list[Event]:
        """Each open parcel in turn. Those that were not needed go into the first that was."""
        parcels = actions.listed_parcels(order)
        used, weights = (_per_parcel(name, getattr(self._action, name), parcels) for name in ("used", "weights"))
        events: list[Event] = []
        spare = []
        for parcel, name, weight in zip(parcels, used, weights, strict=True):
            if parcel.is_open and name == "":
                spare.append(parcel)
            elif parcel.is_open and (parcel.plan.layout or name or _is_left_to_the_packer(order)):
                events.append(await self._packed(order, parcel, name, weight))
        for parcel in spare:
            packed = _after(order, events)
            first = next((packing.parcel for packing in packed.packings if not packing.shipped.own_box), None)
            if first is None:
                raise FieldError("used", "leaves no parcel")
            events.append(await self._merged(packed, parcel, first))
        if not events:
            raise FieldError("used", NO_CARTON_IS_PLANNED)
        return events

    async def _packed(self, order: OrderState, parcel: Parcel, name: str | None, weight: float | None) -> Packed:
        name = name or (None if parcel.plan.layout else OTHER_PACKAGING)
        packaging = await self._laid_out(actions.packaging_of(order, parcel, name, self._shop, "used"), order)
        scale = Scale(weight, self._action.confirmed, is_from_a_program=True) if weight else None
        return actions.packed(order, packaging, scale, self._shop)

    async def _merged(self, order: OrderState, spare: Parcel, into: int | None = None) -> Merged:
        packaging = actions.packaging_with(order, spare, self._shop, into)
        return actions.merged(order, await self._laid_out(packaging, order), self._shop)

    async def _laid_out(self, packaging: UsedPackaging, order: OrderState) -> UsedPackaging:
        if not (packaging.needs_layout and packaging.carton and order.ordered):
            return packaging
        layout = await layout_in(packaging.carton, goods_in(packaging.parts), order.ordered, self._shop, self._solve)
        return replace(packaging, layout=layout)


def _is_left_to_the_packer(order: OrderState) -> bool:
    """A packer has just reported the last carton, and no open goods have a plan. So `packed` can only mean those."""
    has_just_reported = bool(order.steps) and isinstance(order.steps[-1], Misfit | RanOut)
    return has_just_reported and not any(parcel.plan.layout for parcel in order.open_parcels)


def _after(order: OrderState, events: Sequence[Event]) -> OrderState:
    """As it would be. The events get their true time when they are stored."""
    return order.after(stamped(order, events, time=0)) if events else order


def _per_parcel(name: str, given: Sequence[Any], parcels: Sequence[Parcel]) -> list[Any]:
    """Entries for the goods that have no layout, and so are not among the slip's cartons, may be left off the end."""
    on_slip = sum(not parcel.is_open or bool(parcel.plan.layout) for parcel in parcels)
    if given and not on_slip <= len(given) <= len(parcels):
        raise FieldError(name, f"has {len(given)} entries, and the plan has {on_slip} parcels")
    return [*given, *[None] * (len(parcels) - len(given))]
