"""Plans as JSON Lines, as CSV and as a table for people."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from cartonist.disk.decoding import decode
from cartonist.disk.files import StrPath, atomic_text, read_bytes
from cartonist.formats.files.cells import csv_text
from cartonist.formats.shipments import OTHER_PACKAGING, contents_text
from cartonist.problem import InputError, Order, PackedCarton, Placement, Plan, Rules, Unpacked
from cartonist.problem.carton import OUTER_SIDES
from cartonist.problem.empty_space import Room
from cartonist.problem.errors import check_format, printable
from cartonist.problem.packaging_kinds import SIDES
from cartonist.problem.plan import Line, Loose, ShapedPlacement
from cartonist.problem.rules import NO_RULES

SOFT_GOODS_FORMAT, PALLET_FORMAT = 2, 3
"""A plan has the first format that had all that it uses, so an earlier release refuses only what it would misread."""
PLAN_FORMAT = PALLET_FORMAT
_NOTES = ("seconds", "cost", "lower_bound", "solver", "stage", "timed_out")
_OF_PALLETS = ("max_height", "tilt")
_POSTAGE = ("service", "billable_weight", "postage")


def plan_record(plan: Plan) -> dict[str, Any]:
    """A plan as its JSON object."""
    record = {
        "order": plan.order,
        "status": plan.status,
        "fill_rate": round(plan.fill_rate, 6),
        **{name: getattr(plan, name) for name in _NOTES},
        "seconds": round(plan.seconds, 7),
        "cartons": [parcel_record(carton) for carton in plan.cartons],
        "unpacked": [asdict(left) for left in plan.unpacked],
        "format": _format_of(plan),
    }
    if plan.steady is not None:
        record["steady"] = plan.steady
    if plan.fallback_skus:
        record["fallback_skus"] = list(plan.fallback_skus)
    if plan.objective != "two-cartons":
        record["objective"] = plan.objective
    if record["format"] == PALLET_FORMAT:
        record["rules"] = _rules_record(plan.rules)
    elif plan.rules != NO_RULES and replace(plan.rules, tilt=NO_RULES.tilt) != NO_RULES:
        record["rules"] = _rules_record(plan.rules)
        del record["rules"]["tilt"]  # the earlier formats have no such key
    return record


def _rules_record(rules: Rules) -> dict[str, Any]:
    return {name: value for name, value in asdict(rules).items() if value is not None}


def _format_of(plan: Plan) -> int:
    if any(carton.is_pallet for carton in plan.cartons):
        return PALLET_FORMAT
    return SOFT_GOODS_FORMAT if any(map(_has_soft_goods, plan.cartons)) else 1


def _has_soft_goods(carton: PackedCarton) -> bool:
    return bool(carton.loose) or ShapedPlacement in map(type, carton.items)


def parcel_record(carton: PackedCarton) -> dict[str, Any]:
    record: dict[str, Any] = {name: getattr(carton, name) for name in ("name", *SIDES, "weight")}
    if carton.own_box:
        record["own_box"] = True
    if carton.outer:
        record |= zip(OUTER_SIDES, carton.outer, strict=True)
    if carton.postage is not None:
        record |= {name: getattr(carton, name) for name in _POSTAGE}
    if carton.kind != "carton":
        record["kind"] = carton.kind
    record |= {name: getattr(carton, name) for name in _OF_PALLETS if getattr(carton, name) is not None}
    if carton.cut:
        record["cut"] = list(carton.cut)
    if carton.loose:
        record["loose"] = [loose._asdict() for loose in carton.loose]
    if carton.lines:
        record["lines"] = [line._asdict() for line in carton.lines]
    return record | {"items": [unit._asdict() if type(unit) is Placement else _shaped(unit) for unit in carton.items]}


def _shaped(unit: Placement) -> dict[str, Any]:
    return unit._asdict() | ({"folds": unit.folds} if unit.folds else {"units": unit.units})


def _placement_from(record: dict[str, Any]) -> Placement:
    placement = Placement(*(record[name] for name in Placement._fields))
    return ShapedPlacement.of(placement, record.get("folds", 0), record.get("units", 1))


def parcel_from_record(record: dict[str, Any]) -> PackedCarton:
    return PackedCarton(
        record["name"],
        record["length"],
        record["width"],
        record["height"],
        tuple(map(_placement_from, record["items"])),
        cut=tuple(record.get("cut", ())),
        loose=tuple(Loose(loose["sku"], loose["quantity"]) for loose in record.get("loose", ())),
        lines=tuple(Line(**line) for line in record.get("lines", ())),
        outer=tuple(record[side] for side in OUTER_SIDES) if OUTER_SIDES[0] in record else None,
        **{name: record[name] for name in ("weight", "own_box", "kind", *_OF_PALLETS, *_POSTAGE) if name in record},
    )


def plan_from_record(record: dict[str, Any]) -> Plan:
    check_format(f"order {record.get('order')!r}", "plan", record.get("format", 1), PLAN_FORMAT)
    cartons = tuple(map(parcel_from_record, record["cartons"]))
    unpacked = tuple(Unpacked(left["sku"], left["quantity"], left["reason"]) for left in record["unpacked"])
    notes = {name: record[name] for name in (*_NOTES, "steady", "objective") if name in record}
    notes["fallback_skus"] = tuple(record.get("fallback_skus", ()))
    return Plan(record["order"], record["status"], cartons, unpacked, rules=Rules(**record.get("rules", {})), **notes)


def read_plans(path: StrPath) -> list[Plan]:
    """Read the JSON Lines that `cartonist pack` and `write_plans` write."""
    plans = []
    for number, line in enumerate(decode(read_bytes(path), path).split("\n"), 1):
        try:
            if line.strip():
                plans.append(plan_from_record(json.loads(line)))
        except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise InputError(f"{path}, line {number}: cannot be read as a plan: {cause}") from error
    return plans


def write_plans(path: StrPath, plans: Iterable[Plan]) -> None:
    """Write plans as JSON Lines. The file appears whole or not at all."""
    with atomic_text(path) as file:
        file.writelines(map(_json_line, plans))


def _json_line(plan: Plan) -> str:
    return json.dumps(plan_record(plan), separators=(",", ":")) + "\n"


def _csv_rows(plan: Plan) -> str:
    """A row per placement and per loose item, then a row per unpacked item."""
    lead, rows = (plan.order, plan.status, round(plan.fill_rate, 6)), []
    for number, carton in enumerate(plan.cartons, 1):
        parcel, sides = _parcel_cells(plan, carton), (carton.length, carton.width, carton.height)
        for step, unit in enumerate(carton.items, 1):
            rows.append((*lead, number, carton.name, step, *unit, unit.units, None, *parcel, unit.folds, *sides))
        for sku, quantity in carton.loose:
            rows.append((*lead, number, carton.name, None, sku, *[None] * 6, quantity, None, *parcel, None, *sides))
    left_out = [(*lead, *[None] * 3, u.sku, *[None] * 6, u.quantity, u.reason, *[None] * 9) for u in plan.unpacked]
    return csv_text(rows + left_out)


def _parcel_cells(plan: Plan, carton: PackedCarton) -> tuple:
    return _yes_or_no(plan.steady), _yes_or_no(carton.own_box), carton.service, carton.billable_weight, carton.postage


def _yes_or_no(flag: bool | None) -> str | None:
    return None if flag is None else "yes" if flag else "no"


PARCEL_COLUMNS = (
    *("order", "carton", *SIDES, "weight", "contents", "postage", "service", "billable_weight"),
    *("parcel", "parcels", "unpacked", "reference", "length_unit", "weight_unit"),
)
EMPTY_SPACE_COLUMNS = ("empty_space_percent", "within_empty_space_cap")
"""They come after the carried columns, which had their places first."""


class ParcelRows:
    """CSV for label software: a row per carton, and one without a carton for whatever is not packed."""

    def __init__(self, unit: str = "mm", weight_unit: str = "g", carried: Iterable[str] = ()) -> None:
        self._units, self._carried = (unit, weight_unit), list(carried)
        if taken := [name for name in self._carried if name in PARCEL_COLUMNS]:
            raise InputError(f"parcel rows have a column {taken[0]!r} already; carry it as NAME={taken[0]}")
        estimates = [f"{name}_estimate" if name in self._carried else name for name in EMPTY_SPACE_COLUMNS]
        self.header = csv_text([(*PARCEL_COLUMNS, *self._carried, *estimates)])

    def render(self, plan: Plan, order: Order | None = None, references: Sequence[str] = ()) -> str:
        """`references` has one for each parcel, where that is not the order's id and the parcel's place."""
        cells = (order and order.carried) or {}
        shared = *self._units, *(cells.get(name) for name in self._carried)
        rows: list[tuple] = []
        for number, carton in enumerate(plan.cartons, 1):
            sides = carton.outer or (carton.length, carton.width, carton.height)
            outer = (None, None, None) if carton.name == OTHER_PACKAGING and not any(sides) else sides
            parcel = carton.name, *outer, carton.weight, contents_text(carton.contents.items())
            postage = carton.postage, carton.service, carton.billable_weight
            reference = references[number - 1] if references else f"{plan.order}-{number}"
            room = Room.of(carton, plan.rules)
            empty_space = _percent_rounded_up(room.empty_share), _yes_or_no(room.is_within_cap)
            place = number, len(plan.cartons)
            rows.append((plan.order, *parcel, *postage, *place, None, reference, *shared, *empty_space))
        if plan.unpacked:
            unpacked = contents_text((left.sku, left.quantity) for left in plan.unpacked)
            rows.append((plan.order, *[None] * 10, len(plan.cartons), unpacked, None, *shared, None, None))
        return csv_text(rows)


def _percent_rounded_up(share: float | None) -> float | None:
    """To one decimal. A parcel that is just over the cap must not seem to be on it."""
    return None if share is None else math.ceil(round(1000 * share, 6)) / 10


def _name_and_cut(carton: PackedCarton) -> str:
    sides = " × ".join(f"{getattr(carton, side):g}" for side in (carton.cut if carton.cut == ("height",) else SIDES))
    return f"{carton.name} cut to {sides}" if carton.cut and not carton.is_pallet else carton.name


def _piles_in_words(plan: Plan) -> str:
    """The heights of its piles on pallets, and the tilt that all of them bear."""
    pallets = [carton for carton in plan.cartons if carton.is_pallet]
    if not pallets:
        return ""
    heights, tilts = sorted({pallet.height for pallet in pallets}), [pallet.tilt or 0 for pallet in pallets]
    span = f"{heights[0]:g}" if len(heights) == 1 else f"between {heights[0]:g} and {heights[-1]:g}"
    return f", loaded to {span}, good for a tilt of {min(tilts):g}°"


def _table_row(plan: Plan) -> str:
    names = Counter(map(_name_and_cut, plan.cartons))
    cartons = " + ".join(name if count == 1 else f"{count} × {name}" for name, count in names.items()) or "-"
    cartons += _piles_in_words(plan)
    if services := dict.fromkeys(carton.service for carton in plan.cartons if carton.service):
        cartons += f"  {plan.cost:,.2f} by {' and '.join(services)}"
    if plan.unpacked:
        cartons += "  unpacked: " + ", ".join(f"{u.quantity} × {u.sku} ({u.reason})" for u in plan.unpacked)
    units = sum(carton.contents.total() for carton in plan.cartons)
    numbers = f"{units:>6} {plan.fill_rate:>7.1%} {1e3 * plan.seconds:>9.2f}"
    return f"{printable(plan.order):<20} {plan.status:<11}{numbers}  {printable(cartons)}\n"


class PlanFormat(NamedTuple):
    """A format that needs nothing but the plan."""

    header: str
    text_of: Callable[[Plan], str]

    def render(self, plan: Plan, order: Order | None = None) -> str:
        return self.text_of(plan)


PLAN_FORMATS = {
    "table": PlanFormat(f"{'order':<20} {'status':<11}{'units':>6} {'fill':>7} {'ms':>9}  cartons\n", _table_row),
    "jsonl": PlanFormat("", _json_line),
    "csv": PlanFormat(
        "order,status,fill_rate,carton_number,carton,step,sku,x,y,z,length,width,height,quantity,unpacked_reason,"
        "steady,own_box,service,billable_weight,postage,folds,carton_length,carton_width,carton_height\r\n",
        _csv_rows,
    ),
}
