"""What was stored in format 1 keeps opening. The samples in tests/data/format-1 must never be regenerated."""

import json
import shutil
from pathlib import Path

import pytest

from cartonist import InputError, Rules, pack_all, read_cartons, read_orders, read_plans
from cartonist.agents.algorithms import logit_scale
from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.policies import scorer_of
from cartonist.solvers.packer import Packer
from cartonist.solvers.policy.solver import PolicySettings, ScorerSolver
from cartonist.solvers.terms import Terms
from cartonist.training.export import network_of
from helpers import ROOT

SAMPLES = ROOT / "tests" / "data" / "format-1"


def test_an_exported_policy_still_makes_its_stored_plans():
    stored = read_plans(SAMPLES / "plans.jsonl")
    orders, cartons = read_orders(SAMPLES / "orders.csv"), read_cartons(SAMPLES / "cartons.csv")
    plans = pack_all(orders, cartons, solver=SAMPLES / "policy.onnx", rules=Rules(wall_padding=1))
    assert [(plan.cartons, plan.rules) for plan in plans] == [(plan.cartons, plan.rules) for plan in stored]


@pytest.mark.parametrize("name", ["lookahead-transformer", "voxel-cnn", "pick-pointer-dqn", "nudge-flat"])
def test_every_view_and_network_still_makes_its_stored_plans(name):
    stored = [plan.cartons for plan in read_plans(SAMPLES / "agents" / f"{name}.jsonl")]
    orders, cartons = read_orders(SAMPLES / "orders.csv")[:6], read_cartons(SAMPLES / "cartons.csv")
    assert [plan.cartons for plan in pack_all(orders, cartons, solver=SAMPLES / "agents" / f"{name}.onnx")] == stored
    network, config = network_of(Checkpoint.read(SAMPLES / "agents" / f"{name}.npz"))
    solver = ScorerSolver(network.view, scorer_of(network, logit_scale(config.algorithm)), PolicySettings())
    assert [plan.cartons for plan in Packer(name, solver).pack_all(orders, Terms(cartons))] == stored


def test_an_evaluation_runs_and_its_tables_keep_their_columns(cli):
    assert "stored" in cli("evaluate", SAMPLES / "evaluation.yaml", "--out", ".")[1]
    for name in ("results.csv", "summary.csv"):
        assert Path(name).read_text().startswith((SAMPLES / name).read_text().splitlines()[0])


def test_a_run_resumes(cli):
    shutil.copytree(SAMPLES / "run", "run")
    assert cli("train", "run/config.yaml", "--out", "run", "--resume")[0] == 0
    before, after = (json.loads(path.read_text())["curve"] for path in (SAMPLES / "run/run.json", Path("run/run.json")))
    assert after[: len(before)] == before and after[-1][0] == 256


def test_a_study_continues(cli):
    shutil.copytree(SAMPLES / "study", "study")
    assert "3 complete" in cli("tune", SAMPLES / "study.yaml", "--out", "study", "--trials", 3)[2]
    assert Path("study/study.journal").read_text().startswith((SAMPLES / "study/study.journal").read_text())


def test_a_newer_plan_is_refused(write):
    with pytest.raises(InputError, match=r"line 1: .*format 2 is newer"):
        read_plans(write("plans.jsonl", '{"format": 2}'))
