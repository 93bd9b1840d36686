"""A study's config: what to tune, over which space, and for how long."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from cartonist.datasets.sections import with_rules_of_shop
from cartonist.settings.bundled import former_config, read_config
from cartonist.settings.checked import Settings, overridden, validated
from cartonist.settings.rules import RuleSettings
from cartonist.solvers.registry import SolverSpec
from cartonist.training.config import DataSettings, RunConfig, build_config, config_from, interpretations, read_run


class Range(Settings):
    """Numbers from `low` to `high`: whole ones if both ends are written whole."""

    low: int | float
    high: int | float
    log: bool = False
    step: int | float | None = None

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.low > self.high:
            raise ValueError("low is above high")
        if self.log and (self.low <= 0 or self.step):
            raise ValueError("a log range needs a positive low, and no step")
        if self.step is not None and self.step <= 0:
            raise ValueError("step must be positive")
        return self


class StudyConfig(Settings):
    format: Literal[1] = Field(1, description="The version of this layout.")
    train: str | dict[str, Any] | None = Field(
        None, description="The run to tune: a config's name or file, or one inline."
    )
    solver: str | None = Field(None, description="Or the solver to tune, such as `ga`.")
    fixed: dict[str, Any] = Field({}, description="Keys to set in every trial, dotted as for `--set`.")
    space: dict[str, Any] = Field(
        min_length=1,
        description="For each key, a list of choices or a range: `low`, `high`, and `log` or `step`. "
        "Whole ends give whole numbers, so write `0.0` and `1.0` for any number between.",
    )
    trials: int = Field(20, ge=1, description="Trials in all, counting those of earlier starts.")
    seed: int = Field(0, ge=0, lt=2**31, description="Seeds the sampler.")
    pruning: bool = Field(True, description="Stop a trial whose held-out fill falls below the median so far.")
    startup_trials: int = Field(5, ge=0, description="Trials drawn at random, and never pruned.")
    data: DataSettings = Field(DataSettings(), description="For a solver: `held_out` orders of these sources score it.")
    time_limit: float | None = Field(None, gt=0, description="For a solver: the seconds for each order.")
    rules: RuleSettings = Field(RuleSettings(), description="For a solver: the packing rules, by default the shop's.")

    @model_validator(mode="before")
    @classmethod
    def _rules_of_shop(cls, given: Any, info: ValidationInfo) -> Any:
        return with_rules_of_shop(given, info)

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        if (self.train is None) == (self.solver is None):
            raise ValueError("give either `train` or `solver`")
        if self.train is not None and self.data != DataSettings():
            raise ValueError("data: a run has its own; set it under `fixed`, as in `data.orders: 2000`")
        if self.train is not None and (self.time_limit or self.rules != RuleSettings()):
            raise ValueError("`time_limit` and `rules` are for a solver; set a run's rules under `fixed`")
        return self

    @functools.cached_property
    def dimensions(self) -> dict[str, Range | list[Any]]:
        return {
            key: value if isinstance(value, list) and value else validated(Range, value, f"space: {key}")
            for key, value in self.space.items()
        }

    def run_config(self, choices: Mapping[str, Any], where: str = "the trial's config") -> RunConfig:
        assert isinstance(self.train, dict)
        return config_from(overridden(self.train, (self.fixed | dict(choices)).items()), where)

    def solver_spec(self, choices: Mapping[str, Any]) -> SolverSpec:
        return SolverSpec.parse(str(self.solver), self.fixed | dict(choices))


def load_study(name: str | Path, assignments: Iterable[tuple[str, Any]] = ()) -> StudyConfig:
    return next(study_interpretations(name, assignments))


def study_interpretations(
    name: str | Path, assignments: Iterable[tuple[str, Any]], shop: Path | None = None
) -> Iterator[StudyConfig]:
    return interpretations(functools.partial(_read_study, name, list(assignments), shop))


def _read_study(
    name: str | Path, assignments: Iterable[tuple[str, Any]], shop: Path | None, former: bool
) -> StudyConfig:
    """A study whose run is spelt out inline, so that workers need no config file, and whose space is known to fit."""
    data, folder = read_config(former_config(name) if former else name, "tune")
    if shop:
        assignments = [("fixed.data.shop" if "train" in data else "data.shop", str(shop.absolute())), *assignments]
    study = validated(StudyConfig, overridden(data, _with_nested_keys_whole(assignments)), str(name), folder)
    if study.train is not None:
        if isinstance(study.train, dict):
            run = build_config(overridden(study.train, study.fixed.items()), f"{name}: train", folder, former)
        else:
            beside = folder / study.train
            run = read_run(beside if beside.is_file() else study.train, study.fixed.items(), former)
        study = study.model_copy(update={"train": run.model_dump(mode="json"), "fixed": {}})
    _check_space(study, str(name))
    return study


def _with_nested_keys_whole(assignments: Iterable[tuple[str, Any]]) -> Iterable[tuple[str | tuple[str, ...], Any]]:
    """Under `fixed` and `space`, the rest of a dotted key is one key."""
    for key, value in assignments:
        yield tuple(key.split(".", 1)) if key.startswith(("fixed.", "space.")) else key, value


def _check_space(study: StudyConfig, where: str) -> None:
    """Try each end and each choice alone, so that a misspelt key fails now and not in every trial."""
    for key, dimension in study.dimensions.items():
        for value in (dimension.low, dimension.high) if isinstance(dimension, Range) else dimension:
            if study.train is not None:
                study.run_config({key: value}, f"{where}: space")
            else:
                study.solver_spec({key: value}).checked_settings()
