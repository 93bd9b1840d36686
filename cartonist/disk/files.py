"""Reading a file within a size limit, and writing one atomically."""

import os
import re
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

from cartonist.problem import InputError, limits

StrPath = str | os.PathLike[str]

_files_in_memory: ContextVar[Mapping[Path, bytes] | None] = ContextVar("files_in_memory", default=None)


@contextmanager
def reading_from_memory(files: Mapping[str, bytes]) -> Iterator[None]:
    """Within the block, this thread's `read_bytes` finds these files by their paths, and no others.

    So an uploaded file never touches the disk, and a path that is written in it cannot lead to one of the server's.
    """
    token = _files_in_memory.set({Path(path).absolute(): content for path, content in files.items()})
    try:
        yield
    finally:
        _files_in_memory.reset(token)


def with_home(path: StrPath) -> Path:
    """A leading `~` is the home folder. An unknown user's stays as it is, and is then simply not found."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (`Path.expanduser` raises a RuntimeError instead)


def read_bytes(path: StrPath, limit: int = limits.MAX_FILE_BYTES) -> bytes:
    """A file's content; `-` is standard input."""
    too_large = InputError(f"{path}: the file is larger than the limit of {limit // 10**6:,} MB")
    if (in_memory := _files_in_memory.get()) is not None:
        if (content := in_memory.get(Path(path).absolute())) is None:
            raise InputError(f"{path}: is not among the files that were sent")
        if len(content) > limit:
            raise too_large
        return content
    try:
        with open(sys.stdin.fileno(), "rb", closefd=False) if str(path) == "-" else Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise too_large
            chunks, size = [], 0
            while chunk := file.read(1 << 24):  # a pipe has no size to check beforehand
                chunks.append(chunk)
                if (size := size + len(chunk)) > limit:
                    raise too_large
            return b"".join(chunks)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """A scratch file that becomes `path` only if the block ends well. Its folder is made if it is missing."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if target.exists() and not target.is_file():  # a device or a pipe, which cannot be swapped
        yield target
        return
    target = target.resolve()
    scratch = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def is_scratch(path: Path) -> bool:
    """Whether a killed `atomic_path` left this file behind."""
    return re.fullmatch(r"\..+\.[0-9a-f]{8}\.tmp", path.name) is not None


@contextmanager
def atomic_text(path: StrPath) -> Iterator[IO[Any]]:
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        yield file


def write_text(path: StrPath, text: str) -> None:
    with atomic_text(path) as file:
        file.write(text)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}") from error


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse to write over one of the command's own inputs, or to write two things to one file."""
    taken = {path.resolve() for path in inputs if path and path.is_file()}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is already an input or an output of this command; choose another name")
        taken.add(path.resolve())
