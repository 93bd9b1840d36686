"""`auto` beside py3dbp, packvium, packingsolver3d and `cpsat`, on the same orders in one run. Draws the picture."""

from functools import partial

from matplotlib import pyplot

import cartonist
from common import MAIN_SETS, ROOT, arguments, fill, orders_of, table, timed
from peers import PEERS, run_peer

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


def main() -> None:
    args = arguments(__doc__, orders=60)
    sets = [orders_of(args.data, name)[: args.orders] for name in MAIN_SETS]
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
    draw(points, args.orders)


if __name__ == "__main__":
    main()
