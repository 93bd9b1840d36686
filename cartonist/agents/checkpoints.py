"""Checkpoints: named arrays and a JSON note in one `.npz` file. Loading one unpickles nothing."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt

from cartonist.disk.files import atomic_path, read_bytes
from cartonist.problem import InputError
from cartonist.problem.errors import check_format

CHECKPOINT_FORMAT = 1


class _Note(BaseModel, strict=True, defer_build=True):
    config: dict[str, Any]
    steps: NonNegativeInt
    seconds: float
    curve: Annotated[list[Annotated[list[float], Field(min_length=3)]], Field(min_length=1)]


@dataclass(frozen=True)
class Checkpoint:
    """`arrays` are named `network/…` and `optimizer/<parameter>/…`. `note` has the config, steps and curve."""

    path: Path
    arrays: Mapping[str, np.ndarray]
    note: Mapping[str, Any]

    @classmethod
    def read(cls, path: Path) -> "Checkpoint":
        content = read_bytes(path)
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            note = json.loads(arrays.pop("note").tobytes())
            version = int(note["format"])
            if version <= CHECKPOINT_FORMAT:
                _Note.model_validate(note)
        except (ValueError, KeyError, TypeError, AttributeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path} is not a Cartonist checkpoint, or is damaged") from error
        check_format(path, "checkpoint", version, CHECKPOINT_FORMAT)
        return cls(path, arrays, note)

    def write(self) -> None:
        note = np.frombuffer(json.dumps({"format": CHECKPOINT_FORMAT, **self.note}).encode(), np.uint8)
        with atomic_path(self.path) as scratch, scratch.open("wb") as file:
            np.savez(file, note=note, **self.arrays)  # type: ignore[arg-type]

    def under(self, prefix: str) -> dict[str, np.ndarray]:
        return {name.removeprefix(prefix): array for name, array in self.arrays.items() if name.startswith(prefix)}
