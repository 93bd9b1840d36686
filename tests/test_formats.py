"""What was stored in format 1 keeps opening. The samples in tests/data/format-1 must never be regenerated."""

import json
import shutil
from pathlib import Path

import pytest

from cartonist import InputError, Rules, pack_all, read_cartons, read_orders, read_plans
from helpers import ROOT

SAMPLES = ROOT / "tests" / "data" / "format-1"


def test_an_exported_policy_still_makes_its_stored_plans():
    stored = read_plans(SAMPLES / "plans.jsonl")
    orders, cartons = read_orders(SAMPLES / "orders.csv"), read_cartons(SAMPLES / "cartons.csv")
    plans = pack_all(orders, cartons, solver=SAMPLES / "policy.onnx", rules=Rules(wall_padding=1))
    assert [(plan.cartons, plan.rules) for plan in plans] == [(plan.cartons, plan.rules) for plan in stored]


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
