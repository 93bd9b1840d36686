"""A calibration in words, for the terminal and as a page."""

from collections.abc import Sequence

from cartonist.calibration.findings import Calibration, Finding
from cartonist.calibration.history import MOST_UNITS
from cartonist.problem.errors import printable
from cartonist.problem.units import litres_per_volume
from cartonist.views.page import render

MOST_IN_TERMINAL = 15


class Report:
    """An error costs money if the cartons have costs, and otherwise litres."""

    def __init__(self, calibration: Calibration, unit: str, weight_unit: str, has_costs: bool) -> None:
        self.calibration, self._unit, self._weight_unit = calibration, unit, weight_unit
        self._cost_scale = 1 if has_costs else litres_per_volume(unit)
        cost = "Cost" if has_costs else "Cost, litres"
        self.headings = ["SKU", f"Listed, {unit}", f"New, {unit}", "Misfits", cost]

    def cells(self, finding: Finding) -> list[str]:
        item = finding.item
        new = _sides(finding.size) if finding.size else "kept"
        cost = f"{finding.cost * self._cost_scale:,.0f}"
        return [item.sku, _sides((item.length, item.width, item.height)), new, f"{finding.misfits:,}", cost]

    def evidence(self, finding: Finding) -> str:
        sentences = self._evidence_of_size(finding)
        if finding.weight:
            weights = f"{finding.weight.weight:,g} {self._weight_unit}, and not {finding.item.weight:,g}"
            sentences.append(f"By {finding.weight.weighings:,} weighings it weighs {weights}.")
        return " ".join(sentences)

    def _evidence_of_size(self, finding: Finding) -> list[str]:
        listed, likeliest = finding.listed, finding.likeliest
        if not (listed and likeliest):
            return []
        oddities = (
            (listed.misfits, "did not fit a carton that should have held them"),
            (listed.too_small, "shipped in a carton that should have been too small"),
            (listed.passed_over, "went in a dearer carton than they should have needed"),
        )
        sentences = [f"It was in {finding.orders:,} order{'s' * (finding.orders != 1)}."]
        if explained := max(0, listed.unexplained - likeliest.unexplained):
            found = " and ".join(f"{count:,} {words}" for count, words in oddities if count)
            share = "all" if explained == listed.unexplained else f"{explained:,}"
            other_size = "The new size" if finding.size else "Another size"
            sentences.append(f"Going by its listed size, {found}. {other_size} explains {share} of those.")
        else:
            sentences.append("Packers avoided the cartons that it fits only tightly.")
        if finding.examples:
            sentences.append(f"See the orders {', '.join(finding.examples)}.")
        if not finding.size:
            sentences.append("That is too little to change its size, but it is worth measuring.")
        return sentences

    def summary(self) -> list[str]:
        own, findings = self.calibration, self.calibration.findings
        sizes, weights = sum(bool(each.size) for each in findings), sum(bool(each.weight) for each in findings)
        doubtful = sum(not each.is_changed for each in findings)
        lines = [
            f"Sizes changed: {sizes:,}. Weights changed: {weights:,}. Kept, but worth measuring: {doubtful:,}.",
            f"In the {own.orders:,} orders, {own.records:,} cartons were tried or used for at most {MOST_UNITS} units. "
            "Fuller ones say little about any one product, and are left out.",
        ]
        if own.false_weighings:
            lines.append(f"Orders left out because the scale contradicts them: {own.false_weighings:,}.")
        return [*lines, *self._held_out(), *self._habits()]

    def _held_out(self) -> list[str]:
        if not self.calibration.held_out:
            return ["There are too few of them to keep some back as a check."]
        listed, learnt = self.calibration.held_out
        lines = []
        if listed.contradicted is not None:
            lines.append(
                f"As a check, {listed.records:,} of them were kept back from the learning. The listed sizes are wrong "
                f"about whether the goods fit in {listed.contradicted:.1%} of those, and the learnt sizes in "
                f"{learnt.contradicted:.1%}."
            )
        if listed.cheapest is not None:
            lines.append(
                f"Packers who chose for themselves took the cheapest carton that fits in {listed.cheapest:.1%} of "
                f"those by the listed sizes, and in {learnt.cheapest:.1%} by the learnt ones."
            )
        return lines

    def _habits(self) -> list[str]:
        if not (habits := self.calibration.habits):
            return ["No packer chose a carton freely, so a product can be found too small, but not too large."]
        lines = [f"About {habits.false_share:.0%} of the packers' records have nothing to do with the goods' sizes."]
        if habits.clearance:
            lines.append(f"Packers choose differently where a carton leaves under {habits.clearance:.3g} {self._unit}.")
        if habits.dense_fill < 1:
            lines.append(f"Packers choose differently where a carton would be over {habits.dense_fill:.0%} full.")
        return lines

    def table(self) -> str:
        """The costliest findings, for a terminal."""
        findings = self.calibration.findings[:MOST_IN_TERMINAL]
        rows = [self.headings, *([*map(printable, self.cells(own))] for own in findings)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join([sku.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) for sku, *rest in rows)

    def page(self, title: str) -> str:
        return render("calibration.html", report=self, title=title)


def _sides(sides: Sequence[float]) -> str:
    return " × ".join(f"{side:g}" for side in sides)
