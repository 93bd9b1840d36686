"""What was stored keeps opening. The samples in tests/data/format-* must never be regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from cartonist import (
    Carton,
    InputError,
    Item,
    Order,
    Rules,
    pack_all,
    read_cartons,
    read_orders,
    read_plans,
    read_rates,
    read_shop,
    validate,
)
from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.networks.base import scorer_of
from cartonist.envs import PlacementEnv
from cartonist.solvers.instance import Instance
from cartonist.solvers.policy.beam_search import BeamSearch
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.solver import PolicySettings, solver_of
from cartonist.solvers.running.packer import Packer
from cartonist.solvers.running.terms import Terms
from cartonist.training.export import network_of
from helpers import ROOT

SAMPLES = ROOT / "tests" / "data" / "format-1"
SECOND = SAMPLES.with_name("format-2")
THIRD = SAMPLES.with_name("format-3")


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
    solver = solver_of(network.view, scorer_of(network, config.algorithm.logit_scale), None, PolicySettings())
    assert [plan.cartons for plan in Packer(name, solver).pack_all(orders, Terms(cartons))] == stored


def afterstates():
    """What a policy of format 2 is shown along two fixed episodes, and what its value network first expects of them."""
    sides = [(41, 30, 17), (33, 33, 12), (52, 11, 19), (23, 21, 20), (30, 14, 9)]
    items = [Item(str(n), *own, 2, weight=n, upright=n == 1, fragile=n == 4) for n, own in enumerate(sides)]
    cartons = [Carton("a", 73, 51, 38, max_weight=15), Carton("b", 60, 44, 35)]
    policy, rows, outlooks = PolicyFile(SECOND / "policy.onnx"), [], []
    for order, rules in (
        (Order("free", items[:4], cartons), Rules()),
        (Order("o", items, cartons), Rules(min_support=0.6)),
    ):
        env = PlacementEnv(rules=rules, features="afterstate", offered_items=3, max_candidates=48)
        seen, _ = env.reset(options={"order": order, "cartons": ["a", "b"]})
        while legal := int(seen["mask"].sum()):
            rows.append(seen["candidates"].reshape(48, -1)[:legal])
            seen, *_ = env.step(7 * len(rows) % legal)
        outlooks.append(BeamSearch(policy.in_kernel, Instance(order, cartons, rules=rules)).predict_missing((1, 0)))
    return {"features": np.concatenate(rows), "outlooks": np.array(outlooks)}


def test_the_afterstate_features_and_the_value_network_keep_their_meaning():
    stored = np.load(SECOND / "afterstates.npz")
    for name, values in afterstates().items():
        np.testing.assert_allclose(values, stored[name], atol=2e-3)


def test_an_online_policy_still_makes_its_stored_plans():
    plans = pack_all(read_orders(THIRD / "orders.jsonl"), solver="online", settings={"policy": THIRD / "policy.onnx"})
    assert [plan.cartons for plan in plans] == [plan.cartons for plan in read_plans(THIRD / "plans.jsonl")]


def test_an_online_policy_that_keeps_a_stability_rule_still_makes_its_stored_plans():
    fourth = SAMPLES.with_name("format-4")
    plans = pack_all(read_orders(fourth / "orders.jsonl"), solver="online", settings={"policy": fourth / "policy.onnx"})
    assert [plan.cartons for plan in plans] == [plan.cartons for plan in read_plans(fourth / "plans.jsonl")]


@pytest.mark.parametrize("name", ["attention", "height-map"])
def test_a_policy_that_names_its_observation_still_makes_its_stored_plans(name):
    fifth = SAMPLES.with_name("format-5")
    plans = pack_all(read_orders(fifth / "orders.jsonl"), solver=fifth / f"{name}.onnx")
    assert [plan.cartons for plan in plans] == [plan.cartons for plan in read_plans(fifth / f"{name}.jsonl")]


def test_stored_rates_still_give_the_stored_postage():
    rates = read_rates(THIRD / "rates.yaml")
    for own in (carton for plan in read_plans(THIRD / "priced-plans.jsonl") for carton in plan.cartons):
        quote = rates.quote((own.length, own.width, own.height), own.weight)
        assert (quote.service, float(quote.postage)) == (own.service, own.postage)


def test_a_shared_baseline_run_resumes(cli):
    shutil.copytree(SECOND / "run", "run")
    assert cli("train", "run/config.yaml", "--out", "run", "--resume")[0] == 0
    assert [point[0] >= 2000 for point in json.loads(Path("run/run.json").read_text())["curve"]] == [False, False, True]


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


def test_stored_plans_of_soft_goods_are_read_whole():
    folder = SAMPLES.with_name("format-plans-2")
    orders, plans = (
        read_orders(folder / "orders.csv", products=folder / "products.csv"),
        read_plans(folder / "plans.jsonl"),
    )
    for order, plan in zip(orders, plans, strict=True):
        validate(order, plan, read_cartons(folder / "cartons.csv"))
    assert any(unit.folds for plan in plans for carton in plan.cartons for unit in carton.items)


def test_stored_plans_of_pallets_are_read_whole_and_their_policy_still_makes_them():
    folder = SAMPLES.with_name("format-plans-3")
    orders, stored = read_orders(folder / "orders.jsonl"), read_plans(folder / "plans.jsonl")
    for order, plan in zip(orders, stored, strict=True):
        validate(order, plan)
    assert {(pallet.kind, pallet.max_height, pallet.tilt >= 9) for pallet in stored[0].cartons} == {
        ("pallet", 900, True)
    }
    plans = pack_all(orders, solver=folder / "policy.onnx")
    assert [plan.cartons for plan in plans] == [plan.cartons for plan in stored]


def test_a_newer_plan_is_refused(write):
    with pytest.raises(InputError, match=r"line 1: .*format 4 is newer"):
        read_plans(write("plans.jsonl", '{"format": 4}'))


def test_a_shop_file_of_format_1_is_read_whole():
    shop = read_shop(Path(__file__).parent / "data" / "format-shop-1" / "shop.yaml")
    (order,) = read_orders(shop=shop)
    assert order == Order("A1", [Item("MUG", 120, 95, 105, 2, weight=380), Item("TEA", 160, 80, 60, weight=270)])
    assert shop.cartons[0] == Carton("S", 220, 160, 120) and shop.rules == Rules(min_support=0.5) and shop.rates
    assert (shop.settings.objective, shop.settings.max_cartons) == ("fewest", 2)
