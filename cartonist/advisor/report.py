"""The advisor's report."""

import math

from plotly import graph_objects

from cartonist.advisor.advisor import Advice
from cartonist.advisor.measuring import MONEY
from cartonist.evaluation.statistics import FEW_ORDERS, Estimate
from cartonist.problem import Carton
from cartonist.problem.packaging_kinds import KINDS
from cartonist.problem.units import litres_per_volume
from cartonist.views.charts import chart_html, colour, label
from cartonist.views.page import render


def headline(advice: Advice) -> str:
    changes = ("cost", advice.saved.cost), ("volume", advice.saved.volume)
    parts = [_change_in_words(what, saved) for what, saved in changes if saved]
    return f"With {len(advice.cartons)} size{'s' * (len(advice.cartons) != 1)}: {', and '.join(parts)}."


def _change_in_words(what: str, saved: Estimate) -> str:
    direction, change = ("less", saved) if saved.mean >= 0 else ("more", saved.times(-1))
    low, high = sorted((change.low, change.high))
    return f"{change.mean:.1f}% {direction} {what} than today (95% interval: {low:.1f}% to {high:.1f}%)"


def findings(advice: Advice) -> list[str]:
    """The sentences that follow the headline."""
    old, new = advice.saved.today, advice.saved.suggested
    sentences = []
    if advice.saved.cost:
        sentences.append(
            f"An order costs {new.mean(*MONEY):,.2f} to ship, where today it costs {old.mean(*MONEY):,.2f}."
        )
    sentences.append(
        f"On {new.orders:,} {'held-out ' * advice.is_searched}orders, "
        f"mean fill goes from {old.mean('fill'):.1%} to {new.mean('fill'):.1%}, "
        f"and cartons per order from {old.parcels / old.orders:.2f} to {new.parcels / new.orders:.2f}."
    )
    if old.percent_within_cap is not None and new.percent_within_cap is not None:
        before, after = old.percent_within_cap, new.interval_within_cap()
        sentences.append(
            f"The parcels that are at most half empty go from an estimated {before:.1f}% to {after.mean:.1f}% "
            f"(95% interval: {after.low:.1f}% to {after.high:.1f}%)."
        )
        if advice.wanted_within_cap and after.mean < 100 * advice.wanted_within_cap:
            sentences.append("That is under the share that other orders reached. For a margin, ask for a higher one.")
    if advice.gap:
        rivals = "hold each in one or two"
        if advice.gap.wants_fewest:
            rivals += " and split none that this one keeps whole"
        sentences.append(
            f"No other choice from the supplier's list is more than {math.ceil(10 * advice.gap.percent) / 10}% better. "
            f"That is for {advice.gap.orders:,} of the searched orders as best fit packs them in uncut cartons, "
            f"among the choices that {rivals}."
        )
    if new.orders < FEW_ORDERS:
        sentences.append("With so few orders, the figures are less sure than their intervals say.")
    sentences.append("Cartonist packed both sides. `cartonist simulate` compares with what was really shipped.")
    return sentences


def size_of(carton: Carton) -> str:
    return KINDS[carton.kind].size_in_words(carton)


def advice_page(advice: Advice, title: str, solver: str, unit: str, weight_unit: str) -> str:
    sizes, fills = zip(*advice.saved.curve, strict=True)
    bars = {"array": [fill.high - fill.mean for fill in fills], "arrayminus": [fill.mean - fill.low for fill in fills]}
    curve = graph_objects.Figure(layout={"xaxis": {"title": "Sizes", "tickvals": sizes}, "yaxis_title": "Mean fill, %"})
    curve.add_scatter(x=sizes, y=[fill.mean for fill in fills], error_y=bars, line_color=colour(0), name="Suggested")
    today = {"mode": "lines", "line": {"color": colour(1), "dash": "dot"}, "name": "Today's catalogue"}
    curve.add_scatter(x=[sizes[0] - 0.5, sizes[-1] + 0.5], y=[advice.saved.curve_today] * 2, **today)
    shares = graph_objects.Figure(layout={"xaxis_type": "category", "yaxis_title": "Orders that use the size, %"})
    names = [carton.name for carton in advice.cartons]
    shares.add_bar(x=[*map(label, names)], y=[advice.shares[name] for name in names], marker_color=colour(0))
    return render(
        "advice.html",
        advice=advice,
        title=title,
        headline=headline(advice),
        findings=findings(advice),
        size_of=size_of,
        solver=solver,
        unit=unit,
        weight_unit=weight_unit,
        litres=litres_per_volume(unit),
        curve=chart_html(curve),
        shares=chart_html(shares),
    )
