"""What a load would do to each order, found by comparing it with what is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from cartonist.formats.orders.states.words import State
from cartonist.problem import InputError, Order
from cartonist.station.rules.events import Ordered, Unreadable, Version, Withdrawn
from cartonist.station.rules.orders import OrderState, contents_of
from cartonist.station.rules.shop import Shop
from cartonist.station.rules.standing import changes_that_ship

Outcome = Literal["added", "changed", "withdrawn", "already packed", "older", "clashing", "known"]
Doubtful = Literal["skip", "take"] | None
"""What to do with changes that may be mistakes. With None, only the plain mistakes are skipped."""

LEAST_SHARED_HEADERS = 0.5
"""Two exports of one system share more than this share of their headers, or one has all of the other's."""
PAUSES = (State.ON_HOLD, State.UNPAID)
"""An order comes back from these as it was, so that is no sign of an older file."""


class Layout(NamedTuple):
    """A file's headers, or the keys of its first JSON object. There are none if they are not known."""

    is_json: bool = False
    headers: tuple[str, ...] = ()

    def is_like(self, other: "Layout") -> bool:
        """Whether the two may come from one system."""
        first, second = ({header.casefold() for header in layout.headers} for layout in (self, other))
        return first <= second or second <= first or len(first & second) > LEAST_SHARED_HEADERS * len(first | second)


@dataclass(frozen=True)
class Load:
    number: int
    name: str
    source: str
    digest: str
    layout: Layout
    time: float
    modified: float | None = None
    """When its file was saved, if the sender says."""


class Difference(NamedTuple):
    outcome: Outcome
    detail: str = ""
    is_recorded: bool = False
    """Whether the order gets the load's version as an event."""


class Doubt(NamedTuple):
    outcome: Literal["older", "clashing"]
    cause: str
    is_plain: bool


@dataclass(frozen=True)
class Comparer:
    """`load` is None for orders that a program sends as JSON. `earlier` has the loads that still count, by number."""

    shop: Shop
    load: Load | None
    earlier: Mapping[int, Load]
    doubtful: Doubtful = None

    def difference(self, order: OrderState, new: Version) -> Difference | None:
        """None for an order that has nothing to ship and was never loaded."""
        old = order.latest
        if old is None and not order.is_started:
            return None if isinstance(new, Withdrawn) else Difference("added", self._in_words(new), is_recorded=True)
        if order.is_started and isinstance(new, Unreadable):
            return Difference("known")
        if not (detail := self._changes(old, new, order.is_started)):
            return Difference("known")
        doubt = old and self._doubt(order, old, new)
        if doubt and (self.doubtful == "skip" or (self.doubtful is None and doubt.is_plain)):
            return Difference(doubt.outcome, f"{detail}; {doubt.cause}")
        if order.is_complete and isinstance(new, Withdrawn) and new.reason == State.SHIPPED:
            return Difference("known", is_recorded=True)  # so that an undo cannot ship it twice
        if order.is_started:
            return Difference("already packed", detail, is_recorded=True)
        return Difference("withdrawn" if isinstance(new, Withdrawn) else "changed", detail, is_recorded=True)

    def _changes(self, old: Version | None, new: Version, is_started: bool) -> str:
        """In words. It is empty where the two say the same, in whatever sequence of lines."""
        if isinstance(old, Ordered) and isinstance(new, Ordered):
            return changes_that_ship(old, new) or ("" if is_started else self._other_changes(old, new))
        if isinstance(old, Withdrawn) and isinstance(new, Withdrawn) and (not is_started or old.reason == new.reason):
            return ""
        if isinstance(old, Unreadable) and isinstance(new, Unreadable) and old.problem == new.problem:
            return ""
        return self._in_words(new)

    def _other_changes(self, old: Ordered, new: Ordered) -> str:
        before, after = self._sized(old.order), self._sized(new.order)
        items = {item.sku: item for item in before.items}
        if resized := [item.sku for item in after.items if item != items[item.sku]]:
            return f"another size, weight or rule for {', '.join(resized)}"
        if replace(after, items=before.items) != before or old.carried != new.carried:
            return "another zone, term or carried column"
        return ""

    def _sized(self, order: Order) -> Order:
        try:
            return self.shop.sized(order)
        except InputError:  # the order's standing tells of that
            return order

    def _in_words(self, version: Version) -> str:
        if isinstance(version, Ordered):
            goods = ", ".join(f"{item.quantity} × {item.sku}" for item in version.order.items)
            problem = self.shop.problem_of(version.order)
            return f"{goods}; it cannot be packed: {problem}" if problem else goods
        if isinstance(version, Unreadable):
            return f"it cannot be packed: {version.problem}"
        assert isinstance(version, Withdrawn)
        return f"nothing is left to ship ({version.reason})"

    def _doubt(self, order: OrderState, old: Version, new: Version) -> Doubt | None:
        """Why this change may be a mistake."""
        setter = None if old.load is None else self.earlier.get(old.load)
        if not self.load or (setter and setter.digest == self.load.digest):  # it is read again, with other answers
            return None
        by_whom = setter.name if setter else "another request"
        if self._first_loaded is not None and self._first_loaded < old.time:
            return Doubt("older", f"this file was loaded before, and {by_whom} came after it", is_plain=True)
        is_foreign = bool(setter and not setter.layout.is_like(self.load.layout))
        has_other_goods = _share_no_sku(old, new)
        if is_foreign or has_other_goods:
            cause = f"it came in {by_whom}, which has other columns" if is_foreign else "none of its goods would stay"
            return Doubt("clashing", cause, is_plain=is_foreign and has_other_goods)
        if self.newer_load:
            return Doubt("older", f"this file was saved before {self.newer_load.name} was", is_plain=True)
        if self._returns_to_an_earlier_version(order, old, new):
            return Doubt("older", f"that is how it was before {by_whom} changed it", is_plain=False)
        return None

    def _returns_to_an_earlier_version(self, order: OrderState, old: Version, new: Version) -> bool:
        is_paused = isinstance(old, Withdrawn) and old.reason in PAUSES
        if not isinstance(new, Ordered) or isinstance(old, Unreadable) or is_paused:
            return False
        matches = [isinstance(one, Ordered) and not changes_that_ship(one, new) for one in order.versions]
        return any(matches) and not matches[-1]

    @cached_property
    def _same_source(self) -> list[Load]:
        return [load for load in self.earlier.values() if self.load and load.source == self.load.source]

    @cached_property
    def _first_loaded(self) -> float | None:
        return min(
            (load.time for load in self._same_source if self.load and load.digest == self.load.digest), default=None
        )

    @cached_property
    def newer_load(self) -> Load | None:
        """A load of another file from the same system, which was saved later than this one."""
        this = self.load
        if not this or this.modified is None:
            return None
        others = (load for load in self._same_source if load.digest != this.digest and load.layout.is_like(this.layout))
        return next((load for load in others if (load.modified or 0) > this.modified), None)


def _share_no_sku(old: Version, new: Version) -> bool:
    if not (isinstance(old, Ordered) and isinstance(new, Ordered)):
        return False
    return not contents_of(old.order.items) & contents_of(new.order.items)
