"""`auto` beside py3dbp, packvium, packingsolver3d and `cpsat`, on the same orders in one run. Draws the picture."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import cartonist
from cartonist.evaluation.statistics import bootstrap
from common import MAIN_SETS, ROOT, fill, orders_of, run_parts, table, timed
from peers import PEERS, peer_fills, run_peer

ORDERS = 60
OURS = {
    "cpsat, 5 s": {"solver": "cpsat", "time_limit": 5},
    "dblf": {"solver": "dblf"},
    "policy": {"solver": "policy"},
    "auto, 0.02 s": {"time_limit": 0.02},
    "auto": {},
}
Points = dict[str, list[tuple[float, float]]]


def draw(points: Points, count: int) -> None:
    figure, panels = pyplot.subplots(1, len(MAIN_SETS), figsize=(12, 3.7), layout="constrained")
    for index, panel in enumerate(panels):
        for (name, own), marker in zip(points.items(), "s^vDXPo*", strict=True):
            colour = "#0072b2" if name.startswith("auto") else "#009e73" if name in OURS else "#d55e00"
            panel.scatter(*own[index][::-1], s=150 if marker == "*" else 60, marker=marker, color=colour, label=name)
        panel.set(xscale="log", title=f"{MAIN_SETS[index]}, first {count} orders", xlabel="mean ms per order")
        panel.grid(alpha=0.25)
    panels[0].set_ylabel("mean fill, %")
    panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "fill-against-time.png", dpi=100)


def everyone(data: Path) -> None:
    sets = [orders_of(data, name)[:ORDERS] for name in MAIN_SETS]
    show, points = table("Packer", *MAIN_SETS), Points()
    for name in (*PEERS, *OURS):
        if name in PEERS:
            points[name] = [run_peer(PEERS[name], orders) for orders in sets]
        else:
            runs = [timed(partial(cartonist.pack, **OURS[name]), orders) for orders in sets]
            points[name] = [(fill(plans), milliseconds) for plans, milliseconds in runs]
        show(name, *(f"{mean:.1f}, {milliseconds:,.1f} ms" for mean, milliseconds in points[name]))
    ratios = [theirs[1] / ours[1] for ours, theirs in zip(points["auto"], points["cpsat, 5 s"], strict=True)]
    show("`auto` is faster than `cpsat` by", *(f"{ratio:.0f} times" for ratio in ratios))
    draw(points, ORDERS)


def closest(data: Path) -> None:
    """The one pair that ORDERS orders cannot tell apart, on the whole set."""
    orders = orders_of(data, "baskets")
    theirs, their_time = peer_fills(PEERS["packingsolver3d"], orders)
    plans, our_time = timed(partial(cartonist.pack, time_limit=0.02), orders)
    lead = bootstrap(100 * np.array([plan.fill_rate for plan in plans]) - theirs)
    print(
        f"\npackingsolver3d {np.mean(theirs):.2f} in {their_time:,.0f} ms; auto {fill(plans):.2f} in {our_time:.1f} ms"
    )
    print(f"auto leads by {lead.mean:+.2f} ({lead.low:+.2f} to {lead.high:+.2f})")


if __name__ == "__main__":
    run_parts(__doc__, everyone, closest)
