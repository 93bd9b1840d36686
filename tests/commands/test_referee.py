"""Several solvers, runs and seeds in one benchmark, and the files for a paper."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pypdfium2
import pytest

import cartonist
from cartonist.benchmarking import paper
from cartonist.benchmarking.contestants import Entrant
from cartonist.benchmarking.intervals import Sample
from cartonist.evaluation.statistics import t_quantile
from helpers import TINY_RUN

DBLF = "online:policy=dblf"
TINY_ONLINE = {"environment": {"id": "Online-v0"}, "algorithm": {"name": "shared-baseline"}}


def table(folder="out"):
    return list(csv.DictReader(Path(folder, "table.csv").read_text().splitlines()))


def used(solver, orders):
    return 100 * np.array([plan.used for plan in cartonist.pack_all(orders, solver=solver)])


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    return cartonist.train(TINY_ONLINE, tmp_path_factory.mktemp("runs") / "tiny", settings=TINY_RUN, seeds=2).path


def test_solvers_are_paired_on_the_sequences_that_generate_gives(cli):
    words = ["--solver", "Ours=online", "--solver", DBLF, "--baseline", DBLF, "--out", "out"]
    code, out, _ = cli("benchmark", "gopt", "-n", 30, "--seed", 2, *words)
    orders = cartonist.generate("gopt", 30, seed=2)
    gains = used("online", orders) - used(DBLF, orders)
    ours, fixed = table()
    assert code == 0 and f"+{gains.mean():.2f} (" in out and "paired by order" in out
    assert (ours["solver"], ours["baseline"], fixed["difference"]) == ("Ours", DBLF, "")
    assert float(ours["difference"]) == pytest.approx(gains.mean())
    width = float(ours["difference_high"]) - float(ours["difference_low"])
    assert width == pytest.approx(2 * 1.96 * gains.std() / 30**0.5, rel=0.1)


def test_one_solver_keeps_its_keys_and_its_figure(cli):
    line = json.loads(cli("benchmark", "gopt", "-n", 20, "--solver", DBLF, "--format", "jsonl")[1])
    assert " ".join(line) == "task solver orders score mean low high proven seconds published source notes"
    assert line["mean"] == pytest.approx(61.335)


def test_a_folder_of_seeds_has_students_interval(seeds, tmp_path):
    fixed, ours = cartonist.benchmark("gopt", {"Fixed": DBLF, "Ours": seeds}, count=8)
    orders = cartonist.generate("gopt", 8)
    policies = [cartonist.export(seeds / f"seed-{seed}", tmp_path / f"{seed}.onnx") for seed in (0, 1)]
    first, second = (used(policy, orders).mean() for policy in policies)
    reach = 12.706 * abs(first - second) / 2
    assert reach > 0 and (ours["seeds"], ours["method"], ours["difference_method"]) == (2, "seeds", "seeds")
    assert ours["high"] == pytest.approx((first + second) / 2 + reach, rel=1e-3)
    assert ours["difference_low"] == pytest.approx(ours["low"] - fixed["mean"])


def test_a_run_is_exported_once_and_again_when_its_checkpoint_changes(cli, seeds):
    shutil.copytree(seeds / "seed-0", "run")
    words = ["benchmark", "gopt", "-n", 8, "--solver", "run", "--out", "out"]
    assert "Exporting" in cli(*words)[2] and "Exporting" not in cli(*words)[2]
    assert "Exporting" in cli(*words, "--fresh")[2]
    before = table()[0]["mean"]
    shutil.copy(seeds / "seed-1/checkpoints/best.npz", "run/checkpoints/best.npz")
    assert "Exporting" in cli(*words)[2]
    (expected,) = cartonist.benchmark("gopt", seeds / "seed-1", count=8)
    assert float(table()[0]["mean"]) == expected["mean"] != float(before)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["jumanji", "gopt", "--solver", "online", "--solver", "Rule=dblf"], "Rule: gopt is an online task"),
        (["mpv", "--solver", "dblf", "--solver", "online"], "stops after one carton"),
        (["strip-20", "--solver", "online"], "stops after one carton"),
        (["gopt", "--solver", "A=online", "--solver", f"A={DBLF}"], "two solvers have the label 'A'"),
        (["gopt", "--solver", "online", "--baseline", "onlin"], "did you mean 'online'"),
        (["gopt", "--solver", "."], "is not a run folder"),
        (["gopt", "--solver", "A="], "LABEL=SOLVER"),
    ],
)
def test_a_bad_row_is_refused_before_anything_runs(cli, words, message):
    code, out, error = cli("benchmark", *words, "--out", "out")
    assert (code, out) == (2, "") and message in error and not Path("out/journal").exists()


def test_an_offline_run_is_scored_offline_and_refused_online(cli):
    cartonist.train("quickstart", "run", settings=TINY_RUN)
    words = ["-n", 2, "--solver", "dblf", "--solver", "run:rollouts=2", "--out", "out"]
    code, out, _ = cli("benchmark", "mpv", *words)
    assert code == 0 and "9,771" not in out, "a total over 320 problems does not stand beside one over 2"
    assert table()[0]["published"] == ""
    policy = cartonist.export("run", "policy.onnx")
    plans = cartonist.pack_all(cartonist.generate("mpv", 2), solver=f"{policy}:rollouts=2")
    assert float(table()[1]["mean"]) == sum(len(plan.cartons) for plan in plans)
    assert "run: gopt is an online task, and its policy would" in cli("benchmark", "gopt", "--solver", "run")[2]


def test_a_crash_is_no_win_where_fewest_cartons_win():
    first, second = cartonist.generate("mpv", 2)

    @cartonist.plugins.register("test-crash-on-second")
    class CrashOnSecond(cartonist.plugins.Solver):
        def pack(self, order, cartons, rules, budget):
            assert order.id != second.id
            return cartonist.pack(order, cartons, solver="dblf").cartons

    _, crashing = cartonist.benchmark("mpv", ["dblf", "test-crash-on-second"], count=2)
    assert crashing["mean"] == len(cartonist.pack(first, solver="dblf").cartons) + second.units
    assert crashing["difference"] > 0


def test_an_evaluation_of_a_task_packs_the_benchmarks_sequences(write):
    (evaluated,) = cartonist.evaluate(write("e.yaml", "{orders: {kind: gopt}, count: 5}"), [DBLF])
    assert evaluated["used_percent"] == pytest.approx(cartonist.benchmark("gopt", DBLF, count=5)[0]["mean"])


def test_a_label_is_told_from_settings_and_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lr=0.1").mkdir()
    assert Entrant.parse(DBLF) == (DBLF, DBLF) and Entrant.parse("lr=0.1") == ("lr=0.1", "lr=0.1")
    assert Entrant.parse(f"Rule (k=1)={DBLF}") == ("Rule (k=1)", DBLF)
    assert Entrant.parse("PPO: fast=lr=0.1") == ("PPO: fast", "lr=0.1")


def test_a_label_stays_text_in_every_file(tmp_path):
    label = r"=a_b & $\x$ 5% |<i>"
    cartonist.benchmark("zhao-rs", {"Ours": "online", label: DBLF}, count=5, out=tmp_path)
    assert [(row["solver"], row["published"]) for row in table(tmp_path)] == [("Ours", "53.1"), (f"'{label}", "53.1")]
    assert r"| =a\_b \& \$\\x\$ 5% \|\<i\> |" in (tmp_path / "table.md").read_text()
    latex = (tmp_path / "table.tex").read_text()
    assert r"& =a\_b \& \$\textbackslash{}x\$ 5\% \textbar{}\textless{}i\textgreater{} &" in latex and "& $-$" in latex
    assert label in pypdfium2.PdfDocument(tmp_path / "figure.pdf")[0].get_textpage().get_text_range()
    assert "<svg" in (tmp_path / "figure.svg").read_text()


def test_without_matplotlib_the_tables_are_still_written(cli, monkeypatch):
    monkeypatch.setattr(paper, "find_spec", lambda name: None)
    code, _, error = cli("benchmark", "gopt", "-n", 2, "--out", "out")
    assert code == 0 and "cartonist[train]" in error and table() and not Path("out/figure.pdf").exists()


def test_the_function_is_not_shadowed_and_names_need_no_torch():
    program = (
        "import sys, cartonist, cartonist.benchmarking.api\n"
        "assert cartonist.benchmark('gopt', count=1)[0]['solver'] == 'online' and 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def of_scores(scores, seeds):
    return Sample(np.array(scores, float)[:, None], tuple(seeds))


def test_intervals_over_seeds_have_their_known_values():
    assert [t_quantile(degrees) for degrees in (1, 2, 30)] == pytest.approx([12.706, 4.303, 2.042], abs=2e-3)
    paired = of_scores([11, 22, 33], (0, 1, 2)).over(of_scores([30, 20, 10], (2, 1, 0)))
    assert paired.method == "paired-seeds" and paired.estimate.high == pytest.approx(2 + 4.303 / 3**0.5, abs=2e-3)
    # Equal sizes and variances give Welch's test 4 degrees of freedom.
    unpaired = of_scores([4, 5, 6], (0, 1, 2)).over(of_scores([1, 2, 3], (3, 4, 5)))
    assert unpaired.estimate.high == pytest.approx(3 + 2.776 * (2 / 3) ** 0.5, abs=2e-3)
    against_seeds = of_scores([5], [None]).over(of_scores([1, 2, 3], (0, 1, 2)))
    assert against_seeds.estimate.low == pytest.approx(3 - 4.303 / 3**0.5, abs=2e-3)


def test_welchs_interval_covers_the_truth_with_unlike_samples():
    rng = np.random.default_rng(0)
    estimates = [
        of_scores(rng.normal(1, 3, 4), range(4)).over(of_scores(rng.normal(0, 1, 8), range(8))).estimate
        for _ in range(1000)
    ]
    assert np.mean([low <= 1 <= high for _, low, high in estimates]) == pytest.approx(0.95, abs=0.02)


def test_totals_on_published_problems_differ_exactly():
    first, second = (Sample(np.array([row]), (None,), is_total=True, are_published=True) for row in ([3, 5], [2, 2]))
    assert first.over(second) == ((4, 4, 4), "exact")
