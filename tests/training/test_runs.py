import itertools
import json
import signal
import subprocess
import time
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing import plugin_event_accumulator
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from cartonist import InputError, pack_all
from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.networks.base import STRETCH, NetworkSettings
from cartonist.settings.bundled import bundled_configs, shipped_weights
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.feature_sets import OfflineFeatures, OnlineFeatures
from cartonist.training.config import config_from, load_config
from cartonist.training.export import export_run
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run
from cartonist.training.tensorboard_log import TensorBoardLog
from helpers import COMMAND, TINY_PPO, TINY_RUN, ours, sets, small_order

TINY_DQN = {"name": "dqn", "n_envs": 4, "learning_starts": 64, "batch_size": 16, "buffer_size": 500}
ALGORITHMS = {
    "maskable-ppo": {"algorithm.name": "maskable-ppo"},
    "ppo": {"algorithm.name": "ppo"},
    "dqn": {"algorithm": TINY_DQN},
    "shared-baseline": {"algorithm": {"name": "shared-baseline", "batch_size": 64, "rollouts": 2}},
}
PLACING = {
    "placement": {"id": "Placement-v0", "max_candidates": 12},
    "items": {"id": "Placement-v0", "item_rows": 4, "offered_items": "all"},
    "voxel": {"id": "VoxelPlacement-v0", "resolution": 2, "reward": "waste"},
    "pick": {"id": "Reorder-v0", "mode": "pick", "reward": "terminal"},
}
ENVIRONMENTS = {
    **{f"{name}-{own}": PLACING[name] | {"features": own} for name in PLACING for own in get_args(OfflineFeatures)},
    **{own: {"id": "Online-v0", "features": own, "max_candidates": 12} for own in get_args(OnlineFeatures)},
    "geometry": {"id": "Placement-v0", "observation": "geometry", "max_candidates": 12},
    "height-map": {"id": "Placement-v0", "observation": "height-map", "max_candidates": 12},
    "online-geometry": {"id": "Online-v0", "observation": "geometry", "max_candidates": 12, "buffer": 2},
    "online-grid": {"id": "Online-v0", "observation": "height-map", "grid": 1, "max_candidates": 200},
    "nudge": {"id": "Reorder-v0", "max_units": 6, "max_steps": 4},
}
QUICK = {
    ("placement-basic", "pointer", "maskable-ppo"),
    ("placement-afterstate", "mlp", "dqn"),
    ("items-lookahead", "transformer", "dqn"),
    ("voxel-afterstate", "cnn", "shared-baseline"),
    ("pick-basic", "mlp", "shared-baseline"),
    ("online-stable", "mlp", "dqn"),
    ("nudge", "flat-mlp", "ppo"),
    ("geometry", "attention", "shared-baseline"),
    ("online-geometry", "attention", "dqn"),
    ("online-grid", "height-map-cnn", "maskable-ppo"),
}
"""The others are marked slow."""


def changes_for(environment, network, algorithm):
    sources = {"data.sources": [{"kind": "gopt"}]} if "online" in environment else {}
    own = {"environment": ENVIRONMENTS[environment], "network": {"kind": network, "hidden": [8]}}
    return own | ALGORITHMS[algorithm] | sources


def is_allowed(environment, network, algorithm):
    try:
        config_from({"environment": ENVIRONMENTS[environment], "network": network, "algorithm": algorithm}, "")
    except InputError:
        return False
    return True


COMBINATIONS = [
    pytest.param(*combination, marks=[pytest.mark.slow] * (combination not in QUICK))
    for combination in itertools.product(ENVIRONMENTS, ours(NetworkSettings), ALGORITHMS)
    if combination in QUICK or is_allowed(*combination)
]


def trained(folder, changes, name="ppo/quickstart"):
    run = Run(load_config(name, (TINY_RUN | TINY_PPO | changes).items()), RunFolder(folder))
    run.train()
    return run


