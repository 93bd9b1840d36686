"""Validated settings, with errors that name the key and suggest the nearest one."""

import copy
import functools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator

from cartonist.disk.files import with_home
from cartonist.problem.errors import InputError, shown, suggestion
from cartonist.problem.notices import log


class Settings(BaseModel):
    """A frozen group of settings that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    retired_keys: ClassVar[tuple[str, ...]] = ()
    """Tuning keys whose code is gone. They are still accepted, with a notice."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            if retired := tuple(key for key in cls.retired_keys if key in data):
                _note_retired(retired)
                data = {key: value for key, value in data.items() if key not in retired}
            for key, value in data.items():
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {shown(key)}; {suggestion(key, cls.model_fields)}")
                if isinstance(value, bool) and cls.model_fields[key].annotation in (int, float, int | None):
                    raise ValueError(f"{key} must be a number, not {str(value).lower()}")
        return data


@functools.cache
def _note_retired(keys: tuple[str, ...]) -> None:
    log.warning("These settings no longer have any effect, and can be removed: %s.", ", ".join(keys))


Model = TypeVar("Model", bound=Settings)


def beside_config(path: Path, info: ValidationInfo) -> Path:
    """A relative path is looked for beside the config first, then in the working folder."""
    if str(path) == "-":  # standard input
        return path
    path = with_home(path)
    folder = (info.context or {}).get("folder")
    return (folder / path if folder and (folder / path).exists() else path).absolute()


DataPath = Annotated[Path, AfterValidator(beside_config)]


def validated(model: type[Model], data: Any, where: str, folder: Path | None = None) -> Model:
    """`data` as `model`, or one error that lists every bad key."""
    try:
        return model.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        faults: dict[str, str] = {}
        for fault in error.errors():
            key = _key_path(data, fault["loc"], fault["type"] == "missing")
            faults.setdefault(key, _cause(fault))
        lines = [f"{where}: {key}: {cause}" if key else f"{where}: {cause}" for key, cause in faults.items()]
        raise InputError("\n".join(lines)) from error


def _key_path(data: Any, location: tuple[int | str, ...], missing: bool) -> str:
    """The keys that lead to a fault. Pydantic's names for the branches of a union are no keys, and are left out."""
    keys = []
    for step in location:
        if step in (data if isinstance(data, Mapping) else range(len(data)) if isinstance(data, list) else ()):
            keys.append(str(step))
            data = data[step]
    return ".".join([*keys, str(location[-1])] if missing else keys)


def _cause(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] == "missing":
        return "is required"
    if fault["type"] in ("model_type", "model_attributes_type", "dict_type"):
        return f"should hold `key: value` settings, not {shown(fault['input'])}"
    message = fault["msg"].removeprefix("Input ")
    return f"{message[0].lower()}{message[1:]}; it is {shown(fault['input'])}"


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, with the value read as YAML."""
    from cartonist.settings.yaml_files import parse_yaml

    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"a setting is written KEY=VALUE, not {shown(text)}")
    return key.strip(), parse_yaml(value, f"the value of {key.strip()}")


def overridden(data: Mapping[str, Any], assignments: Iterable[tuple[str | tuple[str, ...], Any]]) -> dict[str, Any]:
    """A copy of nested settings with dotted keys set. A number in a key indexes a list."""
    result = copy.deepcopy(dict(data))
    for key, value in assignments:
        *parents, last = key.split(".") if isinstance(key, str) else key
        node: Any = result
        try:
            for parent in parents:
                if isinstance(node, dict) and node.get(parent) is None:
                    node[parent] = {}
                node = node[int(parent) if isinstance(node, list) else parent]
            node[int(last) if isinstance(node, list) else last] = copy.deepcopy(value)
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(f"cannot set {key}: {'.'.join(parents)} has no part {last!r}") from error
    return result


def flattened(data: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each value in nested settings, under its dotted key."""
    if isinstance(data, Mapping | list):
        for name, value in data.items() if isinstance(data, Mapping) else enumerate(data):
            yield from flattened(value, f"{key}.{name}" if key else str(name))
    else:
        yield key, data
