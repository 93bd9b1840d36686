"""Plans as JSON Lines, as CSV and as a table for people."""

import json
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any, NamedTuple

from cartonist.disk.decoding import decode
from cartonist.disk.files import StrPath, atomic_text, read_bytes
from cartonist.formats.cells import csv_text
from cartonist.problem import InputError, PackedCarton, Placement, Plan, Rules, Unpacked
from cartonist.problem.errors import check_format, printable
from cartonist.problem.rules import NO_RULES

PLAN_FORMAT = 1
_NOTES = ("seconds", "cost", "lower_bound", "solver", "stage", "timed_out")


def plan_record(plan: Plan) -> dict[str, Any]:
    """A plan as its JSON object."""
    record = {
        "order": plan.order,
        "status": plan.status,
        "fill_rate": round(plan.fill_rate, 6),
        **{name: getattr(plan, name) for name in _NOTES},
        "seconds": round(plan.seconds, 7),
        "cartons": [
            {
                "name": carton.name,
                "length": carton.length,
                "width": carton.width,
                "height": carton.height,
                "weight": carton.weight,
                "items": [unit._asdict() for unit in carton.items],
            }
            for carton in plan.cartons
        ],
        "unpacked": [asdict(left) for left in plan.unpacked],
        "format": PLAN_FORMAT,
    }
    return record if plan.rules == NO_RULES else record | {"rules": asdict(plan.rules)}


def plan_from_record(record: dict[str, Any]) -> Plan:
    check_format(f"order {record.get('order')!r}", "plan", record.get("format", 1), PLAN_FORMAT)
    cartons = tuple(
        PackedCarton(
            carton["name"],
            carton["length"],
            carton["width"],
            carton["height"],
            tuple(Placement(*(unit[name] for name in Placement._fields)) for unit in carton["items"]),
            weight=carton.get("weight", 0),
        )
        for carton in record["cartons"]
    )
    unpacked = tuple(Unpacked(left["sku"], left["quantity"], left["reason"]) for left in record["unpacked"])
    notes = {name: record[name] for name in _NOTES if name in record}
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
    """A row per placed unit, then a row per unpacked item."""
    lead = (plan.order, plan.status, round(plan.fill_rate, 6))
    placed = [
        (*lead, number, carton.name, step, *unit, 1, None)
        for number, carton in enumerate(plan.cartons, 1)
        for step, unit in enumerate(carton.items, 1)
    ]
    return csv_text(placed + [(*lead, *[None] * 3, u.sku, *[None] * 6, u.quantity, u.reason) for u in plan.unpacked])


def _table_row(plan: Plan) -> str:
    names = Counter(carton.name for carton in plan.cartons)
    cartons = " + ".join(name if count == 1 else f"{count} × {name}" for name, count in names.items()) or "-"
    if plan.unpacked:
        cartons += "  unpacked: " + ", ".join(f"{u.quantity} × {u.sku} ({u.reason})" for u in plan.unpacked)
    units = sum(len(carton.items) for carton in plan.cartons)
    numbers = f"{units:>6} {plan.fill_rate:>7.1%} {1e3 * plan.seconds:>9.2f}"
    return f"{printable(plan.order):<20} {plan.status:<11}{numbers}  {printable(cartons)}\n"


class PlanFormat(NamedTuple):
    header: str
    render: Callable[[Plan], str]


PLAN_FORMATS = {
    "table": PlanFormat(f"{'order':<20} {'status':<11}{'units':>6} {'fill':>7} {'ms':>9}  cartons\n", _table_row),
    "jsonl": PlanFormat("", _json_line),
    "csv": PlanFormat(
        "order,status,fill_rate,carton_number,carton,step,sku,x,y,z,length,width,height,quantity,unpacked_reason\r\n",
        _csv_rows,
    ),
}
