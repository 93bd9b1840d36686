"""A training run, from its config to its checkpoints."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import torch

from cartonist.agents.checkpoints import Checkpoint
from cartonist.agents.learner import Setup
from cartonist.agents.networks.base import checked_network, scorer_of
from cartonist.agents.weights import arrays_of, load_network, load_optimizer
from cartonist.datasets.sources import gives_sequences
from cartonist.problem import InputError
from cartonist.problem.notices import Progress, log, no_progress
from cartonist.solvers.policy.online import OnlineSolverSettings
from cartonist.solvers.policy.view import OnlineView, PlacementView, View
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.packer import Packer
from cartonist.solvers.running.warm_solvers import packer_for
from cartonist.training.callbacks import Training
from cartonist.training.config import SEED_LIMIT, RunConfig, starting_checkpoint
from cartonist.training.data import HeldOut, mean_fill, packer_of, training_pool
from cartonist.training.folder import RunFolder
from cartonist.training.imitation import imitate, teacher_for
from cartonist.training.interrupts import deferred_interrupt
from cartonist.training.offered_moves import CapStatistics, move_counter
from cartonist.training.tensorboard_log import TensorBoardLog

BASELINES = ("dblf", "best-fit")
CHECKPOINT_SECONDS = 10.0
"""A killed run loses at most about this much training."""
SEED_STRIDE = 65_537
"""A prime, so that a resumed run is unlikely to draw what a run with another seed draws."""


class _StoppedError(Exception):
    """A callback asked for the end."""


class Run:
    """Building one reads and checks everything; only `train` writes to the folder.

    `curve` holds [steps, held-out fill, seconds] for each evaluation. `on_evaluation` is told each new point's number
    and fill, and may raise to end the run.
    """

    def __init__(
        self,
        config: RunConfig,
        folder: RunFolder,
        progress: Progress = no_progress,
        on_evaluation: Callable[[int, float], None] = lambda *_: None,
    ) -> None:
        self.config, self.folder, self.progress, self.on_evaluation = config, folder, progress, on_evaluation
        self._started = time.monotonic()
        device = checked_device(config.device)
        last = Checkpoint.read(folder.checkpoint("last")) if folder.checkpoint("last").exists() else None
        self.resumed_at: int | None = last.note["steps"] if last else None
        self.curve: list[list[float]] = list(last.note["curve"]) if last else []
        self._started -= last.note["seconds"] if last else 0

        torch.set_num_threads(config.threads)
        torch.manual_seed(config.seed)
        view = config.environment.view
        self.network = checked_network(config.network, view)
        if last or config.start_from:
            load_network(self.network, last or starting_checkpoint(config))
        self.teacher = None
        if config.imitation and not last and isinstance(view, PlacementView):
            self.teacher = teacher_for(view, config.imitation)

        if not isinstance(view, OnlineView) and all(map(gives_sequences, config.data.sources)):
            log.warning("These orders are sequences, which no carton holds whole. Set environment.id: Online-v0.")
        progress("Preparing orders", 0, config.steps)
        self.held_out = HeldOut.of(config)
        pools = partial(training_pool, config)
        # A resumed run draws new episodes in place of the ones that it has already seen.
        seed = (config.seed * SEED_STRIDE + (self.resumed_at or 0)) % SEED_LIMIT
        self.learner = config.algorithm.build(Setup(config.environment, self.network, seed, device, pools))
        if last:
            load_optimizer(self.learner.optimizer, last)
            self.learner.steps = last.note["steps"]
        self.baselines = {
            name: mean_fill(packer, *self.held_out.plans(packer).values()) for name, packer in _baselines(view).items()
        }
        self._move_counter = move_counter(view, self.held_out) if isinstance(view, PlacementView) else None
        self._cap_statistics()  # constraints that allow nothing are refused before the folder is made

    @property
    def steps(self) -> int:
        return self.learner.steps

    @property
    def packer(self) -> Packer:
        return packer_of(self.network, self.config.algorithm.logit_scale)

    @property
    def best_fill(self) -> float:
        return max((point[1] for point in self.curve), default=-1.0)

    def train(self) -> None:
        """Train to the end. On Ctrl-C or SIGTERM, save at the next update and raise `KeyboardInterrupt`."""
        if not self.folder.exists():
            self.folder.create(self.config)
        else:
            self.folder.write_config(self.config)  # resuming may have changed its steps
        self.tensorboard = TensorBoardLog(self.folder.tensorboard, self.config, self.resumed_at)
        self.training = Training(self.folder.path, self.network, self.tensorboard.logger)
        try:
            if self.teacher and self.config.imitation:
                pool = training_pool(self.config)
                imitate(self.network, self.teacher, pool, self.config.imitation, self.config.seed, self.progress)
            if not self.curve:
                self.evaluate()
            self._saved = time.monotonic()
            with deferred_interrupt() as self._interrupted, suppress(_StoppedError):
                self.learner.learn(self.config.steps, self.tensorboard.logger, self._between_updates)
            if self.curve[-1][0] < self.steps:
                self.evaluate()
            self.folder.update(finished=True)
            self._report_cap()
            if len(self.curve) > 1 and self.curve[0][1] >= self.best_fill and not self.teacher:
                log.warning("No evaluation beat the one before training began, so this run has learnt nothing yet.")
        finally:
            self.tensorboard.logger.close()

    def _between_updates(self) -> None:
        due = self.config.steps / self.config.evaluations
        if self.steps // due > self.curve[-1][0] // due:
            self.evaluate()
        elif self._interrupted.is_set() or time.monotonic() - self._saved > CHECKPOINT_SECONDS:
            self.save("last")
        if self._interrupted.is_set():
            raise KeyboardInterrupt
        self.training.steps = self.steps
        for callback in self.config.callbacks:
            callback.on_update(self.training)
        if self.training.stopped:
            raise _StoppedError
        baseline, fill = list(self.baselines.items())[-1]
        fills = f"held-out fill {self.curve[-1][1]:.1%} ({baseline} {fill:.1%})"
        self.progress(fills, self.steps, self.config.steps)

    def evaluate(self) -> None:
        plans = self.held_out.plans(packer := self.packer)
        fill, best = mean_fill(packer, *plans.values()), self.best_fill
        self.curve.append([self.steps, fill, round(time.monotonic() - self._started, 1)])
        self.training.steps, self.training.fills = self.steps, tuple(point[1] for point in self.curve)
        for callback in self.config.callbacks:
            callback.on_evaluation(self.training)
        if cap_statistics := self._cap_statistics():
            self.tensorboard.logger.record("moves/capped_share", cap_statistics.share)
        self.tensorboard.show(self.steps, packer, plans, self.baselines)
        if fill >= best:
            self.save("best")
        self.save("last")
        self.on_evaluation(len(self.curve) - 1, fill)

    def _cap_statistics(self) -> CapStatistics | None:
        return self._move_counter.cap_statistics(scorer_of(self.network)) if self._move_counter else None

    def _report_cap(self) -> None:
        if (cap_statistics := self._cap_statistics()) and cap_statistics.share:
            log.info(
                "environment.max_candidates dropped legal moves at %.0f%% of the policy's steps. The most on offer at "
                "one step would have been %s.",
                max(1.0, 100 * cap_statistics.share),
                cap_statistics.most_moves,
            )

    def save(self, which: str) -> None:
        self._saved = time.monotonic()
        progress = {"steps": self.steps, "seconds": round(self._saved - self._started, 1), "curve": self.curve}
        arrays = arrays_of(self.network, self.learner.optimizer if which == "last" else None)
        note = {"config": self.config.model_dump(mode="json"), **progress}
        Checkpoint(self.folder.checkpoint(which), arrays, note).write()
        self.folder.update(best_fill=self.best_fill, baselines=self.baselines, **progress)


def _baselines(view: View) -> dict[str, Packer]:
    """Fixed rules to set the policy beside. Online, the rule has the policy's buffer and constraints."""
    if isinstance(view, OnlineView):
        rule = OnlineSolverSettings(policy="dblf", buffer=view.buffer, constraints=view.constraints)
        return {"dblf": Packer("online", rule.build("online"))}
    return {name: packer_for(SolverSpec(name)) for name in BASELINES}


def checked_device(name: str) -> str:
    if name == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    if name == "mps" and not torch.backends.mps.is_available():
        raise InputError("device: this machine has no Apple GPU that torch can use; choose cpu or auto")
    if name.startswith("cuda") and (torch.device(name).index or 0) >= torch.cuda.device_count():
        raise InputError(f"device: torch finds {torch.cuda.device_count()} CUDA GPUs, so no {name}; choose cpu or auto")
    return name
