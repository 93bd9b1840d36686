"""Finding the smallest of many sizes that holds some goods, when each trial is dear."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Option = TypeVar("Option")
Result = TypeVar("Result")

TRIED_IN_TURN = 8
"""The first options are all tried, since a size of another shape can hold what a larger one does not."""


def first_success(options: Sequence[Option], attempt: Callable[[Option], Result | None]) -> Result | None:
    """The result of about the first option that has one. Later options are taken to be likelier, and are bisected."""
    for option in options[:TRIED_IN_TURN]:
        if result := attempt(option):
            return result
    best, low, high = None, TRIED_IN_TURN, len(options)
    while low < high:
        middle = (low + high) // 2
        if result := attempt(options[middle]):
            best, high = result, middle
        else:
            low = middle + 1
    return best
