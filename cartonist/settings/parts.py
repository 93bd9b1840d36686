"""Parts that a config names, such as solvers, algorithms, networks, observations and rewards.

A part is a class of settings with a method or two. Ours and plug-ins' register alike. A name in a config never imports
code: a plug-in loads only from a file that the user gives, or from an installed package's entry point.
"""

import functools
import hashlib
import pkgutil
import sys
import traceback
import types
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module, metadata
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BeforeValidator, SerializeAsAny, ValidationInfo

from cartonist.disk.files import StrPath, read_bytes
from cartonist.problem.errors import InputError, shown, suggestion
from cartonist.settings.checked import Settings

ENTRY_POINTS = "cartonist.plugins"
OVERRIDABLE_NAMES = {"network": ("attention", "height-map-cnn")}
"""These were free in a release that had plug-ins, so a plug-in that took one then must keep it."""

Registered = TypeVar("Registered", bound=type["Part"])

_parts: dict[str, dict[str, type["Part"]]] = {}
loaded_files: dict[str, bytes] = {}
"""The source of each plug-in file, by its path, so that workers can load it too."""
registered_sources: list[bytes] = []
"""For each part of a user's, in the sequence of registration, what changes when its code does. Caches key on these."""


class Part(Settings):
    """The base of one kind of part sets these three."""

    noun: ClassVar[str]
    key: ClassVar[str] = "name"
    """The key that names the part in a config."""
    home: ClassVar[str]
    """The module, or the package, in which ours of this kind register."""

    @classmethod
    def known(cls) -> dict[str, type[Self]]:
        _import_all(cls.home)
        _load_entry_points()
        return _parts.setdefault(cls.noun, {})  # type: ignore[return-value]

    @classmethod
    def named(cls, name: object) -> type[Self]:
        if not isinstance(name, str) or name not in cls.known():
            advice = suggestion(name, cls.known())
            loading = "A plug-in needs --plugin FILE.py. In Python, workers see only what plugins.load has loaded."
            raise InputError(f"unknown {cls.noun} {shown(name)}; {advice} ({loading})")
        return cls.known()[name]

    def as_given(self) -> dict[str, Any]:
        """Its name and settings, as a config has them."""
        return self.model_dump() | {self.key: getattr(self, self.key, "") or self.registered_name()}

    def registered_name(self) -> str:
        """The first name of its class, or else the class's own."""
        return next((name for name, part in self.known().items() if part is type(self)), type(self).__name__)

    @contextmanager
    def errors_attributed(self) -> Iterator[None]:
        """Turn a failure of the part's code into an error that names the part, the file and the line."""
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            path = getattr(sys.modules.get(type(self).__module__), "__file__", None)
            raise _failure(error, path, f"the {self.noun} {self.registered_name()!r}") from error

    @classmethod
    def checked(cls, given: Any, context: Any = None, default: str | None = None) -> Self:
        """From a name, or from a mapping of the name and settings."""
        if isinstance(given, cls) and type(given) is cls.known().get(getattr(given, cls.key)):
            return given
        if isinstance(given, cls):
            given = given.as_given()
        elif isinstance(given, str):
            given = {cls.key: given}
        if not isinstance(given, Mapping):
            raise InputError(f"should hold `key: value` settings, not {shown(given)}")
        if (name := given.get(cls.key, default)) is None:
            raise InputError(f"`{cls.key}` is required; choose from {', '.join(sorted(cls.known()))}")
        return cls.named(name).model_validate({**given, cls.key: name}, context=context)


def part_field(base: type[Part], default: str | None = None) -> Any:
    """The type of a config's section that holds any registered part of this kind."""

    def check(given: Any, info: ValidationInfo) -> Part:
        return base.checked(given, info.context, default)

    return Annotated[base, BeforeValidator(check), SerializeAsAny()]


def register(*names: str) -> Callable[[Registered], Registered]:
    """A decorator that lets configs and commands use a part by these names."""

    def add(part: Registered) -> Registered:
        if not (isinstance(part, type) and issubclass(part, Part) and hasattr(part, "noun")):
            raise InputError(f"{shown(part)} is none of the kinds of part in cartonist.plugins")
        if not part.__module__.startswith("cartonist."):
            _import_all(part.home)  # so that it cannot take one of our names
        for name in names:
            if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
                raise InputError(f"a {part.noun}'s name is letters, digits and dashes, not {shown(name)}")
            holder = _parts.setdefault(part.noun, {}).get(name, part)
            is_same = (holder.__module__, holder.__qualname__) == (part.__module__, part.__qualname__)
            gives_way = holder.__module__.startswith("cartonist.") and name in OVERRIDABLE_NAMES.get(part.noun, ())
            if not (is_same or gives_way):
                raise InputError(f"the {part.noun} {name!r} is taken, by {holder.__module__}")
            _parts[part.noun][name] = part
        if not part.__module__.startswith("cartonist."):
            registered_sources.append(_source_of(part))
        return part

    return add


def _source_of(part: type) -> bytes:
    """The file that defines it. A notebook's cell has none, so each run of the cell counts as new code."""
    path = getattr(sys.modules.get(part.__module__), "__file__", None)
    try:
        return Path(path).read_bytes() if path else uuid.uuid4().bytes
    except OSError:
        return uuid.uuid4().bytes


def load_plugins(paths: StrPath | Iterable[StrPath]) -> None:
    """Run Python files that register parts. Each may import the modules that lie beside it."""
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        load_source(str(Path(path).resolve()), read_bytes(path))


def load_source(path: str, source: bytes) -> None:
    if loaded_files.get(path) == source:
        return
    module = types.ModuleType(f"cartonist_plugin_{hashlib.sha256(path.encode()).hexdigest()[:8]}")
    module.__file__, sys.modules[module.__name__] = path, module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)  # last, so that it hides no installed package
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        raise _failure(error, path, "the plug-in") from error
    loaded_files[path] = source


def _failure(error: Exception, path: str | None, subject: str) -> InputError:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    line = lines[-1] if lines else getattr(error, "lineno", None)
    place = f"{path}, line {line}: " if path and line else ""
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return InputError(f"{place}{subject} failed: {cause}")


@functools.cache
def _import_all(home: str) -> None:
    module = import_module(home)
    for inner in pkgutil.walk_packages(getattr(module, "__path__", []), f"{home}."):
        import_module(inner.name)


@functools.cache
def _load_entry_points() -> None:
    for point in metadata.entry_points(group=ENTRY_POINTS):
        try:
            point.load()
        except Exception as error:
            raise InputError(f"the installed plug-in {point.value} failed: {type(error).__name__}: {error}") from error
