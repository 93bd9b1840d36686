"""What a plug-in imports. Each name loads on first use, so one that adds a solver needs no torch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cartonist.agents.learner import Algorithm, Setup
    from cartonist.agents.networks.base import NetworkSettings as Network
    from cartonist.agents.networks.base import SetNetwork
    from cartonist.datasets.sources import Generator
    from cartonist.envs.rewards import Outcome, Reward
    from cartonist.settings.parts import load_plugins as load
    from cartonist.settings.parts import register
    from cartonist.solvers.plain import PlainSolver as Solver
    from cartonist.solvers.policy.agents import Agent
    from cartonist.solvers.policy.parts import Constraint, Observation
    from cartonist.solvers.policy.state import State, fixed_rows
    from cartonist.training.callbacks import Callback, Training

__all__ = [
    "Agent",
    "Algorithm",
    "Callback",
    "Constraint",
    "Generator",
    "Network",
    "Observation",
    "Outcome",
    "Reward",
    "SetNetwork",
    "Setup",
    "Solver",
    "State",
    "Training",
    "fixed_rows",
    "load",
    "register",
]

_HOMES = {
    "Agent": "solvers.policy.agents.Agent",
    "Algorithm": "agents.learner.Algorithm",
    "Callback": "training.callbacks.Callback",
    "Constraint": "solvers.policy.parts.Constraint",
    "Generator": "datasets.sources.Generator",
    "Network": "agents.networks.base.NetworkSettings",
    "Observation": "solvers.policy.parts.Observation",
    "Outcome": "envs.rewards.Outcome",
    "Reward": "envs.rewards.Reward",
    "SetNetwork": "agents.networks.base.SetNetwork",
    "Setup": "agents.learner.Setup",
    "Solver": "solvers.plain.PlainSolver",
    "State": "solvers.policy.state.State",
    "Training": "training.callbacks.Training",
    "fixed_rows": "solvers.policy.state.fixed_rows",
    "load": "settings.parts.load_plugins",
    "register": "settings.parts.register",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cartonist.plugins' has no attribute {name!r}")
    module, _, attribute = _HOMES[name].rpartition(".")
    return getattr(import_module(f"cartonist.{module}"), attribute)
