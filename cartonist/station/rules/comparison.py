"""What a load would do to each order, found by comparing it with what is stored."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from cartonist.formats.orders.states.words import State
from cartonist.problem import InputError, Order
from cartonist.station.rules.events import Ordered, Unreadable, Version, Withdrawn
from cartonist.station.rules.files import LoadHistory
from cartonist.station.rules.orders import OrderState, contents_of, gains_a_zone, goods_by_sku
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import changes_that_ship, fees_that_are_goods

Outcome = Literal["added", "changed", "withdrawn", "already packed", "older", "clashing", "known"]
Doubtful = Literal["skip", "take"] | None
"""What to do with changes that may be mistakes. With None, only those that are sure to be are skipped."""

ENDS = (State.SHIPPED, State.CANCELLED, State.REFUNDED, State.ELSEWHERE)
"""An order seldom comes back from these, unlike from a hold."""


class Difference(NamedTuple):
    outcome: Outcome | None
    """None where the load says that the order has nothing to ship, and no open order is lost by that."""
    detail: str = ""
    is_recorded: bool = False
    """Whether the order gets the load's version as an event."""


class Suspicion(NamedTuple):
    """Why a change may be a mistake."""

    outcome: Literal["older", "clashing"]
    cause: str
    is_sure: bool = False


@dataclass(frozen=True)
class Comparer:
    """There is no `history` for orders that a program sends as JSON, and no change of theirs is suspected."""

    shop: Shop
    history: LoadHistory | None = None
    doubtful: Doubtful = None
    seems_older: bool = False
    """Some other order of the file suggests that it is older than what is stored."""

    def difference(self, order: OrderState, new: Version, namesake: str | None = None) -> Difference:
        """`namesake` is the id of a stored order that differs from this one's only by a leading `#`."""
        is_closed, detail = isinstance(new, Withdrawn), self._changes(order.latest, new, order.is_started)
        if not detail and isinstance(new, Ordered) and order.is_started and gains_a_zone(order, new):
            return Difference("changed", f"its open parcels get the zone {new.order.zone!r}", is_recorded=True)
        if not detail:
            return Difference(None if is_closed else "known")
        suspicion = self._suspicion(order, new, namesake)
        if suspicion and (self.doubtful == "skip" or (self.doubtful is None and suspicion.is_sure)):
            is_news = not (is_closed and isinstance(order.latest, Withdrawn))
            return Difference(suspicion.outcome if is_news else None, f"{detail}; {suspicion.cause}")
        return Difference(_outcome(order, new), detail, is_recorded=True)

    def _changes(self, old: Version | None, new: Version, is_started: bool) -> str:
        """In words. It is empty where the two say the same, in whatever sequence of lines."""
        if isinstance(old, Ordered) and isinstance(new, Ordered):
            return changes_that_ship(old, new) or ("" if is_started else self._other_changes(old, new))
        if isinstance(old, Withdrawn) and isinstance(new, Withdrawn) and old.reason == new.reason:
            return ""
        if isinstance(old, Unreadable) and isinstance(new, Unreadable) and old.problem == new.problem:
            return ""
        return self._in_words(new)

    def _other_changes(self, old: Ordered, new: Ordered) -> str:
        before, after = self._sized(old.order), self._sized(new.order)
        items = {item.sku: item for item in before.items}
        if resized := [item.sku for item in after.items if item != items[item.sku]]:
            return f"another size, weight or rule for {', '.join(resized)}"
        if goods := [sku for sku in fees_that_are_goods(old, self.shop) if sku not in new.fees]:
            return f"{', '.join(goods)} is a product, but is still listed as no goods"
        if replace(after, items=before.items) != before or old.carried != new.carried:
            return "another zone, cap on cartons or address"
        return ""

    def _sized(self, order: Order) -> Order:
        try:
            return self.shop.sized(order)
        except InputError:  # the order's standing tells of that
            return order

    def _in_words(self, version: Version) -> str:
        if isinstance(version, Ordered):
            goods = goods_by_sku(version.order)
            problem = self.shop.problem_of(version.order)
            return f"{goods}; it cannot be packed: {problem}" if problem else goods
        if isinstance(version, Unreadable):
            return f"it cannot be packed: {version.problem}"
        assert isinstance(version, Withdrawn)
        return f"nothing is left to ship ({version.reason})"

    def _suspicion(self, order: OrderState, new: Version, namesake: str | None) -> Suspicion | None:
        history, old = self.history, order.latest
        if not history:
            return None
        if old is None:
            is_twin = namesake and not isinstance(new, Withdrawn)
            return Suspicion("clashing", f"the order {namesake} is stored already") if is_twin else None
        origin = None if old.load is None else history.earlier.get(old.load)
        if origin and origin.digest == history.new.digest:  # the same file is read again, with other answers
            return None
        origin_name = origin.name if origin else "another request"
        has_other_goods = _share_no_sku(old, new)
        if origin and not origin.layout.is_like(history.new.layout) and has_other_goods:
            return Suspicion("clashing", f"it came in {origin_name}, with other columns and other goods", is_sure=True)
        if cause := history.why_older_than(origin, old.time):
            return Suspicion("older", cause, is_sure=True)
        if origin and not origin.layout.is_like(history.new.layout):
            return Suspicion("clashing", f"it came in {origin_name}, which has other columns")
        if has_other_goods:
            return Suspicion("clashing", "none of its goods would stay")
        if history.newer_load:  # that file may have had the order just as it is stored
            return Suspicion("older", f"this file was saved before {history.newer_load.name} was", is_sure=True)
        if history.was_loaded_before:  # its age is known, and it is not the older
            return None
        if isinstance(new, Ordered) and isinstance(old, Withdrawn) and old.reason in ENDS:
            return Suspicion("older", f"{origin_name} says that it is {old.reason}")
        if isinstance(new, Ordered) and isinstance(old, Ordered) and _is_as_it_once_was(order, new):
            return Suspicion("older", f"that is how it was before {origin_name} changed it")
        if isinstance(new, Ordered) and self.seems_older:
            return Suspicion("older", "other orders show that this file is older")
        return None


def _outcome(order: OrderState, new: Version) -> Outcome | None:
    """Even with no outcome the version is recorded, so that no older file and no undo can have the order packed."""
    if not isinstance(new, Withdrawn):
        return "already packed" if order.is_started else "added" if order.is_absent else "changed"
    if order.is_started:
        return None if order.is_complete and new.reason == State.SHIPPED else "already packed"
    return None if order.is_absent or isinstance(order.latest, Withdrawn) else "withdrawn"


def _is_as_it_once_was(order: OrderState, new: Ordered) -> bool:
    matches = [isinstance(version, Ordered) and not changes_that_ship(version, new) for version in order.versions]
    return any(matches) and not matches[-1]


def _share_no_sku(old: Version, new: Version) -> bool:
    if not (isinstance(old, Ordered) and isinstance(new, Ordered)):
        return False
    return not contents_of(old.order.items) & contents_of(new.order.items)
