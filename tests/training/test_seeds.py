"""Several seeds, their plot, and training from Python."""

from pathlib import Path

import pytest
from PIL import Image

import cartonist
from cartonist.datasets.generators import Conveyor, generate
from cartonist.evaluation.statistics import mean_of_few
from helpers import TINY_PPO, TINY_RUN, sets

SHORT = TINY_RUN | {"steps": 4096}


def test_the_interval_of_a_few_runs_is_students():
    assert mean_of_few([1, 2, 3]) == pytest.approx((2, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), abs=2e-3)
    assert mean_of_few([0, 1] * 5)[2] == pytest.approx(0.5 + 2.262 / 6, abs=1e-3)


def test_seeds_give_a_mean_with_an_interval_and_one_plot(cli, page):
    code, said, _ = cli("train", "quickstart", "--seeds", 2, "--out", "<b>two", *sets(SHORT))
    assert code == 0 and "95% interval" in said and "over 2 seeds" in said
    more = cartonist.train("quickstart", "<b>two", settings=SHORT, seeds=3, resume=True)
    assert [run.name for run in more.runs] == ["seed-0", "seed-1", "seed-2"] and len(set(more.curves)) == 3
    assert more.interval[0] < more.fill < more.interval[1]
    assert more.fill == pytest.approx(sum(curve[-1][1] for curve in more.curves) / 3)
    assert len({own.baselines["dblf"] for own in map(cartonist.Trained.of, more.runs)}) == 1, "all on the same orders"
    assert cli("compare", "<b>two", "<b>two/seed-0", "-o", "curves.html")[0] == 0
    page.goto(Path("curves.html").resolve().as_uri())
    assert page.locator(".legendtext").all_text_contents() == ["<b>two", "<b>two/seed-0"]
    assert page.locator(".scatterlayer .trace").count() == 4
    assert cli("compare", "nowhere")[0] == cli("export", "<b>two", "-o", "p.onnx")[0] == 2


@pytest.mark.parametrize("algorithm", [{"algorithm.name": "shared-baseline"}, TINY_PPO], ids=["shared", "ppo"])
def test_a_notebook_trains_exports_packs_and_animates_online(tmp_path, algorithm):
    config = {"environment": {"id": "Online-v0"}, "data": {"sources": [{"kind": "conveyor"}]}}
    trained = cartonist.train(config, tmp_path / "run", settings=TINY_RUN | algorithm)
    policy = cartonist.export(trained, tmp_path / "online.onnx")
    order = next(generate(Conveyor(cartonist.Carton("bin", 10, 10, 10), (1, 5)), 1, 0, "test"))
    plan = cartonist.pack(order, solver=policy)
    assert trained.interval is None and 0.1 < plan.used <= 1
    assert plan.cartons == cartonist.pack(order, solver="online", settings={"policy": policy}).cartons
    with Image.open(cartonist.animate(plan, tmp_path / "episode.gif", side=96)) as picture:
        assert picture.n_frames > len(plan.cartons[0].items) / 2
