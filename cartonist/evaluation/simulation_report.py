"""A simulation's figures in words and tables, for its page and for the terminal."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cartonist.evaluation.history import ShopScenario
from cartonist.evaluation.savings import Savings, Subtotal, Totals
from cartonist.evaluation.simulation import Record, Simulation
from cartonist.evaluation.statistics import FEW_ORDERS, Estimate
from cartonist.problem import Rules
from cartonist.views.page import render

PART_NAMES = {"postage": "Postage", "packaging": "Packaging", "void_fill": "Void fill"}
ORDER_SIZES = {"1 unit": 1, "2 units": 2, "3 to 5 units": 5, "6 to 10 units": 10, "Over 10 units": np.inf}
MOST_ROWS = 5
"""In each table of orders or of cartons, so that a scenario takes half of a printed page."""
MOST_IDS = 1000
"""For each reason to leave orders out, the page names this many. They fill about a page."""
LEAST_CHANGE = 0.005
"""An order that saves less than half a cent, or a thimbleful, counts as unchanged."""
THIN_RECORD = 0.9
"""A record of shipments with less than this share of the orders may be unlike the rest."""
SOME_REPEATS = 0.02
"""A few orders do take two cartons of one size. Past this share, rows may have been exported twice."""
INVOICE_TOLERANCE = 0.02
"""Rates that are off the invoices by more than this share would distort a saving, which is often only a few percent."""


class Change(NamedTuple):
    """Orders that move from some cartons to others."""

    before: str
    after: str
    group: Subtotal


class Report:
    """A simulation's figures as a reader is shown them: for a year if that is known, and else for the history."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation, year = simulation, simulation.year
        self.orders = year.orders if year else simulation.population
        self.scale = self.orders / len(simulation.replayed)
        """From a sum over the replayed orders to one over `orders`."""
        self.span = "a year" if year else f"over these {simulation.population:,} orders"
        self.has_money = bool(simulation.compared_parts)
        self.figures = simulation.compared_figures

    def saved(self, name: str) -> Estimate:
        return self.simulation.savings[name].per_order.times(self.orders)

    @cached_property
    def like_for_like(self) -> dict[str, Totals]:
        """Each side's totals over the orders that the baseline ships, so that their differences are the savings."""
        simulation = self.simulation
        changed = {name: Totals(savings.in_force) for name, savings in simulation.savings.items()}
        return {simulation.baseline: simulation.totals[simulation.baseline]} | changed

    @cached_property
    def baseline_amount(self) -> float:
        return self.like_for_like[self.simulation.baseline].of(*self.figures) * self.scale

    @property
    def best(self) -> str | None:
        savings = self.simulation.savings
        return max(savings, key=lambda name: savings[name].per_order.mean, default=None)

    @property
    def baseline_in_words(self) -> str:
        return "what was shipped" if self.simulation.record else f"“{self.simulation.baseline}”"

    @property
    def splits_by_cause(self) -> bool:
        """Over what was shipped, each saving includes what the first scenario's plans would bring by themselves."""
        return bool(self.simulation.record) and len(self.simulation.savings) > 1

    def amount(self, value: float) -> str:
        """Whole amounts, unless the baseline is so small that cents matter."""
        digits = 0 if self.baseline_amount >= 1000 else 2
        return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "−")  # adding 0.0 turns -0.0 into 0.0

    def headline(self) -> str:
        unit, baseline = "" if self.has_money else " litres", self.simulation.baseline
        if self.best is None:
            verb = "costs" if self.has_money else "ships"
            return f"The scenario “{baseline}” {verb} {self.amount(self.baseline_amount)}{unit} {self.span}."
        saved, percent = self.saved(self.best), self.simulation.savings[self.best].percent.mean
        interval = f"95% interval: {self.amount(saved.low)} to {self.amount(saved.high)}"
        if saved.mean < LEAST_CHANGE:
            nearest = f"The nearest is “{self.best}”, with a saving of {self.amount(saved.mean)}{unit} {self.span}"
            return f"No scenario beats {self.baseline_in_words}. {nearest} ({interval})."
        first, notes = next(iter(self.simulation.savings)), ""
        if self.splits_by_cause and self.best != first and self.saved(first).mean > 0:
            notes += f" Better packing alone, with no other change, brings {self.amount(self.saved(first).mean)}{unit}."
        if saved.low <= 0:
            notes += " The interval includes no saving at all."
        return (
            f"The scenario “{self.best}” would save {self.amount(saved.mean)}{unit} {self.span} ({interval}). "
            f"That is {percent:.1f}% of the {self.amount(self.baseline_amount)}{unit} for {self.baseline_in_words}."
            f"{notes}"
        )

    def savings_table(self) -> list[list[str]]:
        """A header, and then a line for each scenario."""
        parts = self.simulation.compared_parts
        saving = "Saving" if self.has_money else "Litres saved"
        table = [["Scenario", saving, "95% interval", "%", *(PART_NAMES[part] for part in parts)]]
        for name, savings in self.simulation.savings.items():
            mean, low, high = map(self.amount, self.saved(name))
            split = [self.amount(savings.per_order_in(part) * self.orders) for part in parts]
            table.append([name, mean, f"{low} to {high}", f"{savings.percent.mean:.1f}".replace("-", "−"), *split])
        if self.splits_by_cause:
            first, *others = self.simulation.savings
            beyond = [self.amount(self.saved(name).mean - self.saved(first).mean) for name in others]
            table = [[*line, cell] for line, cell in zip(table, [f"Beyond {first}", "-", *beyond], strict=True)]
        return table

    def costs_table(self) -> list[list[str]]:
        parts = self.simulation.compared_parts
        money = ["Total", *(PART_NAMES[part] for part in parts), "Per order"] if parts else []
        table = [["", *money, "Parcels", "Litres", "Within the cap"]]
        for name, totals in self.like_for_like.items():
            line = [name]
            if parts:
                line.append(self.amount(totals.of(*parts) * self.scale))
                line += [self.amount(totals.of(part) * self.scale) for part in parts]
                line.append(f"{totals.mean(*parts):,.2f}")
            within = totals.percent_within_cap
            line += [f"{totals.parcels * self.scale:,.0f}", f"{totals.of('litres') * self.scale:,.0f}"]
            table.append([*line, "-" if within is None else f"{within:.1f}%"])
        return table

    def cartons_table(self) -> list[list[str]]:
        """How many of each carton each side uses."""
        counts = {name: totals.parcels_by_carton for name, totals in self.like_for_like.items()}
        cartons = [carton for carton, _ in sum(counts.values(), Counter[str]()).most_common()]
        lines = [[carton, *(f"{used[carton] * self.scale:,.0f}" for used in counts.values())] for carton in cartons]
        return [["Carton", *counts], *lines]

    def by_direction(self, savings: Savings) -> dict[str, Subtotal]:
        def direction(position: int) -> str:
            saved = savings.by_order[position]
            return "Better" if saved >= LEAST_CHANGE else "Worse" if saved <= -LEAST_CHANGE else "Unchanged"

        groups = savings.grouped(direction)
        return {name: groups.get(name, Subtotal(0, 0.0)) for name in ("Better", "Unchanged", "Worse")}

    def by_size(self, savings: Savings) -> dict[str, Subtotal]:
        def size(position: int) -> str:
            return next(name for name, most in ORDER_SIZES.items() if self.simulation.replayed[position].units <= most)

        groups = savings.grouped(size)
        return {name: groups[name] for name in ORDER_SIZES if name in groups}

    def changes(self, savings: Savings) -> tuple[list[Change], Subtotal]:
        """The changes of carton that weigh most, for better or worse, and all other orders together."""
        groups = savings.grouped(lambda position: (savings.before[position].cartons, savings.after[position].cartons))
        ranked = sorted(groups.items(), key=lambda pair: -abs(pair[1].saved))
        shown = [
            Change(cartons_in_words(old), cartons_in_words(new), group) for (old, new), group in ranked[:MOST_ROWS]
        ]
        rest = [group for _, group in ranked[MOST_ROWS:]]
        return shown, Subtotal(sum(group.orders for group in rest), sum(group.saved for group in rest))

    def top_orders(self, savings: Savings) -> list[int]:
        """The positions of those that change most, for better or worse."""
        ranked = np.argsort(-np.abs(savings.by_order), kind="stable")[:MOST_ROWS].tolist()
        return [position for position in ranked if abs(savings.by_order[position]) >= LEAST_CHANGE]

    def left_out(self) -> dict[tuple[str, str], list[str]]:
        """The ids, by the side that leaves them out and its reason."""
        groups = defaultdict(list)
        for order, side, reason in self.simulation.left_out:
            groups[side, reason].append(order)
        return groups

    def basis(self) -> str:
        """What the figures rest on."""
        simulation, year = self.simulation, self.simulation.year
        in_file = len({order for order, _, _ in simulation.passed_over}) + simulation.population
        compared = f"{len(simulation.replayed):,} of the history's {in_file:,} orders were replayed."
        if not year:
            return f"{compared} The figures are for {simulation.population:,} orders."
        dates = f", at the pace of {year.period.first} to {year.period.last}" if year.period else ""
        return f"{compared} The figures are for a year of {year.orders:,.0f} orders{dates}."

    def warnings(self) -> Iterator[str]:
        """What a reader must know before trusting the headline."""
        simulation = self.simulation
        if not self.has_money:
            yield "The scenarios have no prices in common, so they are compared by volume."
        for part, names in simulation.uncompared_parts.items():
            yield f"{PART_NAMES[part]} is not compared, since it has no price in {', '.join(names)}."
        if not simulation.year:
            yield "The figures are not for a year, since the history's length is not known. Give --orders-per-year."
        if len(simulation.replayed) < FEW_ORDERS:
            yield f"There are only {len(simulation.replayed)} orders, so a saving is less sure than its interval says."
        shipping = simulation.totals[simulation.baseline].orders
        if unpriced := len(simulation.replayed) - shipping:
            yield f"Orders that have no cost under {self.baseline_in_words}, and count nowhere: {unpriced:,}."
        dropped = {name: shipping - savings.compared_orders for name, savings in simulation.savings.items()}
        if counts := ", ".join(f"“{name}” {count:,}" for name, count in dropped.items() if count):
            yield f"Orders that a scenario cannot ship, and that are counted as they ship now: {counts}."
        if simulation.record:
            yield from self._record_warnings(simulation.record)

    def _record_warnings(self, record: Record) -> Iterator[str]:
        simulation, first = self.simulation, self.simulation.scenarios[0]
        if simulation.population < THIN_RECORD * len(first.history.orders):
            yield (
                f"{record.path.name} has only {simulation.population:,} of the {len(first.history.orders):,} orders. "
                "If those are unlike the rest, the figures for a year are wrong."
            )
        if len(repeating := record.repeating_orders) > SOME_REPEATS * len(simulation.replayed):
            yield (
                f"Orders with the same carton more than once in {record.path.name}: {len(repeating):,}, such as "
                f"{repeating[0]}. Each row counts as a parcel, so a row that was exported twice adds to the saving."
            )
        if abs(record.paid - record.by_rates) > INVOICE_TOLERANCE * record.by_rates:
            yield (
                f"For {record.paid_orders:,} orders, the postage on record is {record.paid:,.2f}, but the rates of "
                f"“{first.name}” price the same parcels at {record.by_rates:,.2f}. That difference is in every saving, "
                f"though it does not come from packing. Check both, starting with the order {record.furthest_off}."
            )

    def reading_warnings(self, of_first: bool) -> dict[str, list[str]]:
        """What was doubted about the files, each with the scenarios that it was said of.

        A doubt that is not `of_first` scenario is about a change, and so bears on that change's saving.
        """
        found, first = defaultdict(list), self.simulation.scenarios[0]
        for scenario in self.simulation.scenarios:
            for text in dict.fromkeys(scenario.warnings):
                is_listed_elsewhere = text.startswith("Skipped ")  # among the orders left out
                if not is_listed_elsewhere and (text in first.warnings) == of_first:
                    found[text].append(scenario.name)
        return found


