"""Copies of environments that share the data which never changes."""

import copy
from typing import Any, TypeVar

Copied = TypeVar("Copied")


def deep_copy_sharing(original: Copied, memo: dict[int, Any], *shared: object) -> Copied:
    """For `__deepcopy__`: a deep copy in which the `shared` objects are the original's."""
    memo.update({id(part): part for part in shared})
    duplicate = memo[id(original)] = object.__new__(type(original))
    vars(duplicate).update(copy.deepcopy(vars(original), memo))
    return duplicate
