"""A policy that runs inside the kernel, and its work on one order."""

import threading
from collections.abc import Sequence

import numpy as np

from cartonist.kernels.clock import WORK, allowance
from cartonist.kernels.learning.beam import Beam, PackingProblem, SearchParameters, new_beam, search
from cartonist.kernels.learning.network import Weights, net_of
from cartonist.kernels.learning.policy import Actor, new_actor
from cartonist.solvers.choosing.selection import Trial
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Attempt, Packing, packing_of
from cartonist.solvers.policy.view import PlacementView

PRUNING_THRESHOLD = 1.5
"""One pass gives a set up when the value network expects it to leave out this many units."""
TRUSTED_COPIES = 2
"""The value network knows little of how well copies of one item go together, so it is trusted below this many."""
SAMPLING_NOISE = 0.4
"""In units left out. It is added at random to the ranks of all passes but the first, so that they differ."""


class KernelPolicy:
    """Safe to share between threads, since each gets an actor with separate scratch arrays."""

    def __init__(self, view: PlacementView, weights: Weights) -> None:
        self.view, self.weights, self._per_thread = view, weights, threading.local()

    def actor(self) -> Actor:
        if not hasattr(self._per_thread, "actor"):
            net, value_net = map(net_of, self.weights)
            self._per_thread.actor = new_actor(net, value_net, self.view.offered, self.view.max_candidates)
        return self._per_thread.actor


class BeamSearch:
    """Sets have up to MOST_SLOTS cartons. A thread works with one search at a time."""

    def __init__(self, policy: KernelPolicy, instance: Instance, clock: Clock | None = None, seed: int = 0) -> None:
        self._instance, self._clock, self._actor = instance, clock or Clock(None), policy.actor()
        self._actor.stream[0] = seed % 2**64
        self._beam: Beam | None = None
        self._allowed = allowance(0, self._clock.deadline)

    @property
    def work(self) -> float:
        """Done so far."""
        return -self._allowed[WORK]

    def answer(self, trial: Trial, width: int = 1, passes: int = 1) -> Packing:
        """In each set, `passes` searches of this width. All but the first have noise added to their ranks."""
        most_lost, pruning_threshold = np.inf, np.inf
        if not trial.partial:
            trusted = width == 1 and trial.counts.sum() < TRUSTED_COPIES * np.count_nonzero(trial.counts)
            most_lost, pruning_threshold = 0.0, PRUNING_THRESHOLD if trusted else np.inf
        parameters = SearchParameters(most_lost, pruning_threshold, SAMPLING_NOISE if passes > 1 else 0.0, passes)
        return self._search(trial.counts, self._instance.item_volumes, trial.carton_sets, width, parameters)[0].packing

    def fill(
        self,
        counts: np.ndarray,
        worth: np.ndarray,
        carton_set: Sequence[int],
        width: int,
        noise: float,
        most_lost: float,
    ) -> Attempt:
        """The packing that leaves out the least worth, if that is at most `most_lost`."""
        parameters = SearchParameters(float(most_lost), pruning_threshold=np.inf, noise=noise)
        return self._search(counts, worth, np.array([carton_set]), width, parameters)[0]

    def predict_missing(self, carton_set: Sequence[int]) -> float:
        """The mean units of the order that the value network expects a set to leave out."""
        instance = self._instance
        first_move = SearchParameters(most_lost=np.inf, pruning_threshold=-np.inf, noise=0.0)
        return self._search(instance.counts, instance.item_volumes, np.array([carton_set]), 1, first_move)[1]

    def _search(
        self, counts: np.ndarray, worth: np.ndarray, carton_sets: np.ndarray, width: int, parameters: SearchParameters
    ) -> tuple[Attempt, float]:
        instance = self._instance
        if self._beam is None or len(self._beam.left) != width:
            self._beam = new_beam(width, len(instance.items), instance.units)
        problem = PackingProblem(instance.items, counts, worth, instance.support, instance.cartons)
        sets = np.ascontiguousarray(carton_sets)
        missing, index, units, predicted = search(self._actor, self._beam, problem, sets, parameters, self._allowed)
        return Attempt(packing_of(self._beam.best[:units], sets[index]) if units else [], missing), predicted
