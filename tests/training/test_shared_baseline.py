import json
from pathlib import Path

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from cartonist import InputError, pack_all
from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.soap import Soap, layers_of
from cartonist.kernels.learning.afterstate.block import AFTER_MOVE, AFTER_MOVE_FEATURES
from cartonist.kernels.learning.rollouts import PEER_GROUP, ROWS, STEPS
from cartonist.settings.bundled import shipped_weights
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.registry import SolverSpec
from cartonist.training.config import config_from, load_config, starting_checkpoint
from cartonist.training.data import mixture, training_pool
from cartonist.training.export import export_run
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run
from helpers import EXAMPLES, TINY_PPO, TINY_RUN, sets, small_order

TINY = TINY_RUN | {"steps": 3000, "algorithm.batch_size": 256}


def trained(folder, changes, name="quickstart"):
    run = Run(load_config(name, (TINY | changes).items()), RunFolder(folder))
    run.train()
    return run


def test_it_really_learns(tmp_path):
    changes = {"steps": 100_000, "algorithm.batch_size": 1024, "data.orders": 600, "data.held_out": 200}
    run = trained(tmp_path, changes)
    assert run.curve[-1][1] > run.baselines["best-fit"] + 0.04
    events = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    losses, entropies = ([one.value for one in events.Scalars(f"train/{tag}")] for tag in ("value_loss", "entropy"))
    assert entropies[-1] < entropies[0] and np.isfinite(losses).all()


def test_a_seeded_curve_is_as_released(tmp_path):
    """The steps add up the lengths of the rollouts, so they pin the curriculum and the sampling too."""
    changes = {"algorithm.batch_size": 2048, "data.orders": 60, "data.held_out": 40}
    steps, fills, _ = zip(*trained(tmp_path, changes).curve, strict=True)
    assert steps == (0, 3264)
    assert fills[0] == pytest.approx(0.556157, abs=1e-6)


def test_the_weights_depend_on_the_seed_and_not_on_the_threads(tmp_path):
    runs = [
        trained(tmp_path / str(n), {"seed": seed, "algorithm.workers": workers, "algorithm.new_orders_every": 1500})
        for n, (seed, workers) in enumerate(((1, 1), (1, 3), (2, 3)))
    ]
    first, again, other = (Checkpoint.read(run.folder.checkpoint("last")).arrays for run in runs)
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first["network/judge.1.weight"], other["network/judge.1.weight"])


def test_each_draw_has_other_orders():
    config = load_config("quickstart", TINY.items())
    first, second = ({instance.order.id for instance in training_pool(config, draw).instances} for draw in (0, 1))
    assert len(first) > 20 and not first & second


def test_a_first_move_is_described_whatever_the_episode_before_it_left(tmp_path):
    experience = next(trained(tmp_path, {}).learner.source._buffers)
    value_inputs = experience.value_inputs[: int(experience.sums[STEPS])]
    firsts = value_inputs[np.diff(experience.value_samples[: len(value_inputs), PEER_GROUP], prepend=np.inf) < 0]
    assert len(firsts) >= 7 and firsts[:, AFTER_MOVE + AFTER_MOVE_FEATURES.index("largest_space")].min() > 0


def test_a_step_adds_nothing_to_the_scores_that_its_moves_share(tmp_path):
    experience = next(trained(tmp_path, {}).learner.source._buffers)
    weights = experience.weights[: int(experience.sums[ROWS])]
    assert experience.sums[STEPS] >= 64 and np.abs(weights).sum(axis=0).min() > 0
    np.testing.assert_allclose(weights.sum(axis=0), 0, atol=1e-3)


@pytest.mark.parametrize("hidden", [[], [5], [20, 9, 8]])
def test_its_export_scores_and_packs_the_same_and_guides_auto(tmp_path, hidden):
    run = trained(tmp_path / "run", {"network.hidden": hidden})
    _, difference = export_run(run.folder.path, "last", path := tmp_path / "policy.onnx")
    assert difference < 1e-4 and PolicyFile(path).card.format == 2
    orders = [small_order(seed, units=30, side=9) for seed in range(8)]
    exported = [plan.cartons for plan in pack_all(orders, solver=path)]
    assert exported == [plan.cartons for plan in run.packer.pack_all(orders, run.held_out.terms)]
    guide = SolverSpec.parse(f"auto:policy={path}").build().policy
    np.testing.assert_equal(guide.weights, run.network.kernel_weights())
    assert len(list(pack_all(orders, settings={"policy": path}, time_limit=0.02))) == 8


def test_ppo_trains_on_the_same_features_and_runs_in_the_kernel(tmp_path):
    changes = TINY_RUN | TINY_PPO | {"environment.features": "afterstate", "imitation": {"episodes": 20, "rollouts": 2}}
    trained(tmp_path / "run", changes, "ppo/quickstart")
    export_run(tmp_path / "run", "last", tmp_path / "policy.onnx")
    assert PolicyFile(tmp_path / "policy.onnx").in_kernel