def cartons_in_words(names: Sequence[str]) -> str:
    return " + ".join(name if count == 1 else f"{count} × {name}" for name, count in Counter(names).items())


def settings_in_words(scenario: ShopScenario) -> str:
    """What a scenario has, for the list of assumptions."""
    settings, terms, unit = scenario.shop.settings, scenario.scenario.terms, scenario.options.unit
    cartons, products = settings.path_of("cartons"), settings.path_of("products")
    facts = [f"the cartons of {cartons.name}" if cartons else "the built-in cartons"]
    if changes := scenario.options.packaging_changes(cartons):
        facts += [f"the mailers of {changes.mailers.name}"] if changes.mailers else []
        facts += [f"cartons cut to height, down to {changes.cut_to_height:g} {unit}"] if changes.cut_to_height else []
        facts += [f"cartons made to measure ({changes.made_to_measure} {unit})"] if changes.made_to_measure else []
    facts += [f"the sizes of {products.name}"] if products else []
    facts.append(f"the rates of {settings.rates.name}" if settings.rates else "no rates")
    facts += [f"void fill at {settings.void_fill_cost:g} a litre"] if settings.void_fill_cost is not None else []
    facts += [f"the objective {terms.objective}"] if terms.objective else []
    facts += [f"at most {terms.max_cartons} cartons an order"] if terms.max_cartons else []
    for rule in Rules.__dataclass_fields__:
        if (value := getattr(terms.rules, rule)) != getattr(Rules(), rule):
            facts.append(f"{rule.replace('_', ' ')} {value}")
    return "; ".join(facts)


def report_page(report: Report) -> str:
    words = {"cartons_in_words": cartons_in_words, "settings_in_words": settings_in_words, "part_names": PART_NAMES}
    return render("simulation.html", report=report, simulation=report.simulation, most_ids=MOST_IDS, **words)
