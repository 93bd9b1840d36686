import pickle

import numpy as np
import onnx
import pytest
import torch

from cartonist import InputError, Item, generate, pack
from cartonist.agents.algorithms.buffer import PackedSteps
from cartonist.agents.algorithms.sb3 import DqnSettings, build_model
from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.networks.base import NetworkSettings
from cartonist.agents.rows import MASKED, PaddedRows
from cartonist.agents.vec_env import BatchedVecEnv
from cartonist.envs import OnlineEnv, PlacementEnv
from cartonist.settings.bundled import shipped_policy
from cartonist.solvers.policy.exported import PolicyFile
from cartonist.solvers.policy.onnx_files import HOLDERS
from cartonist.solvers.policy.view import PlacementView

SET_BASED = {"mlp": {}, "pointer": {}, "transformer": {"item_rows": 5}, "cnn": {"resolution": 3}}


def network_and_batch(kind):
    torch.manual_seed(0)
    view = PlacementView(max_candidates=8, **SET_BASED[kind])
    seen = {name: torch.rand(3, *shape) for name, shape in view.shapes.items()}
    seen["mask"] = (torch.arange(8) < torch.tensor([[5], [1], [3]])).float()
    if "cells" in seen:
        seen["cells"] = torch.randint(54, (3, 8)).float()
    if "items" in seen:
        seen["items"][:, :, 0] = torch.arange(5) < 3
    return NetworkSettings.checked(kind).build(view), seen


def per_candidate(seen, change):
    return {name: change(part) if name in ("candidates", "mask", "cells") else part for name, part in seen.items()}


@pytest.mark.parametrize("padded", [False, True])
@pytest.mark.parametrize("kind", SET_BASED)
def test_set_based_networks_ignore_padding_and_order(kind, padded):
    network, seen = network_and_batch(kind)
    logits, values = network(seen)
    assert (logits[seen["mask"] == 0] == MASKED).all() and len(set(logits[0, :5].tolist())) == 5
    if padded:
        network.rows_class = PaddedRows

    shuffle = torch.randperm(8)
    shuffled = per_candidate(seen, lambda part: part[:, shuffle])
    if "items" in seen:
        shuffled["items"] = seen["items"][:, [4, 2, 0, 3, 1]]
    torch.testing.assert_close(network(shuffled), (logits[:, shuffle], values))

    trimmed = per_candidate(seen, lambda part: part[:, :5])
    if "items" in seen:
        trimmed["items"] = seen["items"][:, :3]
    torch.testing.assert_close(network(trimmed), (logits[:, :5], values))


def network_on_an_episode(kind, observation):
    torch.manual_seed(0)
    env = OnlineEnv(generate("pct-2", 1), observation=observation)
    env.reset(seed=0)
    flat = [env.step(0)[0] for _ in range(4)][-1]
    network = NetworkSettings.checked(kind).build(env.view)
    return network, network.shaped({name: torch.tensor(array) for name, array in flat.items()})


@pytest.mark.parametrize(("kind", "observation"), [("attention", "geometry"), ("height-map-cnn", "height-map")])
def test_the_papers_networks_ignore_padding_and_order(kind, observation):
    network, seen = network_on_an_episode(kind, observation)
    logits, values = network(seen)
    shuffle = torch.randperm(logits.shape[1])
    shuffled = per_candidate(seen, lambda array: array[:, shuffle])
    if "placed" in seen:
        shuffled["placed"] = seen["placed"][:, torch.randperm(seen["placed"].shape[1])]
    for rows_class in (network.rows_class, PaddedRows):
        network.rows_class = rows_class
        torch.testing.assert_close(network(shuffled), (logits[:, shuffle], values))


def test_the_cnn_reads_the_height_map_around_each_moves_corners():
    network, seen = network_on_an_episode("height-map-cnn", "height-map")
    torch.nn.init.zeros_(network.from_whole_map.weight)
    seen["candidates"][0, 0] = torch.tensor([0.1, 0.7, 0, 0.2, 0.1, 0.1, 0])  # over the cells (1, 7) and (2, 7)
    seen["height_map"] = torch.rand(1, 1, 10, 10, requires_grad=True)
    network(seen)[0][0, 0].backward()
    expected = torch.zeros(10, 10, dtype=bool)
    expected[:5, 5:] = True  # two convolutions reach two cells further
    assert torch.equal(seen["height_map"].grad[0, 0] != 0, expected)


