"""The examples in examples/plugins, as their own first lines say to run them."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from cartonist import Carton, Item, Order, pack, read_orders, read_plans
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.onnx_files import OnnxModel
from helpers import COMMAND, EXAMPLES, TINY_PPO, TINY_RUN, sets

PLUGINS = EXAMPLES / "plugins"


def command_of(name):
    line = next(own for own in (PLUGINS / f"{name}.py").read_text().splitlines() if own.startswith("cartonist "))
    return [word.replace("examples/", f"{EXAMPLES}/") for word in shlex.split(line)[1:]]


def curve(folder):
    return [point[1] for point in json.loads(Path(folder, "run.json").read_text())["curve"]]


def test_a_solver_runs_in_workers_too(cli):
    assert cli(*command_of("solver"), "--jobs", 2, "-o", "plans.jsonl")[0] == 0
    piles = [carton for plan in read_plans("plans.jsonl") for carton in plan.cartons]
    assert len(piles) > 50 and {unit[1:3] for pile in piles for unit in pile.items} == {(0, 0)}


def test_a_generator_makes_orders_by_its_settings(cli):
    assert cli(*command_of("generator"), "-n", 50, "-o", "books.jsonl")[0] == 0
    assert 12 < max(len(order.items) for order in read_orders("books.jsonl")) <= 20
    code, _, error = cli(*command_of("generator"), "--set", "mots=3")
    assert code == 2 and "did you mean 'most'" in error


def test_a_network_trains_and_its_export_needs_no_plug_in(cli):
    assert cli(*command_of("network"), "--out", "run", *sets(TINY_RUN | TINY_PPO))[0] == 0
    assert cli("export", "run", "-o", "own.onnx", "--plugin", PLUGINS / "network.py")[0] == 0
    packed = subprocess.run([*COMMAND, "pack", EXAMPLES / "orders.csv", "--solver", "own.onnx"], capture_output=True)
    assert packed.returncode == 0
    refused = subprocess.run([*COMMAND, "export", "run", "-o", "other.onnx"], capture_output=True, text=True)
    assert refused.returncode == 2 and "unknown network 'deep-sets'" in refused.stderr and "--plugin" in refused.stderr


def test_an_algorithm_learns_and_is_exported(cli):
    longer = {"steps": 15_000, "data.orders": 300, "data.held_out": 60}
    assert cli(*command_of("algorithm"), "--out", "run", *sets(TINY_RUN | longer))[0] == 0
    assert curve("run")[-1] > json.loads(Path("run/run.json").read_text())["baselines"]["dblf"]
    assert cli("export", "run", "-o", "own.onnx", "--plugin", PLUGINS / "algorithm.py")[0] == 0


def test_the_examples_that_read_the_state_are_short():
    assert (
        max(len((PLUGINS / f"{name}.py").read_text().splitlines()) for name in ("observation", "constraint", "agent"))
        <= 30
    )


def test_an_observation_is_tuned_trained_exported_and_packs(cli, write):
    plugin = ["--plugin", PLUGINS / "observation.py"]
    fixed = TINY_RUN | {"environment.observation": {"name": "trapped"}, "algorithm.batch_size": 64}
    study = {"train": "online", "fixed": fixed, "space": {"environment.observation.cells": [2, 3]}}
    assert "1 complete" in cli("tune", write("s.yaml", json.dumps(study)), "--trials", 1, *plugin)[2]
    longer = {"steps": 12_000, "data.orders": 200, "data.held_out": 40, "algorithm.batch_size": 512}
    assert cli("train", "online", "--out", "run", *plugin, *sets(fixed | longer | {"environment.buffer": 1}))[0] == 0
    assert curve("run")[-1] > curve("run")[0] + 0.05
    code, _, said = cli("export", "run", "-o", "mine.onnx", *plugin)
    assert code == 0 and "other values" not in said
    columns = json.loads(OnnxModel(Path("mine.onnx").read_bytes()).metadata["cartonist.columns"])
    assert columns == {"candidates": ["x", "y", "z", "length", "width", "height", "mean_gap_beneath"]}
    assert PolicyFile("mine.onnx").card.format == 5
    assert cli("generate", "gopt", "-n", 5, "-o", "gopt.jsonl")[0] == 0
    assert cli("pack", "gopt.jsonl", "--solver", "mine.onnx", "-o", "plans.jsonl", "--jobs", 2, *plugin)[0] == 0
    scored = cli("benchmark", "gopt", "-n", 5, "--solver", "mine.onnx", "--format", "jsonl", *plugin)[1]
    assert json.loads(scored)["mean"] == pytest.approx(20 * sum(plan.used for plan in read_plans("plans.jsonl")))
    edited = write("edited.py", (PLUGINS / "observation.py").read_text().replace("z - volume", "z + volume"))
    words = [*COMMAND, "pack", "gopt.jsonl", "--solver", "mine.onnx", "--plugin", edited]
    assert "gives other values than it did" in subprocess.run(words, capture_output=True, text=True).stderr
    refused = subprocess.run([*COMMAND, "pack", "gopt.jsonl", "--solver", "mine.onnx"], capture_output=True, text=True)
    assert (
        refused.returncode == 2 and "unknown observation 'trapped'" in refused.stderr and "--plugin" in refused.stderr
    )


@pytest.mark.parametrize("start", ["policy", "online"])
def test_a_policy_that_is_trained_under_a_constraint_keeps_it_in_its_plans(cli, write, start):
    plugin = ["--plugin", PLUGINS / "constraint.py"]
    config = {"start_from": start, "environment": {"constraints": [{"name": "on-heavier", "share": 1}]}}
    assert (
        cli("train", write("c.yaml", json.dumps(config)), "--out", "run", *sets(TINY_RUN | TINY_PPO), *plugin)[0] == 0
    )
    assert cli("export", "run", "-o", "mine.onnx", *plugin)[0] == 0
    slabs = [Item(f"weighs-{weight}", 10, 10, 2, weight=weight, upright=True) for weight in (5, 9, 7, 1)]
    plan = pack(Order("o", slabs, [Carton("bin", 10, 10, 10)]), solver="mine.onnx")
    piles = [[int(unit.sku[-1]) for unit in carton.items] for carton in plan.cartons]
    assert max(map(len, piles)) > 1 and all(pile == sorted(pile, reverse=True) for pile in piles)
    assert "cannot be distilled" in cli("export", "run", "-o", "guide.onnx", "--distil", *plugin)[2]


def test_a_run_is_tuned_under_a_constraint_and_its_policy_notices_when_that_is_edited(cli, write):
    plugin = ["--plugin", PLUGINS / "constraint.py"]
    fixed = TINY_RUN | {"environment.constraints": ["on-heavier"], "algorithm.batch_size": 64}
    study = {"train": "online", "fixed": fixed, "space": {"algorithm.rollouts": [2]}}
    assert "1 complete" in cli("tune", write("s.yaml", json.dumps(study)), "--trials", 1, "--out", "study", *plugin)[2]
    assert cli("export", "study/trials/0", "-o", "mine.onnx", *plugin)[0] == 0
    assert cli("generate", "gopt", "-n", 1, "-o", "gopt.jsonl")[0] == 0
    source = (PLUGINS / "constraint.py").read_text()
    for old, new, warnings in (("# (episodes", "# Shape: (episodes", 0), (">= self.share", "> self.share", 1)):
        words = [
            *COMMAND,
            "pack",
            "gopt.jsonl",
            "--solver",
            "mine.onnx",
            "--plugin",
            write("e.py", source.replace(old, new)),
        ]
        assert (
            subprocess.run(words, capture_output=True, text=True, check=True).stderr.count("has been edited")
            == warnings
        )


def test_a_constraint_costs_fill_and_an_agent_is_scored_and_tuned(cli, write):
    constrained, free = (
        json.loads(cli(*words, "--format", "jsonl")[1])["mean"]
        for words in (command_of("constraint"), ["benchmark", "pct-3", "-n", 20])
    )
    assert 5 < constrained < free - 5
    scores = [json.loads(line)["mean"] for line in cli(*command_of("agent"), "--format", "jsonl")[1].splitlines()]
    assert len(scores) == 2 and min(scores) > 50
    for kind in ("gopt", "perfect-fit"):
        data = {"sources": [{"kind": kind}], "held_out": 8}
        study = write(f"{kind}.yaml", json.dumps({"solver": "lowest", "space": {"corner_weight": [0.1]}, "data": data}))
        said = cli("tune", study, "--trials", 1, "--plugin", PLUGINS / "agent.py")[1]
        assert 40 < float(re.search(r"held-out fill ([\d.]+)%", said)[1]) < 95


def test_a_network_may_mask_with_any_value_use_dropout_and_take_a_name_that_was_once_free(cli, write):
    source = """
