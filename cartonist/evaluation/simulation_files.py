"""A simulation's files: `report.html`, `scenarios.csv` and `by-order.csv`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cartonist.disk.files import atomic_text, write_text
from cartonist.evaluation.replay import COST_PARTS
from cartonist.evaluation.simulation import Simulation
from cartonist.evaluation.simulation_report import Report, cartons_in_words, report_page
from cartonist.evaluation.statistics import Estimate
from cartonist.formats.files.cells import csv_text

REPORT_FILES = ("report.html", "scenarios.csv", "by-order.csv")


def write_report(report: Report, folder: Path) -> None:
    page, summary, details = (folder / name for name in REPORT_FILES)
    rows = [_scenario_row(report.simulation, name) for name in report.simulation.outcomes]
    write_text(summary, csv_text([rows[0], *(row.values() for row in rows)]))
    with atomic_text(details) as file:
        file.writelines(csv_text([row]) for row in _order_rows(report.simulation))
    write_text(page, report_page(report))


def _scenario_row(simulation: Simulation, name: str) -> dict[str, Any]:
    """Its totals are over the orders that it ships. Those of a sample are scaled up to the history."""
    totals, savings = simulation.totals[name], simulation.savings.get(name)
    scale, within = simulation.population / len(simulation.replayed), totals.percent_within_cap
    row: dict[str, Any] = {"scenario": name}
    row |= {part: f"{totals.of(part) * scale:.2f}" for part in COST_PARTS}
    row["total"] = f"{totals.of(*COST_PARTS) * scale:.2f}"
    row["orders"] = round(totals.orders * scale)
    row["orders_left_out"] = simulation.population - row["orders"]
    row["orders_replayed"] = len(simulation.replayed)
    row["parcels"] = round(totals.parcels * scale)
    row |= {figure: round(totals.of(figure) * scale, 1) for figure in ("litres", "void_litres")}
    row["within_empty_space_cap_percent"] = None if within is None else round(within, 2)
    per_order = savings.per_order if savings and simulation.compared_parts else None
    year = simulation.year
    estimates = {
        "saving": per_order and per_order.times(simulation.population),
        "yearly_saving": per_order.times(year.orders) if per_order and year else None,
    }
    for column, estimate in estimates.items():
        figures = [round(figure, 2) + 0.0 for figure in estimate] if estimate else [None] * len(Estimate._fields)
        row |= zip((column, f"{column}_low", f"{column}_high"), figures, strict=True)
    return row


def _order_rows(simulation: Simulation) -> Iterator[tuple]:
    figures = *COST_PARTS, "litres"
    yield "order", "scenario", "cartons", *figures, "parcels_within_cap", "left_out"
    for position, order in enumerate(simulation.replayed):
        for name, outcomes in simulation.outcomes.items():
            if not (outcome := outcomes[position]).fault:
                amounts = (round(getattr(outcome, figure), 4) for figure in figures)
                yield order.id, name, cartons_in_words(outcome.cartons), *amounts, outcome.parcels_within_cap, None
    for order_id, side, reason in simulation.left_out:
        yield order_id, side, None, *[None] * len(figures), None, reason