def test_a_stopped_run_resumes_its_steps_and_optimiser(cli):
    def stop(stage, fill):
        if stage:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Run(load_config("quickstart", TINY.items()), RunFolder(Path("run")), on_evaluation=stop).train()
    stopped = Checkpoint.read(Path("run/checkpoints/last.npz"))
    assert cli("train", "quickstart", "--out", "run", "--resume", *sets(TINY))[0] == 0
    ended = Checkpoint.read(Path("run/checkpoints/last.npz"))
    assert ended.note["curve"][:2] == stopped.note["curve"] and stopped.note["steps"] < 3000 <= ended.note["steps"]
    assert 0 < stopped.arrays["optimizer/0/step"] < ended.arrays["optimizer/0/step"] < 12


def test_it_is_tuned(cli):
    fixed = {f"fixed.{key}": value for key, value in TINY.items()}
    assert "2 complete" in cli("tune", "tune/quickstart", "--out", "study", "--trials", 2, *sets(fixed))[2]
    assert load_config("study/best.yaml").algorithm.name == "shared-baseline"


def test_fine_tuning_starts_from_the_shipped_policy_on_orders_split_by_id(tmp_path):
    run = trained(tmp_path, {"data.held_out": 40}, EXAMPLES / "train.yaml")
    held_out = run.held_out.orders["file"]
    shipped = pack_all(held_out, run.held_out.terms.cartons, solver="policy", rules=run.config.rules.rules())
    assert run.curve[0][1] == pytest.approx(np.mean([plan.fill_rate for plan in shipped]))
    learnt_from = mixture(run.config.data, 10**6, 0, "train")["file"]
    assert len(learnt_from) > 100 and not {order.id for order in held_out} & {order.id for order in learnt_from}


@pytest.mark.parametrize(("network", "features"), [({}, "online-stable"), ({"hidden": [48, 32]}, "online")])
def test_a_fine_tuning_that_names_the_former_online_network_starts_from_it(network, features):
    config = config_from({"start_from": "online", "network": network}, "c.yaml")
    assert config.features == starting_checkpoint(config).note["config"]["environment"].get("features", "online")
    assert config.features == features


def test_soap_is_quick_where_inputs_are_correlated():
    torch.manual_seed(0)
    inputs = torch.randn(256, 1) + 0.03 * torch.randn(256, 8)
    targets, losses = 30 * (inputs[:, :1] - inputs[:, 1:2]), []
    for build in (lambda layer: Soap(layers_of(layer), 0.5), lambda layer: torch.optim.Adam(layer.parameters(), 0.05)):
        layer = torch.nn.Linear(8, 1)
        optimizer = build(layer)
        for step in range(300):
            optimizer.zero_grad()
            (loss := (layer(inputs) - targets).square().mean()).backward()
            optimizer.step()
            optimizer.param_groups[0]["lr"] *= 0.9 if step > 250 else 1
        losses.append(loss.item())
    assert losses[0] < 0.01 < losses[1]


class TestWhatWasWrittenForPpo:
    def test_its_settings_on_the_quickstart_get_the_former_quickstart(self):
        assert load_config("quickstart", [("algorithm.n_epochs", 3)]) == load_config(
            "ppo/quickstart", [("algorithm.n_epochs", 3)]
        )
        with pytest.raises(InputError, match="did you mean 'rollouts'"):
            load_config("quickstart", [("algorithm.rolouts", 3)])

    def test_a_fine_tuning_that_names_its_network_starts_from_the_former_policy(self, cli, write):
        write("c.yaml", "start_from: policy\nenvironment: {features: lookahead}\nnetwork: {hidden: [96, 64]}")
        assert (
            cli("train", "c.yaml", "--out", "run", *sets(TINY_RUN | TINY_PPO | {"algorithm.learning_rate": 1e-9}))[0]
            == 0
        )
        tuned, former = (
            Checkpoint.read(path).under("network/")
            for path in (Path("run/checkpoints/last.npz"), shipped_weights(True))
        )
        np.testing.assert_allclose(tuned["encoder.0.weight"], former["encoder.0.weight"], atol=1e-6)

    def test_a_study_begun_on_the_former_quickstart_goes_on(self, cli, write):
        study = {"fixed": TINY_RUN | {"steps": 1}, "space": {"algorithm.ent_coef": [0.01, 0.02]}}
        write("s.yaml", json.dumps(study | {"train": "ppo/quickstart"}))
        assert cli("tune", "s.yaml", "--out", "study", "--trials", 1)[0] == 0
        write("s.yaml", json.dumps(study | {"train": "quickstart"}))
        assert "2 complete" in cli("tune", "s.yaml", "--out", "study", "--trials", 2)[2]
        assert load_config("study/best.yaml").algorithm.name == "maskable-ppo"