import torch
from cartonist import plugins

class Masking(plugins.SetNetwork):
    def encode(self, features, rows, seen):
        hidden = torch.nn.functional.dropout(super().encode(features, rows, seen), 0.3, self.training)
        half = hidden.shape[-1] // 2
        return torch.cat([hidden[..., :half], rows.spread(rows.mean(hidden))[..., :half]], -1)

    def logits(self, seen):
        return self(seen)[0].clamp(min=-1e4)

    def forward(self, seen):
        logits, values = super().forward(seen)
        return torch.where(seen["mask"] > 0, logits, float("-inf")), values

@plugins.register("attention")
class Settings(plugins.Network):
    def build(self, view):
        return Masking(view, self)
"""
    script = f"""
import cartonist
cartonist.plugins.load(["masking.py"])
settings = {TINY_RUN | TINY_PPO | {"network.kind": "attention"}}
policy = cartonist.export(cartonist.train("ppo/quickstart", "run", settings=settings), "mine.onnx", checkpoint="last")
assert not cartonist.pack([cartonist.Item("a", 9, 9, 9, 3)], [cartonist.Carton("c", 30, 9, 9)], solver=policy).unpacked
"""
    write("masking.py", source)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_faulty_network_is_explained_and_a_plug_in_imports_its_neighbour(cli, write):
    write("key_names.py", "KEY = 'heights'")
    source = """from cartonist import plugins