@pytest.mark.parametrize(("environment", "network", "algorithm"), COMBINATIONS)
def test_every_combination_trains_and_its_export_packs_the_same(tmp_path, environment, network, algorithm):
    run = trained(tmp_path / "run", changes_for(environment, network, algorithm))
    assert run.steps >= 256
    export_run(run.folder.path, "last", path := tmp_path / "policy.onnx")
    orders = [small_order(seed, units=30, side=9) for seed in range(8)]
    if environment == "placement-afterstate" and network == "mlp":  # its export has a value network, and the run none
        assert PolicyFile(path).weights.value[-1][0].any()
        run.network.judge.load_state_dict(value_weights_in(PolicyFile(path), run.network))
    assert [plan.cartons for plan in pack_all(orders, solver=path)] == [
        plan.cartons for plan in run.packer.pack_all(orders, run.held_out.terms)
    ]
    if "online" not in environment:
        assert len(list(pack_all(orders, solver=path, settings={"rollouts": 3}))) == 8


def value_weights_in(policy, network):
    """The file's value network, with the stretch of its inputs taken out of the first layer again."""
    (weight, bias), *later = policy.weights.value
    layers = [(weight / STRETCH, bias + weight.sum(axis=1) / STRETCH), *later]
    arrays = [torch.tensor(array) for layer in layers for array in layer]
    return dict(zip(network.judge.state_dict(), arrays, strict=True))


@pytest.mark.parametrize(
    ("environment", "network"), [("items-lookahead", "transformer"), ("voxel-afterstate", "cnn"), ("online", "pointer")]
)
def test_any_network_is_distilled_into_one_that_runs_in_the_kernel(cli, environment, network):
    trained(Path("run"), changes_for(environment, network, "maskable-ppo"))
    code, out, _ = cli("export", "run", "-o", "guide.onnx", "--distil")
    assert code == 0 and "Distilling took the held-out fill from" in out
    solver = "online" if environment == "online" else "auto"
    assert PolicyFile("guide.onnx").weights
    assert next(pack_all([small_order(1)], solver=f"{solver}:policy=guide.onnx")).cartons


def test_a_distilled_network_keeps_what_its_teacher_learnt(tmp_path):
    """The teacher is the former shipped policy, on other features and with other candidates."""
    teacher = Checkpoint.read(shipped_weights(former=True))
    config = teacher.note["config"] | {"data": {"orders": 300, "held_out": 100}}
    Checkpoint(tmp_path / "c.npz", teacher.arrays, {**teacher.note, "config": config, "steps": 30_000}).write()
    lost = export_run(tmp_path / "c.npz", "best", tmp_path / "guide.onnx", distil=True)[0]["distilled"]
    assert lost["teacher_fill"] > 0.9 and lost["student_fill"] > 0.9 and lost["agreement"] > 0.5


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"algorithm": {"learning_rte": 1}}, "algorithm: unknown key 'learning_rte'; did you mean 'learning_rate'"),
        ({"step": 1}, "did you mean 'steps'"),
        ({"steps": True}, "steps must be a number"),
        ({"algorithm": {"gamma": 2}}, "algorithm.gamma: should be less than or equal to 1"),
        ({"algorithm": {"name": "ppo"}}, "use maskable-ppo"),
        ({"algorithm": {"name": "dqn", "clip_range": 0.1}}, "unknown key 'clip_range'"),
        ({"algorithm": "shared-baseline", "environment": {"id": "Reorder-v0"}}, "nudging has none"),
        ({"algorithm": {"batch_size": 500}}, "does not divide"),
        ({"network": {"kind": "attention"}}, "needs `environment.observation: geometry`"),
        ({"environment": {"observation": "online"}}, "observation: online is not for this environment"),
        ({"environment": {"constraints": ["lwo"]}}, "unknown constraint 'lwo'"),
        ({"environment": {"observation": "geometry"}, "network": {"hidden": []}}, "'placed' could not change"),
        ({"network": {"kind": "cnn"}}, "needs the voxels"),
        ({"environment": {"id": "VoxelPlacement-v0"}}, "would ignore the voxels"),
        ({"environment": {"id": "Reorder-v0", "reward": "volume"}}, "a nudge places no volume"),
        ({"environment": {"id": "Reorder-v0"}, "imitation": {}}, "imitation does not support nudge mode, dqn"),
        ({"data": {"sources": [{"kind": "file"}]}}, "data.sources.0.path: is required"),
        ({"start_from": "policy", "network": {"hidden": [3]}}, "cannot be changed"),
    ],
)
def test_a_config_that_makes_no_sense_is_refused_when_read(data, message):
    with pytest.raises(InputError, match=f"c.yaml: .*{message}"):
        config_from(data, "c.yaml")


