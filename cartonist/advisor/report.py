"""The advisor's report."""

from plotly import graph_objects

from cartonist.advisor.savings import Advice
from cartonist.problem import Carton
from cartonist.problem.packaging_kinds import KINDS
from cartonist.problem.units import litres_per_volume
from cartonist.views.charts import chart_html, colour, label
from cartonist.views.page import render


def headline(advice: Advice) -> str:
    parts = [
        f"{abs(saved.mean):.1f}% {'less' if saved.mean >= 0 else 'more'} {what} than today "
        f"(95% interval of the saving: {saved.low:.1f}% to {saved.high:.1f}%)"
        for what, saved in (("cost", advice.cost_saved), ("volume", advice.volume_saved))
        if saved
    ]
    return f"With {len(advice.cartons)} size{'s' * (len(advice.cartons) != 1)}: {', and '.join(parts)}."


def size_of(carton: Carton) -> str:
    return KINDS[carton.kind].size_in_words(carton)


def advice_page(advice: Advice, title: str, solver: str, unit: str, weight_unit: str) -> str:
    sizes, fills = zip(*advice.curve, strict=True)
    bars = {"array": [fill.high - fill.mean for fill in fills], "arrayminus": [fill.mean - fill.low for fill in fills]}
    curve = graph_objects.Figure(layout={"xaxis": {"title": "Sizes", "tickvals": sizes}, "yaxis_title": "Mean fill, %"})
    curve.add_scatter(x=sizes, y=[fill.mean for fill in fills], error_y=bars, line_color=colour(0), name="Suggested")
    today = {"mode": "lines", "line": {"color": colour(1), "dash": "dot"}, "name": "Today's catalogue"}
    curve.add_scatter(x=[sizes[0] - 0.5, sizes[-1] + 0.5], y=[advice.curve_today] * 2, **today)
    shares = graph_objects.Figure(layout={"xaxis_type": "category", "yaxis_title": "Orders that use the size, %"})
    names = [carton.name for carton in advice.cartons]
    shares.add_bar(x=[*map(label, names)], y=[advice.shares[name] for name in names], marker_color=colour(0))
    return render(
        "advice.html",
        advice=advice,
        title=title,
        headline=headline(advice),
        size_of=size_of,
        solver=solver,
        unit=unit,
        weight_unit=weight_unit,
        litres=litres_per_volume(unit),
        curve=chart_html(curve),
        shares=chart_html(shares),
    )
