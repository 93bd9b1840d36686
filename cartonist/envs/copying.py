"""Copies of environments that share the data which never changes."""

import copy
from typing import Any, Self, TypeVar

Copied = TypeVar("Copied")


class SharedTuple(tuple):
    """Frozen things, such as orders, that a deep copy need not walk through."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


def deep_copy_sharing(original: Copied, memo: dict[int, Any], *shared: object) -> Copied:
    """For `__deepcopy__`: a deep copy in which the `shared` objects are the original's."""
    memo.update({id(part): part for part in shared})
    duplicate = memo[id(original)] = object.__new__(type(original))
    vars(duplicate).update(copy.deepcopy(vars(original), memo))
    return duplicate
