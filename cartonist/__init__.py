"""Choose shipping cartons for an order, and say where each unit goes.

The names below are the public API. They load on first use, so importing the package costs nothing.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cartonist.benchmarking.api import benchmark
    from cartonist.datasets.api import generate
    from cartonist.evaluation.api import evaluate
    from cartonist.formats.api import read_cartons, read_orders
    from cartonist.formats.plans import read_plans, write_plans
    from cartonist.formats.rates.rates_file import read_rates
    from cartonist.formats.reading.doubts import Doubt, DoubtError
    from cartonist.formats.shop.shop_file import Shop, read_shop
    from cartonist.problem import (
        Carton,
        InputError,
        InvalidPlanError,
        Item,
        Order,
        PackedCarton,
        Placement,
        Plan,
        Rates,
        Rules,
        Unpacked,
    )
    from cartonist.problem.validator import validate
    from cartonist.solvers.running.api import options, pack, pack_all
    from cartonist.solvers.running.options import Option
    from cartonist.solvers.running.session import Session
    from cartonist.training.api import export, train
    from cartonist.training.results import Trained
    from cartonist.views.picture import animate

# ONNX Runtime's official builds report to Microsoft unless this is set when they load. Every process of ours imports
# this package before it, and the processes that it starts inherit the variable.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__ = [
    "Carton",
    "Doubt",
    "DoubtError",
    "InputError",
    "InvalidPlanError",
    "Item",
    "Option",
    "Order",
    "PackedCarton",
    "Placement",
    "Plan",
    "Rates",
    "Rules",
    "Session",
    "Shop",
    "Trained",
    "Unpacked",
    "animate",
    "benchmark",
    "evaluate",
    "export",
    "generate",
    "options",
    "pack",
    "pack_all",
    "read_cartons",
    "read_orders",
    "read_plans",
    "read_rates",
    "read_shop",
    "train",
    "validate",
    "write_plans",
]

_HOMES = {
    "Doubt": "formats.reading.doubts",
    "DoubtError": "formats.reading.doubts",
    "Option": "solvers.running.options",
    "Session": "solvers.running.session",
    "Shop": "formats.shop.shop_file",
    "Trained": "training.results",
    "animate": "views.picture",
    "benchmark": "benchmarking.api",
    "evaluate": "evaluation.api",
    "generate": "datasets.api",
    "export": "training.api",
    "train": "training.api",
    "options": "solvers.running.api",
    "pack": "solvers.running.api",
    "pack_all": "solvers.running.api",
    "read_cartons": "formats.api",
    "read_orders": "formats.api",
    "read_plans": "formats.plans",
    "read_rates": "formats.rates.rates_file",
    "read_shop": "formats.shop.shop_file",
    "validate": "problem.validator",
    "write_plans": "formats.plans",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("cartonist")
    if name == "plugins":
        return import_module("cartonist.plugins")
    if name not in __all__:
        raise AttributeError(f"module 'cartonist' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"cartonist.{_HOMES.get(name, 'problem')}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted(__all__)