def test_every_bundled_config_is_valid():
    from cartonist.evaluation.config import EvaluationConfig
    from cartonist.settings.yaml_files import read_yaml
    from cartonist.training.study_config import load_study

    for name, path in bundled_configs().items():
        if "solvers" in (data := read_yaml(path)):
            assert all(entry.spec.checked_settings() for entry in EvaluationConfig(**data).solvers)
        else:
            assert (load_study if "space" in data else load_config)(name).format == 1


@pytest.mark.parametrize("changes", [{}, {"algorithm": TINY_DQN}, {"imitation": {"episodes": 20, "rollouts": 4}}])
def test_the_same_seed_gives_the_same_weights(tmp_path, changes):
    runs = [trained(tmp_path / str(index), changes | {"seed": seed}) for index, seed in enumerate((1, 1, 2))]
    first, again, other = (Checkpoint.read(run.folder.checkpoint("last")).arrays for run in runs)
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first["network/encoder.0.weight"], other["network/encoder.0.weight"])


@pytest.mark.parametrize(
    "changes",
    [
        {"steps": 30_000},
        {"steps": 0, "imitation.episodes": 600, "imitation.epochs": 15},
        {"steps": 40_000, "algorithm": {"name": "shared-baseline", "batch_size": 512}},
    ],
)
def test_the_policy_really_learns(tmp_path, changes):
    settings = {"data": {"orders": 1000, "held_out": 150}, "algorithm": {"learning_rate": 3e-3, "n_steps": 16}}
    run = trained(tmp_path, settings | changes)
    assert run.curve[-1][1] > run.baselines["best-fit"] + 0.04


def test_the_attention_agent_learns_from_boxes_alone(tmp_path):
    settings = {"steps": 16_384, "evaluations": 1, "data.orders": 500, "data.held_out": 60, "algorithm.n_steps": 8}
    run = Run(load_config("attention", settings.items()), RunFolder(tmp_path))
    run.train()
    assert run.curve[-1][1] > run.baselines["dblf"] > run.curve[0][1]


def test_dqn_logs_its_action_values_and_a_run_reports_its_cap(tmp_path, caplog):
    with caplog.at_level("INFO", "cartonist"):
        trained(tmp_path, {"algorithm": TINY_DQN, "environment.max_candidates": 2})
    events = EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    taken, best = (events.Scalars(f"train/q_{name}")[-1].value for name in ("taken", "best"))
    assert -5 < taken < best < 5 and events.Scalars("moves/capped_share")[-1].value > 0.3
    assert "environment.max_candidates dropped legal moves at" in caplog.text


