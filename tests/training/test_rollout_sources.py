"""The shared-baseline algorithm's two sources of rollouts, against autograd and against each other."""

from functools import partial

import numpy as np
import pytest
import torch

from cartonist import plugins
from cartonist.agents.algorithms.shared_baseline.batched_source import BatchedSource, PlayedBatch
from cartonist.agents.algorithms.shared_baseline.kernel_source import KernelBatch, KernelSource
from cartonist.agents.algorithms.shared_baseline.rollout_source import BatchSize
from cartonist.agents.networks.base import Mlp
from cartonist.agents.soap import WIDEST_BASIS, Soap, layers_of
from cartonist.agents.weights import load_network
from cartonist.envs.rewards import Outcome
from cartonist.kernels.lanes import LANES
from cartonist.kernels.learning.network import net_of
from cartonist.kernels.learning.policy import new_actor
from cartonist.kernels.learning.rollouts import EPISODES, ROWS, ROWS_END, new_rollout_buffer, record_step
from cartonist.solvers.policy.view import PlacementView
from cartonist.training.config import load_config, starting_checkpoint
from cartonist.training.folder import RunFolder
from cartonist.training.run import Run
from helpers import TINY_RUN


@plugins.register("test-same-features")
class SameFeatures(plugins.Observation):
    def observe(self, state):
        return {"candidates": state.features}


def gradient(network, objectives):
    network.zero_grad()
    for objective in objectives:
        objective.backward()
    return torch.cat([tensor.grad.ravel() for layer in network.layers_by_role()[0] for tensor in layer])


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize(("advantage", "entropy_weight"), [(1.5, 0), (0, 1)])
def test_the_kernels_sampled_gradient_is_autograds_on_average(advantage, entropy_weight):
    torch.manual_seed(0)
    moves, made, repeats = 9, 4, 3000
    network = Mlp(hidden=[8]).build(PlacementView(features="afterstate"))
    with torch.no_grad():
        network.policy_head.weight.mul_(6)
    features = torch.rand(moves, network.inputs)
    log_policy = network.scores(features).log_softmax(0)
    entropy = -(log_policy.exp() * log_policy).sum()
    expected = gradient(network, [advantage * log_policy[made] + entropy_weight * entropy])

    net = net_of(network.kernel_weights().policy)
    actor, buffer = new_actor(net, net, 1, LANES), new_rollout_buffer(repeats, 1, 0, LANES)
    actor.features[0, :, :moves], actor.scores[0, :moves] = features.T.numpy(), log_policy.detach().numpy()
    for _ in range(repeats):
        record_step(actor, moves, made, buffer)
    buffer.rollouts[0, ROWS_END], buffer.sums[EPISODES] = buffer.sums[ROWS], 1
    objectives = KernelBatch(network, [buffer]).objectives(np.float32([advantage]), entropy_weight)
    assert (gradient(network, objectives) / repeats - expected).norm() < 0.04 * expected.norm()


def test_each_rollouts_rows_get_its_advantage_across_buffers_and_equal_returns_get_none():
    torch.manual_seed(0)
    network, rng = Mlp(hidden=[8]).build(PlacementView(features="afterstate")), np.random.default_rng(0)
    buffers, rollouts = [], []
    for row_counts in ((2, 0, 3), (1, 4)):
        buffer = new_rollout_buffer(10, 1, 0, LANES)
        buffer.features[:], buffer.weights[:] = rng.random(buffer.features.shape), rng.normal(size=buffer.weights.shape)
        ends = np.cumsum(row_counts)
        buffer.rollouts[: len(ends), ROWS_END], buffer.sums[EPISODES] = ends, len(ends)
        buffers.append(buffer)
        rollouts += [(buffer, slice(end - count, end)) for count, end in zip(row_counts, ends, strict=True)]
    advantages = np.float32([2, 5, np.nan, -1, 0.5])
    expected = [
        network.scores(torch.tensor(buffer.features[rows]))
        @ torch.tensor(buffer.weights[rows] @ np.float32([advantage, 0.1]))
        for (buffer, rows), advantage in zip(rollouts, advantages, strict=True)
        if not np.isnan(advantage)
    ]
    objectives = KernelBatch(network, buffers).objectives(advantages, 0.1)
    torch.testing.assert_close(gradient(network, objectives), gradient(network, expected))


