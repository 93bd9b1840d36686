"""What it means to give a flag twice. One that is declared as a list adds up, and any other must keep its value."""

import copy
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperOption

from cartonist.problem import InputError
from cartonist.settings.lists import split_list


class StrictCommand(TyperCommand):
    """Refuses two values for a flag that takes one. Typer alone would silently keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # A copy in which every flag may be repeated shows all the values that were given.
        lenient = copy.copy(self)
        lenient.params = [copy.copy(parameter) for parameter in self.params]
        single_flags = [flag for flag in lenient.params if isinstance(flag, TyperOption) and not flag.multiple]
        for flag in single_flags:
            flag.multiple = True
        values, _, _ = lenient.make_parser(ctx).parse_args(list(args))
        for flag in single_flags:
            if len(set(values.get(str(flag.name), ()))) > 1:
                # The values are not shown, since one may be a database's address with its password.
                raise InputError(f"{flag.opts[0]} takes one value, and was given different ones; give it once")
        return super().parse_args(ctx, args)


def joined_lists(lists: Iterable[str] | None) -> list[str]:
    """The entries of a flag that takes `A,B,...` and may be repeated. The same list given twice counts once."""
    return [entry for text in dict.fromkeys(lists or ()) for entry in split_list(text)]
