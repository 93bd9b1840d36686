"""What it means to give a flag twice. One that is declared as a list adds up, and any other takes its last value."""

import copy
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperOption

from cartonist.problem import InputError
from cartonist.problem.notices import log
from cartonist.settings.lists import split_list


class StrictCommand(TyperCommand):
    """Warns of two values for a flag that takes one, of which Typer alone would silently keep the last.

    Scripts override their defaults in that way. A second `--solver` is refused, since it is meant as a comparison.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # A copy in which every flag may be repeated shows all the values that were given.
        lenient = copy.copy(self)
        lenient.params = [copy.copy(parameter) for parameter in self.params]
        single_flags = [flag for flag in lenient.params if isinstance(flag, TyperOption) and not flag.multiple]
        for flag in single_flags:
            flag.multiple = True
        values, _, _ = lenient.make_parser(ctx).parse_args(list(args))
        for flag in single_flags:
            if len(set(values.get(str(flag.name), ()))) <= 1:
                continue
            if flag.opts[0] == "--solver":
                raise InputError("--solver takes one value here; `evaluate --solvers A,B` compares several")
            # The values are not shown, since one may be a database's address with its password.
            log.warning("%s takes one value, and was given different ones, so the last is used.", flag.opts[0])
        return super().parse_args(ctx, args)


def joined_lists(lists: Iterable[str] | None) -> list[str]:
    """The entries of a flag that takes `A,B,...` and may be repeated. The same list given twice counts once."""
    return [entry for text in dict.fromkeys(lists or ()) for entry in split_list(text)]
