"""`cartonist.Session`."""

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from cartonist.problem import Carton, InputError, Item, Placement, Plan, Rules
from cartonist.problem.errors import shown
from cartonist.problem.notices import log
from cartonist.problem.rules import NO_RULES
from cartonist.solvers.policy.online import OnlineSolver
from cartonist.solvers.registry import SolverSpec
from cartonist.solvers.running.loading import Loading, one_unit
from cartonist.solvers.running.warm_solvers import packer_for


class Session:
    """One carton or pallet that is filled a unit at a time, as by a robot or a tree search.

    `solver` is `online`, an exported online policy, or an agent, and `settings` are that solver's. `placed` has the
    (item, placement) of each unit that is in the carton already, in the sequence in which they were put there.
    With a `tolerance`, a unit is recorded at the nearest legal place within that length of where it is said to be.
    """

    def __init__(
        self,
        carton: Carton,
        rules: Rules = NO_RULES,
        solver: str | os.PathLike[str] = "online",
        settings: Mapping[str, Any] | None = None,
        *,
        placed: Iterable[tuple[Item, Placement]] = (),
        tolerance: float = 0,
    ) -> None:
        pairs = list(placed)
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise InputError(f"placed must hold pairs of an Item and its Placement, not {shown(pairs)}")
        self._loading = Loading(carton, rules or NO_RULES, tolerance).with_placed(pairs)
        self._spec = SolverSpec.parse(solver, settings)
        self._load_solver()

    def _load_solver(self) -> None:
        packer = packer_for(self._spec)
        online = packer.solver.as_online()
        if not isinstance(online, OnlineSolver):
            raise InputError(
                f"solver {packer.name!r} packs whole orders. A session takes online, an online policy or an agent."
            )
        self._solver = online

    def __getstate__(self) -> tuple[Loading, SolverSpec]:
        """Another process builds its own solver."""
        return self._loading, self._spec

    def __setstate__(self, state: tuple[Loading, SolverSpec]) -> None:
        self._loading, self._spec = state
        self._load_solver()

    def propose(self, item: Item | Sequence[Item]) -> Placement | None:
        """Where one unit of the item should go, or None if none of its moves is legal. It changes nothing.

        A solver with a buffer takes the next few items as a list, and the placement's `sku` says which it chose.
        """
        return self._loading.next_placement(self._solver, self._waiting(item))

    def moves(self, item: Item | Sequence[Item]) -> list[Placement]:
        """The legal placements that the solver is offered, for a search to choose among."""
        return self._loading.moves(self._solver, self._waiting(item))

    def commit(self, item: Item, placement: Placement) -> Placement:
        """Record where a unit really landed, and return that. If it cannot be there, this raises `InputError`."""
        self._loading = self._loading.with_placed([(self._checked_units([item])[0], placement)])
        return self._loading.placements[-1]

    def copy(self) -> Self:
        """A session that goes on by itself from here. It shares all of its data, so it costs next to nothing."""
        duplicate = object.__new__(type(self))
        vars(duplicate).update(vars(self))
        return duplicate

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.copy()

    def plan(self) -> Plan:
        """The committed units as a validated plan, for the order `session`."""
        return self._loading.plan(self._spec.name)

    def _waiting(self, given: Item | Sequence[Item]) -> list[Item]:
        items: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
        buffer = self._solver.view.buffer
        if not 1 <= len(items) <= buffer:
            raise InputError(
                f"{len(items)} items were given, and the solver's buffer is {buffer}; its setting `buffer` changes that"
            )
        return self._checked_units(items)

    def _checked_units(self, items: Sequence[Item]) -> list[Item]:
        units = [one_unit(item) for item in items]
        self._loading.check_skus(units)
        self._loading.check_weights(units)
        if (sku := self._loading.unweighed_sku(units)) is not None:
            _warn_of_no_weight(sku)
        return units


@functools.lru_cache(maxsize=1024)
def _warn_of_no_weight(sku: str) -> None:
    log.warning("%s has no weight, so weight limits and the rule stack cannot judge it rightly.", shown(sku))