def test_the_batched_objective_weights_each_rollout_and_leaves_out_equal_returns():
    log_probabilities, entropies = torch.zeros(3, requires_grad=True), torch.zeros(3, requires_grad=True)
    batch = PlayedBatch(np.zeros((4, 3)), 3, 0.0, log_probabilities, entropies)
    sum(batch.objectives(np.float32([2, np.nan, -1]), 0.5)).backward()
    assert (log_probabilities.grad.tolist(), entropies.grad.tolist()) == ([2, 0, -1], [0.5, 0, 0.5])


def learner_of(folder, name, changes):
    config = load_config(name, (TINY_RUN | {"data.orders": 16} | changes).items())
    return Run(config, RunFolder(folder)).learner


@pytest.mark.parametrize(
    ("name", "start", "changes"),
    [
        ("quickstart", "policy", {"algorithm.frontier": 0, "algorithm.support_share": 0.5}),
        pytest.param("quickstart", "policy", {"algorithm.overfull_share": 1}, marks=pytest.mark.slow),
        ("online", "online", {"algorithm.unbuffered_share": 0.5}),
    ],
)
def test_both_sources_play_the_same_curriculum(tmp_path, name, start, changes):
    """With the same trained weights, their rollouts come to the same mean outcomes."""
    learner = learner_of(tmp_path, name, changes)
    load_network(learner.network, starting_checkpoint(load_config(name, [("start_from", start)])))
    size, means = BatchSize(4_000 if name == "online" else 20_000, 2), []
    for source in (KernelSource(learner.network, size, 0, 1), BatchedSource(learner.network, size, 0)):
        means.append(next(source.batches(learner.curriculum)).outcomes[:3].mean(axis=1))
    np.testing.assert_allclose(*means, atol=0.035)


@pytest.mark.parametrize("source", [partial(KernelSource, workers=1), BatchedSource])
def test_each_source_heeds_the_shares_of_the_curriculum(tmp_path, source):
    learner = learner_of(tmp_path, "quickstart", {"algorithm.support_share": 0, "algorithm.overfull_share": 0})
    load_network(learner.network, starting_checkpoint(load_config("quickstart", [("start_from", "policy")])))

    def mean_outcome(**changes):
        batches = source(learner.network, BatchSize(5_000, 2), 0).batches(lambda: curriculum)
        curriculum = learner.curriculum()._replace(**changes)
        return Outcome(*next(batches).outcomes.mean(axis=1))

    plain = mean_outcome()
    assert mean_outcome(overfull_share=1.0).finished < plain.finished - 0.1
    assert mean_outcome(levels_below_frontier=0).finished > plain.finished + 0.1
    assert mean_outcome(support_share=1.0).filled < plain.filled - 0.02


def test_the_batched_source_plays_a_share_of_sequences_with_no_buffer(tmp_path):
    fills = []
    for share in (0, 1):
        changes = {"algorithm.unbuffered_share": share, "environment.observation": "test-same-features"}
        learner = learner_of(tmp_path, "online", changes)
        fills.append(next(learner.source.batches(learner.curriculum)).outcomes[1].mean())
    assert fills[0] > fills[1] + 0.05


@pytest.mark.parametrize(
    ("changes", "source"),
    [
        ({}, KernelSource),
        ({"network.kind": "transformer"}, BatchedSource),
        ({"environment.observation": "geometry"}, BatchedSource),
    ],
)
def test_every_network_gets_the_same_optimiser(tmp_path, changes, source):
    learner = learner_of(tmp_path, "quickstart", changes)
    assert (type(learner.optimizer), type(learner.source)) == (Soap, source)


def test_soap_trains_every_kind_of_parameter_and_drops_adams_state():
    torch.manual_seed(0)
    layers = [torch.nn.Conv1d(1, 2, 3), torch.nn.Flatten(), torch.nn.LayerNorm(2 * WIDEST_BASIS)]
    network = torch.nn.Sequential(*layers, torch.nn.Linear(2 * WIDEST_BASIS, 1, bias=False))
    inputs, targets = torch.randn(8, 1, WIDEST_BASIS + 2), torch.randn(8, 1)
    adam, soap = torch.optim.Adam(network.parameters(), 0), Soap(layers_of(network), 1e-3)
    before, losses = [tensor.clone() for tensor in network.parameters()], []
    for step in range(40):
        network.zero_grad()
        losses.append((network(inputs) - targets).square().mean())
        losses[-1].backward()
        if step == 0:
            adam.step()
            soap.load_state_dict(
                {"state": adam.state_dict()["state"], "param_groups": soap.state_dict()["param_groups"]}
            )
        soap.step()
    assert losses[-1] < 0.1 * losses[0]
    assert all((old != new).any() for old, new in zip(before, network.parameters(), strict=True))