def test_a_run_folder_is_complete_and_never_overwritten(cli):
    command = ["train", "ppo/quickstart", "--out", "run", *sets(TINY_RUN | TINY_PPO)]
    assert cli(*command)[0] == 0
    state = json.loads(Path("run/run.json").read_text())
    assert (state["finished"], state["steps"], state["seed"], "torch" in state["versions"]) == (True, 256, 0, True)
    assert load_config("run/config.yaml") == load_config("ppo/quickstart", (TINY_RUN | TINY_PPO).items())
    events = EventAccumulator("run/tensorboard").Reload()
    assert {"fill/policy", "fill/dblf", "fill/best-fit", "train/value_loss"} <= set(events.Tags()["scalars"])
    assert events.Tags()["images"] == ["packing"]
    assert events.PluginTagToContent("hparams")

    before = {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}
    assert [cli(*command, *more)[0] for more in ([], ["--resume"], ["--resume", "--set", "steps=999"])] == [2, 0, 2]
    assert before == {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}
    assert cli("train", "ppo/quickstart", "--set", "device=cuda:99")[0] == 2


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_its_steps_optimiser_and_curves(cli, how):
    command = [
        "train",
        "ppo/quickstart",
        "--out",
        "run",
        *sets(TINY_RUN | TINY_PPO | {"steps": 10**7, "evaluations": 10**4}),
    ]
    process = subprocess.Popen([*COMMAND, *command], stderr=subprocess.PIPE, text=True)
    try:
        while not (Path("run/run.json").exists() and json.loads(Path("run/run.json").read_text()).get("steps")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
    finally:
        process.send_signal(how)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (130 if how == signal.SIGINT else -how)

    stopped = Checkpoint.read(Path("run/checkpoints/last.npz"))
    steps = stopped.note["steps"] + 128
    time.sleep(1)  # TensorBoard reads its files by their names, which have the time only in whole seconds
    assert cli(*command, "--resume", "--set", f"steps={steps}")[0] == 0
    ended = Checkpoint.read(Path("run/checkpoints/last.npz"))
    assert ended.note["steps"] == steps
    assert ended.note["curve"][: len(stopped.note["curve"])] == stopped.note["curve"]
    assert ended.arrays["optimizer/0/step"] == steps / 32 * ended.note["config"]["algorithm"]["n_epochs"]
    logged = [event.step for event in EventAccumulator("run/tensorboard").Reload().Scalars("fill/policy")]
    assert logged == [point[0] for point in ended.note["curve"]]


@pytest.mark.parametrize("left_behind", [".run.json.0123abcd.tmp", "run.json"])
def test_a_run_killed_as_it_starts_resumes(cli, left_behind):
    Path("run").mkdir()
    Path("run", left_behind).write_text('{"format": 1}')
    assert cli("train", "ppo/quickstart", "--out", "run", "--resume", *sets(TINY_RUN | TINY_PPO))[0] == 0
    assert RunFolder(Path("run")).config().steps == 256


def test_export_claims_no_fill_that_it_did_not_measure_and_spares_the_run(cli):
    run = trained(Path("run"), {})
    run.learner.steps += 1
    run.save("last")
    assert "257 steps, held-out fill not measured" in cli("export", "run", "-o", "p.onnx", "--checkpoint", "last")[1]
    assert "already an input" in cli("export", "run", "-o", "run/checkpoints/last.npz")[2]


@pytest.mark.parametrize("damage", [{"curve": []}, {"curve": [[1]]}, {"seconds": None}, {"steps": "9"}])
def test_a_checkpoint_with_a_damaged_note_is_refused(tmp_path, damage):
    sound = Checkpoint.read(shipped_weights())
    Checkpoint(tmp_path / "c.npz", sound.arrays, sound.note | damage).write()
    with pytest.raises(InputError, match="is damaged"):
        Checkpoint.read(tmp_path / "c.npz")


def test_the_last_update_of_ppo_still_learns(tmp_path):
    run = trained(tmp_path, {"steps": 256})
    assert run.learner.optimizer.param_groups[0]["lr"] == pytest.approx(run.config.algorithm.learning_rate / 4)


def test_a_first_resume_hides_what_was_logged_after_its_checkpoint(tmp_path):
    for resumed_at, steps in ((None, (10, 20, 30)), (10, (25,))):
        logger = TensorBoardLog(tmp_path, load_config("dqn"), resumed_at).logger
        for step in steps:
            logger.record("fill/policy", 0.5)
            logger.dump(step)
        logger.close()
    shown = plugin_event_accumulator.EventAccumulator(str(tmp_path)).Reload().Tensors("fill/policy")
    assert [event.step for event in shown] == [10, 25]