def test_packed_steps_give_back_what_was_added():
    network, seen = network_and_batch("mlp")
    steps = PackedSteps()
    for rows in (slice(0, 2), slice(2, 3)):
        steps.add({name: part[rows].flatten(1).numpy() for name, part in seen.items()})
    wanted = torch.tensor([2, 0])
    torch.testing.assert_close(network(network.shaped(steps.batch(wanted, "cpu")))[0], network(seen)[0][wanted])


def test_dqn_never_takes_or_values_a_masked_action():
    env = PlacementEnv()
    settings = DqnSettings(n_envs=8, learning_starts=200, batch_size=16, buffer_size=1000, exploration_fraction=0.9)
    model = build_model(settings, BatchedVecEnv(env, 8), NetworkSettings().build(env.view), 0, "cpu")
    with torch.no_grad():  # every legal action now looks worse than a masked one's raw score would
        for network in (model.q_net, model.q_net_target):
            network.policy_head.bias.fill_(-50)
    model.learn(800)
    batch = model.replay_buffer.sample(500)
    assert batch.observations["mask"].gather(1, batch.actions).all()
    targets = model.targets(batch)
    assert torch.equal(targets[batch.dones == 1], batch.rewards[batch.dones == 1])
    assert ((targets[batch.dones == 0] < -30) & (targets[batch.dones == 0] > -70)).all()


def test_a_checkpoint_is_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.savez(tmp_path / "objects.npz", note=np.array([Trap()], object))
    (tmp_path / "pickle.npz").write_bytes(pickle.dumps(Trap()))
    for name in ("objects.npz", "pickle.npz"):
        with pytest.raises(InputError, match="not a Cartonist checkpoint"):
            Checkpoint.read(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("card", "message"),
    [
        (None, "not one written by `cartonist export`"),
        ('{"format": 99}', "format 99 is newer"),
        ('{"format": 1, "view": {"kind": "placement"}}', "does not take the observation"),
    ],
)
def test_an_onnx_file_that_is_no_policy_is_refused(tmp_path, card, message):
    model = onnx.load(shipped_policy())
    del model.metadata_props[:]
    if card:
        model.metadata_props.add(key="cartonist", value=card)
    onnx.save(model, tmp_path / "other.onnx")
    with pytest.raises(InputError, match=message):
        PolicyFile(tmp_path / "other.onnx")


def test_the_reader_knows_every_field_through_which_a_model_holds_a_tensor():
    def holds_tensor(message, seen=()):
        inner = [field.message_type for field in message.fields if field.message_type and message not in seen]
        return message.name == "TensorProto" or any(holds_tensor(own, (*seen, message)) for own in inner)

    for kind, known in HOLDERS.items():
        fields = [field for field in getattr(onnx, kind).DESCRIPTOR.fields if field.message_type]
        assert known == {own.number: own.message_type.name for own in fields if holds_tensor(own.message_type)}


@pytest.mark.parametrize("former", [False, True])
def test_a_policy_that_names_external_data_is_refused(tmp_path, monkeypatch, former):
    monkeypatch.chdir(tmp_path)
    onnx.save(onnx.load(shipped_policy(former)), "p.onnx", save_as_external_data=True, location="weights.bin")
    with pytest.raises(InputError, match="keeps weights in other files"):
        PolicyFile("p.onnx")


def test_a_cut_or_garbled_policy_is_refused_or_whole(tmp_path):
    content, rng, refused = shipped_policy().read_bytes(), np.random.default_rng(0), 0
    for at in [*rng.integers(900, size=40), *rng.integers(len(content), size=20)]:
        for damaged in (content[:at], content[:at] + bytes([content[at] ^ 0x95]) + content[at + 1 :]):
            (tmp_path / "p.onnx").write_bytes(damaged)
            try:
                assert not pack([Item("a", 9, 9, 9, 3)], solver=tmp_path / "p.onnx").unpacked
            except InputError:
                refused += 1
    assert refused >= 60
