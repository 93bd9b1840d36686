"""What an order's state means in the present shop: whether it can be packed, and which plans no longer hold."""

from collections import Counter
from typing import NamedTuple

from cartonist.formats.orders.states.words import State
from cartonist.problem import Item, Order
from cartonist.problem.errors import listed
from cartonist.problem.names import name_key
from cartonist.station.rules.events import Misfit, Ordered, Unreadable, Withdrawn
from cartonist.station.rules.misfits import is_ruled_out, misfits_among
from cartonist.station.rules.orders import OrderState, Parcel, contents_of
from cartonist.station.rules.shop import Shop

# WAITING has no plan that holds. BLOCKED cannot be packed. ABSENT was never to be packed, or was taken back.
WAITING, PLANNED, PACKED, BLOCKED, ABSENT = "waiting", "planned", "packed", "blocked", "absent"


class Standing(NamedTuple):
    state: str
    problem: str | None = None


def standing_of(order: OrderState, shop: Shop) -> Standing:
    if order.is_complete:
        return Standing(PACKED)
    if conflict := conflict_of(order):
        return Standing(BLOCKED, f"{conflict}; the manager must say what to do")
    match order.in_force:
        case None:
            return Standing(ABSENT, "the file that it came in was taken back")
        case Withdrawn(reason=reason) if order.is_absent:
            return Standing(ABSENT, f"its export says that it has nothing to ship ({reason})")
        case Unreadable(problem=problem):
            return Standing(BLOCKED, problem)
        case Withdrawn(reason=reason):
            return Standing(BLOCKED, f"a later export says that it has nothing left to ship ({reason})")
        case Ordered() as version if (goods := fees_that_are_goods(version, shop)) and not order.is_dismissed:
            return Standing(
                BLOCKED, f"{listed(goods)} was left out as a fee, and is now a product; load its file again"
            )
        case Ordered(order=ordered) if in_this_shop := shop.problem_of(ordered, order.is_started):
            return Standing(BLOCKED, in_this_shop)
    return Standing(WAITING if not order.open_parcels or outdated_parcels(order, shop) else PLANNED)


def fees_that_are_goods(version: Ordered, shop: Shop) -> list[str]:
    return [sku for sku in version.fees if shop.products.find(sku)]


def conflict_of(order: OrderState) -> str | None:
    """What a load has said against the order since packing began, unless the manager has dismissed that."""
    packed_by, latest = order.in_force, order.latest
    if not order.is_started or not isinstance(packed_by, Ordered) or order.is_dismissed:
        return None
    when = "after it was packed" if order.is_complete else "after packing began"
    if latest is None:
        return f"the file that it came in was taken back {when}"
    if isinstance(latest, Withdrawn) and not (order.is_complete and latest.reason == State.SHIPPED):
        return f"an export that came {when} says that it has nothing left to ship ({latest.reason})"
    if isinstance(latest, Unreadable):
        return f"an export that came {when} may have changed it, but cannot be read ({latest.problem})"
    if isinstance(latest, Ordered) and (changes := changes_that_ship(packed_by, latest)):
        return f"it was changed {when} ({changes})"
    return None


def changes_that_ship(old: Ordered, new: Ordered) -> str:
    """How the two differ in their units or in where they go, in words. It is empty if they do not."""
    before, after = contents_of(old.order.items), contents_of(new.order.items)
    changes = [f"{sku} from {before[sku]} to {after[sku]}" for sku in before | after if before[sku] != after[sku]]
    if old.order.zone and new.order.zone and old.order.zone != new.order.zone:
        changes.append(f"zone from {old.order.zone} to {new.order.zone}")
    changes += [f"another {name}" for name, cell in new.carried.items() if old.carried.get(name, cell) != cell]
    return ", ".join(changes)


def open_goods(order: OrderState, shop: Shop) -> list[Item]:
    """The units that are in no packed parcel, with their present sizes."""
    assert order.ordered, "only an order with goods is planned"
    done: Counter[str] = Counter()
    for parcel in order.parcels.values():
        if not parcel.is_open:
            done += parcel.contents
    items = shop.sized(order.ordered).items
    return [item.with_quantity(item.quantity - done[item.sku]) for item in items if item.quantity > done[item.sku]]


def outdated_parcels(order: OrderState, shop: Shop) -> list[Parcel]:
    """The open parcels that must be planned again.

    After a change of the shop that is all of them, since the best plan may group the goods otherwise. But where a
    packer is at work, a misfit or a stock-out leaves the other parcels as they are.
    """
    assert order.ordered, "only an order with goods has parcels"
    parcels, items = order.open_parcels, {item.sku: item for item in shop.sized(order.ordered).items}
    if any(_predates_a_change(parcel, items, shop) for parcel in parcels):
        return parcels
    unusable = [parcel for parcel in parcels if _is_unusable(parcel, order.ordered, order.misfits, shop)]
    return parcels if unusable and not order.steps else unusable


def _predates_a_change(parcel: Parcel, items: dict[str, Item], shop: Shop) -> bool:
    plan = parcel.plan
    has_other_sizes = not all(item.is_like(items[item.sku]) for item in plan.goods)
    lacked_a_carton_that_is_back = any(name not in shop.out_of_stock for name in plan.without)
    return plan.shop < shop.terms_version or has_other_sizes or lacked_a_carton_that_is_back


def _is_unusable(parcel: Parcel, ordered: Order, misfits: list[Misfit], shop: Shop) -> bool:
    layout = parcel.plan.layout
    if not layout or layout.own_box:
        return False
    if layout.name in shop.out_of_stock:
        return True
    among = misfits_among(parcel.plan.goods, misfits, ordered)
    return bool(among) and is_ruled_out(layout, among, shop.catalogue(ordered))


# An open order depends on some facts of the shop. When one changes, only those orders are looked at again.


def dependencies_of(order: OrderState) -> set[str] | None:
    """None if no change of the shop can matter to it."""
    if order.is_complete or not isinstance(version := order.in_force, Ordered):
        return None
    plans = [parcel.plan for parcel in order.open_parcels]
    products = set(map(_product, [*(item.sku for item in version.order.items), *version.fees]))
    in_stock = {_in_stock(plan.layout.name) for plan in plans if plan.layout}
    return products | in_stock | {_out_of_stock(name) for plan in plans for name in plan.without}


def changed_dependencies(old: Shop, new: Shop) -> set[str] | None:
    """None if every open order is affected."""
    if new.terms_version != old.terms_version:
        return None
    skus = [sku for sku in old.products | new.products if old.products.get(sku) != new.products.get(sku)]
    skus += [sku for sku in old.corrections | new.corrections if old.corrections.get(sku) != new.corrections.get(sku)]
    ran_out, is_back = new.out_of_stock.keys() - old.out_of_stock, old.out_of_stock.keys() - new.out_of_stock
    return {*map(_product, skus), *map(_in_stock, ran_out), *map(_out_of_stock, is_back)}


def _product(sku: str) -> str:
    return f"product {name_key(sku)}"


def _in_stock(carton: str) -> str:
    return f"in stock {carton}"


def _out_of_stock(carton: str) -> str:
    return f"out of stock {carton}"
