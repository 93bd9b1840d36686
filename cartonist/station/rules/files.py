"""What is known of the files that were loaded, and which of two is the older."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

LEAST_SHARED_HEADERS = 0.5
"""Two exports of one system share more than this share of their headers, or one has all of the other's."""


class FileLayout(NamedTuple):
    """A file's headers, or the keys of its first JSON object. There are none if they are not known."""

    is_json: bool = False
    headers: tuple[str, ...] = ()

    def is_like(self, other: "FileLayout") -> bool:
        """Whether the two may come from one system."""
        first, second = ({header.casefold() for header in layout.headers} for layout in (self, other))
        return first <= second or second <= first or len(first & second) > LEAST_SHARED_HEADERS * len(first | second)


@dataclass(frozen=True)
class Load:
    number: int
    name: str
    source: str
    digest: str
    layout: FileLayout
    time: float
    modified: float | None = None
    """When its file was saved, if the sender says."""


class Age(NamedTuple):
    """Of a file's content. To load it again or to copy it does not make it newer."""

    first_loaded: float
    first_saved: float | None


@dataclass(frozen=True)
class LoadHistory:
    """A new load, and by number the earlier ones that still count."""

    new: Load
    earlier: Mapping[int, Load]

    @cached_property
    def of_this_source(self) -> list[Load]:
        return [load for load in self.earlier.values() if load.source == self.new.source]

    @cached_property
    def was_loaded_before(self) -> bool:
        return any(load.digest == self.new.digest for load in self.of_this_source)

    @cached_property
    def _ages(self) -> dict[str, Age]:
        by_digest: dict[str, list[Load]] = {}
        for load in [*self.of_this_source, self.new]:
            by_digest.setdefault(load.digest, []).append(load)
        return {
            digest: Age(
                loads[0].time, min((load.modified for load in loads if load.modified is not None), default=None)
            )
            for digest, loads in by_digest.items()
        }

    def why_older_than(self, other: Load | None, time: float) -> str | None:
        """Why the new file is older than that load's, or without one than a request that came at that time."""
        age, name = self._ages[self.new.digest], other.name if other else "another request"
        other_age = self._ages[other.digest] if other else Age(time, None)
        if age.first_saved is not None and other_age.first_saved not in (None, age.first_saved):
            return f"this file was saved before {name} was" if self._was_saved_before(other) else None
        return f"this file was loaded before {name} was" if age.first_loaded < other_age.first_loaded else None

    @cached_property
    def newer_load(self) -> Load | None:
        """A load from the same system, whose file was saved later than the new one."""
        alike = (load for load in self.of_this_source if load.layout.is_like(self.new.layout))
        return next(filter(self._was_saved_before, alike), None)

    def _was_saved_before(self, other: Load | None) -> bool:
        saved, other_saved = self._ages[self.new.digest].first_saved, other and self._ages[other.digest].first_saved
        return saved is not None and isinstance(other_saved, float | int) and saved < other_saved
