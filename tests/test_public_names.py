"""What a program may rely on. Lines are added to tests/data/public-names.txt, and none is ever changed or removed."""

import inspect
from typing import get_args
from unittest.mock import Mock

import gymnasium
import typer
from pydantic import BaseModel

import cartonist
from cartonist import envs, plugins
from cartonist.agents.vec_env import BatchedVecEnv
from cartonist.cli import app
from cartonist.evaluation.config import EvaluationConfig
from cartonist.formats.rates.settings import RatesSettings
from cartonist.formats.shop.settings import ShopSettings
from cartonist.service.admission import Limits
from cartonist.service.app import create_app
from cartonist.service.metrics import Metrics
from cartonist.service.request_parser import RequestParser
from cartonist.service.schemas import (
    BatchOut,
    BatchRequest,
    EachOut,
    OptionsOut,
    PackRequest,
    PlaceOut,
    PlaceRequest,
    Refusal,
)
from cartonist.settings.parts import Part
from cartonist.solvers.base import SolverSettings
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.terms import Terms
from cartonist.station.bench.requests import Action
from cartonist.station.routes.extension import StationExtension
from cartonist.station.shop.edits import Correction
from cartonist.training.config import RunConfig
from cartonist.training.study_config import Range, StudyConfig
from helpers import ROOT, ours


def parameters(function):
    """A positional parameter is listed with its place."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if not parameter.name.startswith("_"):
            yield {parameter.KEYWORD_ONLY: "", parameter.VAR_KEYWORD: "**"}.get(
                parameter.kind, f"{place}:"
            ) + parameter.name


def fields(model):
    yield from getattr(model, "retired_keys", ())
    for name, field in model.model_fields.items():
        yield name
        yield from (f"{name}.{key}" for key in keys(field.annotation))


def keys(annotation):
    """The dotted keys of every model in an annotation."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        is_kind = Part in annotation.__bases__
        for model in ours(annotation).values() if is_kind else [annotation]:
            yield from fields(model)
    for part in get_args(annotation):
        yield from keys(part)


def public_names():
    """What each public thing takes or has."""
    for name in cartonist.__all__:
        thing = getattr(cartonist, name)
        members = vars(thing).items() if isinstance(thing, type) else ()
        properties = [f".{member}" for member, value in members if isinstance(value, property)]
        yield f"cartonist.{name}", [] if name.endswith("Error") else [*parameters(thing), *properties]
    for name in ("PlacementEnv", "VoxelPlacementEnv", "ReorderEnv", "OnlineEnv"):
        yield f"cartonist.envs.{name}", parameters(getattr(envs, name))
    yield "BatchedVecEnv", parameters(BatchedVecEnv)
    yield "gymnasium", [name for name in gymnasium.registry if name.startswith("cartonist/")]
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command/{name}", [flag for option in command.params for flag in option.opts if flag[0] == "-"]
    yield "cartonist.plugins", plugins.__all__
    yield "plugins.Agent", keys(plugins.Agent)
    for kind in (plugins.State, cartonist.Session):
        yield f"members/{kind.__name__}", [name for name in vars(kind) if not name.startswith("_")]
    for kind in (
        plugins.Algorithm,
        plugins.Reward,
        plugins.Generator,
        plugins.Network,
        plugins.Callback,
        plugins.Observation,
    ):
        yield f"parts/{kind.noun}", ours(kind)
    for name in ours(SolverSettings):
        yield f"solver/{name}", keys(type(SolverSpec(name).checked_settings()))
    for name, model in {
        "rates": RatesSettings,
        "shop": ShopSettings,
        "run": RunConfig,
        "study": StudyConfig,
        "range": Range,
        "evaluation": EvaluationConfig,
    }.items():
        yield f"config/{name}", keys(model)
    parser = RequestParser({"dblf": "dblf"}, Terms(), Limits(1, 1, 1, 1, 1))
    station = StationExtension(Mock(), parser, 1, None, True)
    routes = create_app(parser, None, Metrics(), None, print, station).routes
    yield "routes", dict.fromkeys(route.path for route in routes if not route.path.startswith(("/docs/", "/redoc")))
    for name, model in {
        "each": EachOut,
        "pack": PackRequest,
        "options": OptionsOut,
        "batch": BatchRequest,
        "plans": BatchOut,
        "refusal": Refusal,
        "place": PlaceRequest,
        "placement": PlaceOut,
        "station-action": Action,
        "station-correction": Correction,
    }.items():
        yield f"body/{name}", keys(model)


def test_no_public_name_is_lost_and_every_new_one_is_recorded():
    lines = [line.split() for line in (ROOT / "tests" / "data" / "public-names.txt").read_text().splitlines()]
    promised = {(owner, name) for owner, *names in lines for name in ("", *names)}
    present = {(owner, name) for owner, names in public_names() for name in ("", *names)}
    assert promised - present == set(), "released names must keep working"
    assert present - promised == set(), "add these to public-names.txt"
