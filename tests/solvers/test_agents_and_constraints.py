"""Agents and constraints in solvers."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import cartonist
from cartonist import Carton, InputError, Item, Order, Rules, pack, pack_all, plugins
from cartonist.envs import PlacementEnv
from cartonist.kernels.learning.episodes import keep_moves
from cartonist.settings.bundled import shipped_policy
from cartonist.solvers.policy import episodes
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.packer import Packer
from helpers import ruled_order

SEQUENCES = [*cartonist.generate("gopt", 5), *cartonist.generate("pct-2c", 5), *cartonist.generate("zhao-rs", 5)]
chosen_boxes = []


@plugins.register("test-last")
class Last(plugins.Agent):
    def choose(self, state):
        chosen = state.mask.sum(axis=1) - 1
        chosen_boxes.extend(map(tuple, state.moves[np.arange(len(state)), chosen]))
        return chosen


@plugins.register("test-anything")
class Anything(plugins.Constraint):
    def allows(self, state):
        return state.mask


@plugins.register("test-floor")
class Floor(plugins.Constraint):
    def allows(self, state):
        return state.moves[:, :, 2] == 0


def units(plan):
    return [unit for carton in plan.cartons for unit in carton.items]


@pytest.mark.parametrize("solver", ["online", "online:buffer=3", "online:policy=dblf", "online:policy=dblf:buffer=2"])
def test_a_constraint_that_forbids_nothing_changes_no_plan(solver):
    """So the kernel's deepest-bottom-left is its NumPy twin's, and a policy is the same in ONNX Runtime."""
    free, constrained = (pack_all(SEQUENCES, solver=solver + more) for more in ("", ":constraints=test-anything"))
    assert [plan.cartons for plan in free] == [plan.cartons for plan in constrained]


@pytest.mark.parametrize("solver", ["online", "online:policy=dblf", "online:constraints=test-anything"])
def test_a_first_unit_that_covers_the_floor_is_placed(solver):
    assert not pack([Item("tray", 10, 8, 1, fixed=True)], [Carton("bin", 10, 8, 5)], solver=solver).unpacked


@pytest.mark.parametrize(
    "solver", ["online", "policy", "test-last", "test-last:online=true", shipped_policy(former=True)]
)
def test_every_solver_that_takes_a_constraint_keeps_it(solver):
    order = Order("o", [Item("cube", 2, 2, 2, 6)], [Carton("tall", 4, 4, 4)], max_cartons=1)
    assert len(units(pack(order, solver=solver))) == 6
    assert [unit.z for unit in units(pack(order, solver=solver, settings={"constraints": [Floor()]}))] == [0] * 4


def test_an_offline_agents_plans_keep_every_rule_and_its_units_lie_where_it_put_them():
    complete = 0
    for seed in range(60):
        chosen_boxes.clear()
        plan = pack(ruled_order(seed, units=10, side=6), solver="test-last")
        complete += not plan.unpacked
        assert {unit[1:] for unit in units(plan)} <= set(chosen_boxes)
    assert complete > 5


def test_an_agent_that_is_defined_again_runs_its_new_code(tmp_path):
    means = []
    for is_last in (False, True):
        cell = {"plugins": plugins, "__name__": "notebook"}
        body = f"def choose(self, state): return (state.mask.sum(axis=1) - 1) * {is_last}"
        exec(f"@plugins.register('test-cell')\nclass Cell(plugins.Agent):\n    {body}", cell)
        means.append(cartonist.benchmark("gopt", "test-cell", count=3, out=tmp_path)[0]["mean"])
    assert means[0] > means[1] + 5


def test_an_agent_is_online_where_a_task_a_rule_or_its_peers_ask_for_that():
    big_last = Order("o", [Item("small", 1, 1, 1), Item("big", 2, 2, 2), Item("late", 1, 1, 1)], [Carton("c", 2, 2, 2)])
    assert not pack(big_last, solver="test-last").unpacked
    for asked in ({"settings": {"online": True}}, {"settings": {"grid": 1}}, {"rules": Rules(stability="stack")}):
        assert [unit.sku for unit in units(pack(big_last, solver="test-last", **asked))] == ["small"]
    rows = cartonist.evaluate([big_last], {"Policy": "online", "Agent": "test-last"})
    assert [(row["solver"], row["used_percent"]) for row in rows] == [("Policy", 12.5), ("Agent", 12.5)]
    (row,) = cartonist.benchmark(["sar-buffer"], ["test-last"], count=3)
    plans = pack_all(cartonist.generate("sar-buffer", 3), solver="test-last:buffer=5")
    assert row["mean"] == pytest.approx(100 * np.mean([plan.used for plan in plans]))
    with pytest.raises(InputError, match="mix online ones with offline ones"):
        pack(big_last, solver="test-last:online=false:buffer=2")


@pytest.mark.parametrize("kind", ["pct-2", "conveyor"])
def test_an_agent_is_evaluated_and_tuned_online_on_sequences_that_have_no_stability_rule(cli, write, kind):
    config = write("e.yaml", json.dumps({"orders": {"kind": kind}, "count": 4}))
    (row,) = cartonist.evaluate(config, ["test-last"])
    plans = pack_all(cartonist.generate(kind, 4), solver="test-last:online=true")
    assert row["used_percent"] == pytest.approx(100 * np.mean([plan.used for plan in plans]))
    study = {
        "solver": "test-last",
        "space": {"max_candidates": [9]},
        "data": {"sources": [{"kind": kind}], "held_out": 4},
    }
    said = cli("tune", write("s.yaml", json.dumps(study)), "--trials", 1)[1]
    assert 5 < float(re.search(r"held-out fill ([\d.]+)%", said)[1]) < 90


def test_agents_that_complete_no_order_are_compared_by_what_they_use_with_a_warning(caplog):
    first, second = cartonist.evaluate(
        cartonist.generate("pct-2", 2), ["test-last", "test-last:constraints=test-floor"]
    )
    assert second["difference_percent"] == pytest.approx(second["used_percent"] - first["used_percent"])
    assert second["difference_percent"] < -10 and "give it online=true" in caplog.text


def test_deepest_bottom_left_starts_at_the_origin_and_futures_start_as_the_policy_does():
    cube, carton = Item("cube", 3, 3, 3), Carton("bin", 10, 10, 10)
    assert units(pack([cube], [carton], solver="online:policy=dblf"))[0][1:4] == (0, 0, 0)
    for order in SEQUENCES[:6]:
        start = replace(order, items=order.lines[:5])
        assert pack(start, solver="online:futures=2").cartons == pack(start, solver="online").cartons


@pytest.mark.parametrize("solver", ["online:constraints=test-floor", "policy:constraints=test-floor"])
def test_warming_a_constrained_solver_runs_the_kernel_that_constraints_need(solver, monkeypatch):
    calls = []
    monkeypatch.setattr(episodes, "keep_moves", lambda *arguments: calls.append(keep_moves(*arguments)))
    Packer(solver, SolverSpec.parse(solver).build())
    assert calls


def test_an_agent_that_fails_only_on_a_padded_batch_is_reported(caplog):
    @plugins.register("test-unmasked")
    class Unmasked(plugins.Agent):
        def choose(self, state):
            return state.moves[:, :, 2].argmin(axis=1)

    assert len(list(pack_all(SEQUENCES[:5], solver="test-unmasked"))) == 5
    assert "on none alone" in caplog.text and "state.mask does not allow" in caplog.text


def test_a_grid_that_cannot_be_used_is_named():
    with pytest.raises(InputError, match="`grid` must be a whole number"):
        pack(SEQUENCES[0], solver="test-last:grid=0.5")
    with pytest.raises(InputError, match="only the moves of Online-v0 can lie on a grid"):
        PlacementEnv(grid=1)


def test_an_agent_is_shown_no_made_up_order():
    chosen_boxes.clear()
    pack([Item("only", 7, 7, 7)], [Carton("c", 7, 7, 7)], solver="test-last:max_candidates=99")
    assert chosen_boxes == [(0, 0, 0, 7, 7, 7)]


@pytest.mark.parametrize(
    ("name", "choose", "message"),
    [
        ("test-masked", lambda state: state.mask.sum(axis=1), "returned move 1, which state.mask does not allow"),
        ("test-scalar", lambda state: 0, "a whole number for each of the 1 episodes"),
        (
            "test-broken",
            lambda state: 1 / 0,
            r"constraints.py, line \d+: the solver 'test-broken' failed: ZeroDivision",
        ),
    ],
)
def test_a_faulty_agent_is_explained(name, choose, message):
    @plugins.register(name)
    class Faulty(plugins.Agent):
        def choose(self, state):
            return choose(state)

    with pytest.raises(InputError, match=message):
        pack([Item("only", 7, 7, 7)], [Carton("c", 7, 7, 7)], solver=name)
    with pytest.raises(InputError, match=f"{name} on gopt failed on every order"):
        cartonist.benchmark("gopt", name, count=2)
