"""Running every kernel once, so that it is compiled and kept."""

from collections.abc import Iterable
from functools import partial
from importlib.util import find_spec

from cartonist.advisor.pricing import Pricer
from cartonist.calibration.history import CHOSE, History, Record
from cartonist.compiler.jit import compiling_aside
from cartonist.envs import ENVIRONMENTS
from cartonist.kernels.learning.episodes import observe_all
from cartonist.problem import Rules
from cartonist.settings.bundled import shipped_policy
from cartonist.solvers.base import SolverSettings
from cartonist.solvers.instance import tiny_instance
from cartonist.solvers.policy.view import MOST_CANDIDATES
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.warm_solvers import packer_for

STAND_IN = "rows"
"""It answers when another solver overruns the service's limit."""
DEFAULT_PLACER = "online"
"""It answers `/v1/place` where the server has no other online solver."""


def warm_solvers(solvers: Iterable[str]) -> None:
    for solver in (*solvers, STAND_IN, DEFAULT_PLACER):
        packer_for(SolverSpec.parse(solver)).warm_parcel_search()


def warm_everything() -> None:
    with compiling_aside(warm_learning, observe_all):
        warm_solvers([*SolverSettings.known(), "dblf:blocks=true"])
        instance = tiny_instance()
        pricer = Pricer([instance.order], [], Terms())
        pricer.price(instance.catalogue)
        next(pricer.every_set(instance.catalogue))
        _warm_calibration()
    warm_learning()


def _warm_calibration() -> None:
    instance = tiny_instance()
    History([Record("warm-up", instance.order.items[:1], instance.catalogue[0], CHOSE)], {}, Rules())


def warm_learning() -> None:
    """The environments, the policies that run outside the kernel and, where it is installed, training."""
    instance = tiny_instance()
    packer_for(SolverSpec(str(shipped_policy(former=True))))
    placing = partial(ENVIRONMENTS["Placement-v0"], [instance.order], instance.catalogue)
    on_grid = ENVIRONMENTS["Online-v0"](grid=1, max_candidates=MOST_CANDIDATES)
    for env in (placing(features="afterstate"), placing(features="basic"), on_grid):
        env.reset()
        env.step(0)
    env.state().height_map()
    if find_spec("stable_baselines3"):
        from cartonist.training.warming import compile_training_kernels

        compile_training_kernels()
