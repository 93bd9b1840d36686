"""The stability rules. The solver and the validator each have their own, and here they are held against each other."""

import random
from dataclasses import replace

import numpy as np
import pytest

from cartonist import Carton, InputError, InvalidPlanError, Item, Order, Rules, pack, read_plans, validate, write_plans
from cartonist.datasets.field import ONLINE_TASKS
from cartonist.datasets.generators import generate
from cartonist.envs import OnlineEnv, PlacementEnv
from cartonist.kernels.learning.afterstate.board import MOST_SPACES
from cartonist.kernels.stability.statics import RULE_NUMBERS, new_statics
from cartonist.kernels.tables import new_load
from cartonist.problem import PackedCarton, Placement, Plan
from cartonist.problem.rules import STABILITY_RULES
from cartonist.problem.stability import Rectangle, Unit, first_unstable
from cartonist.problem.units import LENGTH_TICKS
from piles import try_to_add

BIN = Carton("bin", 10, 10, 10)


def is_valid(rule, *units):
    """Each unit is a corner, sides and a weight."""
    items = [Item(str(n), *unit[3:6], weight=unit[6] if len(unit) > 6 else 0) for n, unit in enumerate(units)]
    carton = PackedCarton("bin", 10, 10, 10, tuple(Placement(str(n), *unit[:6]) for n, unit in enumerate(units)))
    try:
        validate(Order("o", items, [BIN]), Plan("o", "feasible", (carton,), rules=Rules(stability=rule)))
    except InvalidPlanError as error:
        assert f"breaks the stability rule {rule}" in str(error)
        return False
    return True


POST, FAR_POST = (0, 0, 0, 1, 2, 1), (4, 0, 0, 1, 2, 1)


@pytest.mark.parametrize(
    ("units", "legal_under"),
    [
        ([(0, 0, 0, 3, 2, 1), (0, 0, 1, 3, 2, 1)], {"stack", "hull", "corners"}),
        ([(0, 0, 0, 3, 2, 1), (0, 0, 1, 4, 2, 1)], {"stack", "hull"}),
        ([(0, 0, 0, 2, 2, 1), (0, 0, 1, 4, 2, 1)], set()),
        ([POST, FAR_POST, (0, 0, 1, 5, 2, 1)], {"stack", "hull"}),
        ([POST, (3, 0, 0, 2, 2, 1), (0, 0, 1, 5, 2, 1)], {"stack", "hull", "corners"}),
        ([(0, 0, 0, 1, 1, 1), (4, 0, 0, 1, 1, 1), (0, 0, 1, 5, 1, 1)], {"stack", "hull"}),
        ([(0, 0, 0, 3, 2, 1), (0, 0, 1, 5, 2, 1, 10), (4, 0, 2, 1, 2, 1, 1)], {"stack", "hull"}),
        ([(0, 0, 0, 3, 2, 1), (0, 0, 1, 5, 2, 1, 10), (4, 0, 2, 1, 2, 1, 3)], {"hull"}),
    ],
    ids=["whole", "overhang", "half", "bridge", "broad bridge", "thin bridge", "light on the end", "heavy on the end"],
)
def test_the_validator_knows_each_rule(units, legal_under):
    assert {rule for rule in STABILITY_RULES if is_valid(rule, *units)} == legal_under


@pytest.mark.parametrize("rule", STABILITY_RULES)
def test_the_kernel_and_the_validator_agree_on_random_drops(rule):
    verdicts = []
    for seed in range(15):
        rng, heights, units = random.Random(seed), np.zeros((8, 8), int), []
        statics, load = new_statics(100), new_load(100, 1, 0, MOST_SPACES)
        statics.terms[:], load.cartons[0, :3] = (RULE_NUMBERS[rule], 1), 8
        for _ in range(100):
            length, width = (rng.randint(1, 2 if len(units) < 15 else 5) for _ in range(2))
            x, y = rng.randint(0, 8 - length), rng.randint(0, 8 - width)
            z, mass = int(heights[x : x + length, y : y + width].max()), rng.choice((1, rng.random()))
            statics.masses[len(units)] = mass
            base = Rectangle(*(LENGTH_TICKS * edge for edge in (x, y, x + length, y + width)))
            verdicts.append(try_to_add(statics, load, (x, y, z, x + length, y + width, z + 1)))
            assert verdicts[-1] == (first_unstable(rule, [*units, Unit(base, z, z + 1, mass)]) is None), seed
            if verdicts[-1]:
                units.append(Unit(base, z, z + 1, mass))
                heights[x : x + length, y : y + width] = z + 1
    assert 0.1 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize("name", ["pct-3", "pct-3c", "gopt", "zhao-rs"])
def test_random_play_keeps_the_rule(name):
    (order,) = generate(ONLINE_TASKS[name], 1, 0, "test")
    env, rng = OnlineEnv([order], features="online-stable"), np.random.default_rng(0)
    for _ in range(10):
        seen, _ = env.reset()
        while legal := int(seen["mask"].sum()):
            assert seen in env.observation_space
            seen, *_ = env.step(rng.integers(legal))
        assert env.plan().rules.stability == order.stability
        validate(order, env.plan())


def test_stack_takes_real_sizes_weights_and_padding(tmp_path):
    rng = random.Random(0)
    items = [
        Item(str(n), *(rng.randint(800, 3000) / 10 for _ in range(3)), weight=rng.randint(0, 9000)) for n in range(200)
    ]
    rules, pallet = Rules(stability="stack", item_padding=0.5), [Carton("pallet", 1200, 800, 1000)]
    plan = pack(items, pallet, solver="online", rules=rules)
    assert plan.used > 0.35
    write_plans(tmp_path / "plans.jsonl", [plan])
    assert read_plans(tmp_path / "plans.jsonl")[0].rules == rules
    free = pack(items, pallet, solver="online:policy=dblf", rules=replace(rules, stability=None))
    with pytest.raises(InvalidPlanError, match="breaks the stability rule stack"):
        validate(Order("order", items, pallet), replace(free, rules=rules))


@pytest.mark.parametrize("solver", ["auto", "policy", "dblf", "cpsat"])
def test_a_solver_that_cannot_keep_a_rule_refuses(solver):
    with pytest.raises(InputError, match="only the solver online"):
        pack([Item("a", 1, 1, 1)], [BIN], solver=solver, rules=Rules(stability="hull"))


def test_an_offline_environment_refuses_too():
    with pytest.raises(InputError, match="Online-v0"):
        PlacementEnv(rules=Rules(stability="stack"))


def test_the_rules_on_cells_refuse_sizes_that_are_not_whole():
    with pytest.raises(InputError, match="must be whole numbers"):
        pack([Item("a", 1.5, 1, 1)], [BIN], solver="online", rules=Rules(stability="corners"))
