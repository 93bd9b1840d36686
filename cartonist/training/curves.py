"""Runs side by side in one plot."""

from collections.abc import Sequence

from plotly import graph_objects

from cartonist.training.results import Trained
from cartonist.views.charts import chart_html, colour, label
from cartonist.views.page import render


def curves_page(trainings: Sequence[Trained]) -> str:
    figure = graph_objects.Figure(
        layout={"xaxis_title": "Steps", "yaxis_title": "Held-out fill, %", "showlegend": True}
    )
    for index, trained in enumerate(trainings):
        steps, estimates = trained.band()
        mean, low, high = ([100 * fill for fill in fills] for fills in zip(*estimates, strict=True))
        shared = {"legendgroup": str(index), "name": label(str(trained.path))}
        band = {"fill": "toself", "fillcolor": colour(index, 0.15), "mode": "none", "hoverinfo": "skip"}
        figure.add_scatter(x=[*steps, *steps[::-1]], y=low + high[::-1], showlegend=False, **band, **shared)
        figure.add_scatter(x=steps, y=mean, mode="lines+markers", line_color=colour(index), **shared)
    for name, fill in trainings[0].baselines.items():
        figure.add_hline(100 * fill, line={"dash": "dot", "color": "grey"}, annotation_text=label(name))
    # An untrained network's fill is a matter of luck, and its band would flatten all the rest.
    shown = [100 * fill for trained in trainings for estimate in trained.band()[1][-1:0:-1] for fill in estimate]
    shown += [100 * fill for fill in trainings[0].baselines.values()]
    figure.update_yaxes(range=[min(shown) - 1, max(shown) + 1] if shown else None)
    return render("curves.html", trainings=trainings, chart=chart_html(figure))
