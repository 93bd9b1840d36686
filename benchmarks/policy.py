"""The shipped policy's fill, beside controls that show how much of it is learnt."""

from functools import partial
from pathlib import Path

import numpy as np
import torch

import cartonist
from cartonist.agents.checkpoints import Checkpoint
from cartonist.kernels.search.heuristics import BEST_FIT
from cartonist.settings.bundled import shipped_weights
from cartonist.solvers.base import Solution, Solver
from cartonist.solvers.baselines.heuristics import construct
from cartonist.solvers.choosing.selection import Selector, drive
from cartonist.solvers.policy.beam_search import KernelPolicy
from cartonist.solvers.policy.solver import KernelSolver, PolicySettings
from cartonist.solvers.running.packer import Packer
from cartonist.solvers.running.terms import Terms
from cartonist.training.export import network_of
from common import MAIN_SETS, fill, orders_of, run_parts, table, timed
from peers import py3dbp_pack, run_peer

ROLLOUTS = 64
CONTROL_ORDERS = 200


class RandomisedBestFit(Solver):
    """Per carton set: best fit, then best fit on sequences by volume under more and more noise."""

    def solve(self, instance, budget):
        rng = np.random.default_rng(budget.seed)

        def answer(trial):
            units = np.repeat(np.arange(len(trial.counts)), trial.counts)
            noise = np.linspace(0, 1.5, ROLLOUTS)[:, None] * rng.normal(size=(ROLLOUTS, len(units)))
            sequences = units[np.argsort(noise - np.log(instance.item_volumes[units]), kind="stable")]
            tries = (construct(instance, BEST_FIT, trial, sequence=sequence) for sequence in sequences)
            return min(filter(None, tries), key=lambda packing: instance.rank([f.carton for f in packing]), default=[])

        return Solution(drive(Selector(instance).choose(), answer))


def controls(data: Path) -> None:
    sets = [orders_of(data, name)[:CONTROL_ORDERS] for name in MAIN_SETS]
    trained, config = network_of(Checkpoint.read(shipped_weights()))
    torch.manual_seed(0)
    torch.set_num_threads(1)
    view, beam = trained.view, PolicySettings(rollouts=ROLLOUTS)
    untrained = config.network.build(view)
    weights = {
        "the policy": trained.kernel_weights(),
        "the policy, without its value network": trained.kernel_weights()._replace(
            value=untrained.kernel_weights().value
        ),
        "its networks, untrained": untrained.kernel_weights(),
    }
    solvers = {label: KernelSolver(KernelPolicy(view, layers), beam) for label, layers in weights.items()}
    solvers["`best-fit` on randomised sequences"] = RandomisedBestFit()
    show = table(f"Fill %, 64 rollouts, first {CONTROL_ORDERS} orders", *MAIN_SETS)
    for label, solver in solvers.items():
        show(label, *(f"{fill(list(Packer(label, solver).pack_all(orders, Terms()))):.1f}" for orders in sets))


def time(data: Path) -> None:
    sets = [orders_of(data, name)[:300] for name in MAIN_SETS]
    show = table("Mean ms an order, first 300 orders", *MAIN_SETS)
    show("py3dbp", *(f"{run_peer(py3dbp_pack, orders)[1]:.1f}" for orders in sets))
    show("`policy`", *(f"{timed(partial(cartonist.pack, solver='policy'), orders)[1]:.1f}" for orders in sets))


if __name__ == "__main__":
    run_parts(__doc__, controls, time)