from key_names import KEY
class Faulty(plugins.SetNetwork):
    def encode(self, features, rows, seen):
        return seen[KEY]
@plugins.register("test-faulty-network")
class Settings(plugins.Network):
    def build(self, view):
        return Faulty(view, self)
"""
    words = ["--plugin", write("faulty.py", source), "--set", "network.kind=test-faulty-network", *sets(TINY_RUN)]
    code, _, error = cli("train", "height-map", *words)
    assert (
        code == 2
        and "faulty.py, line 5" in error
        and "KeyError: 'heights'" in error
        and "height_map (1, 10, 10)" in error
    )


def test_a_reward_changes_what_is_learnt(cli):
    short = sets(TINY_RUN | {"steps": 4096, "algorithm.workers": 1})
    for name, penalty in (("a", 0), ("b", 0), ("c", 5)):
        own = ["--set", f"environment.reward={{name: low, penalty: {penalty}}}"]
        assert cli(*command_of("reward"), *own, "--out", name, *short)[0] == 0
        assert cli("export", name, "--checkpoint", "last", "-o", f"{name}.onnx")[0] == 0
    first, again, other = (PolicyFile(Path(f"{name}.onnx")).weights.policy[0][0] for name in "abc")
    assert (first == again).all() and (first != other).any()


def test_a_callback_ends_the_run(cli):
    goal = ["--set", "callbacks=[{name: goal, fill: 0.01}]"]
    assert cli(*command_of("callback"), *goal, "--out", "run", *sets(TINY_RUN | {"steps": 10**9}))[0] == 0
    assert len(curve("run")) == 1 and json.loads(Path("run/run.json").read_text())["finished"]


def test_an_installed_package_needs_no_flag(tmp_path):
    (tmp_path / "piles-1.dist-info").mkdir()
    (tmp_path / "piles-1.dist-info/METADATA").write_text("Name: piles\nVersion: 1\n")
    (tmp_path / "piles-1.dist-info/entry_points.txt").write_text("[cartonist.plugins]\npiles = piles\n")
    (tmp_path / "piles.py").write_text((PLUGINS / "solver.py").read_text())
    words = [*COMMAND, "pack", EXAMPLES / "orders.csv", "--solver", "pile", "--format", "jsonl"]
    done = subprocess.run(words, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True)
    assert '"solver":"pile"' in done.stdout


def test_a_config_cannot_import_code(cli, write, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    write("evil.py", "open('imported', 'w')")
    for text in ("network: {kind: evil}", "network: {kind: evil.py}", "callbacks: [evil.Thing]", "plugin: evil.py"):
        assert cli("train", write("run.yaml", text))[0] == 2
    assert not Path("imported").exists()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ny = 1 / 0", "own.py, line 2: the plug-in failed: ZeroDivisionError"),
        ("def (", "own.py, line 1: the plug-in failed: SyntaxError"),
        ("from cartonist import plugins\n@plugins.register('auto')\nclass A(plugins.Solver): ...", "'auto' is taken"),
    ],
)
def test_a_broken_plug_in_is_named(cli, write, source, message):
    code, _, error = cli("parts", "--plugin", write("own.py", source))
    assert code == 2 and message in error
