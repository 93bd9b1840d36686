"""The linear relaxation of choosing carton sizes, which is a p-median problem whose facilities are carton sets.

    minimise    the sum of cost[o, s] × takes[o, s], over orders o and their carton sets s
    subject to  each order takes one set,
                an order's sets that have size a, together, are taken no more than stocked[a],
                a set of two different sizes is taken no more than both[a, b] ≤ stocked[a], stocked[b],
                a stocked size is paired with at most K − 1 others, which is the sum over b of both[a, b],
                and each group of sizes has at most so many stocked.

Cuts tighten it by inclusion and exclusion: an order's sets that have size a or size b, together, are taken no more than
stocked[a] + stocked[b] − both[a, b].

PDLP solves it approximately. The bound is then worked out from its dual values, so it holds however rough they are.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

NO_CARTON = -1
TOLERANCE = 3e-4
"""PDLP's relative one. The bound is then within about a tenth of a percent of the relaxation's optimum."""
MOST_ITERATIONS = 2000
LEAST_VIOLATION = 0.03
"""A cut that is violated by less would slow the solver for next to no gain."""


class Choices(NamedTuple):
    """The carton sets that hold one order, and its cost in each. It pays `otherwise` if none of them is stocked."""

    sets: np.ndarray  # int64 (sets, 2): the places of two sizes, of which the second may be NO_CARTON
    costs: np.ndarray  # float64 (sets,)
    otherwise: float


class Group(NamedTuple):
    """At most `most` of these sizes are stocked."""

    sizes: range
    most: int


class Solved(NamedTuple):
    bound: float
    stocked: np.ndarray  # float64 (sizes,), from 0 to 1
    values: np.ndarray  # float64 (variables,), which begin with those
    work: int
    """Nonzero coefficients times iterations."""


class Relaxation:
    """Every variable lies between 0 and 1. The first ones say how far each size is stocked."""

    def __init__(self, orders: Sequence[Choices], groups: Sequence[Group]) -> None:
        from ortools.linear_solver import linear_solver_pb2

        self._sizes = max(group.sizes.stop for group in groups)
        self._request = linear_solver_pb2.MPModelRequest(
            solver_type=linear_solver_pb2.MPModelRequest.PDLP_LINEAR_PROGRAMMING,
            solver_specific_parameters=f"termination_criteria {{ iteration_limit: {MOST_ITERATIONS} "
            f"simple_optimality_criteria {{ eps_optimal_relative: {TOLERANCE} eps_optimal_absolute: 0 }} }}",
        )
        self._model = self._request.model
        self._pairs: dict[tuple[int, int], int] = {}
        self._takers: list[dict[int, list[int]]] = []
        """For each order and size, the variables of the order's sets that have the size."""
        for _ in range(self._sizes):
            self._variable(cost=0)
        for group in groups:
            self._at_most(group.sizes, None, limit=group.most)
        for order in orders:
            self._add_order(order)
        self._limit_pairs(sum(group.most for group in groups))
        self._tabulate()

    def _tabulate(self) -> None:
        """Copy the model into arrays, from which the bound is worked out."""
        constraints = self._model.constraint
        self._costs = np.array([variable.objective_coefficient for variable in self._model.variable])
        self._limits = np.array([constraint.upper_bound for constraint in constraints])
        self._is_equality = np.array([constraint.lower_bound > -np.inf for constraint in constraints])
        self._rows = np.repeat(np.arange(len(constraints)), [len(constraint.var_index) for constraint in constraints])
        self._columns = np.array([column for constraint in constraints for column in constraint.var_index])
        self._values = np.array([value for constraint in constraints for value in constraint.coefficient])

    def solve(self, fixed: Mapping[int, bool]) -> Solved:
        """With some sizes fixed as stocked or not."""
        from ortools.linear_solver import linear_solver_pb2, pywraplp
        from ortools.pdlp import solve_log_pb2

        lower, upper = np.zeros(len(self._costs)), np.ones(len(self._costs))
        for size, is_stocked in fixed.items():
            lower[size] = upper[size] = is_stocked
        for size in range(self._sizes):
            self._model.variable[size].lower_bound, self._model.variable[size].upper_bound = lower[size], upper[size]
        response = linear_solver_pb2.MPSolutionResponse()
        pywraplp.Solver.SolveWithProto(self._request, response)
        iterations = solve_log_pb2.SolveLog.FromString(response.solver_specific_info).iteration_count
        duals = np.array(response.dual_value) if response.dual_value else np.zeros(len(self._limits))
        duals = np.where(self._is_equality, duals, np.minimum(duals, 0))
        reduced_costs = self._costs - np.bincount(self._columns, self._values * duals[self._rows], len(self._costs))
        bound = (duals * self._limits).sum() + np.minimum(reduced_costs * lower, reduced_costs * upper).sum()
        values = np.array(response.variable_value) if response.variable_value else lower
        return Solved(float(bound), values[: self._sizes], values, len(self._values) * max(1, iterations))

    def add_cuts(self, solved: Solved) -> bool:
        """Add those that a solution violates, and say whether there were any."""
        values, count = solved.values.tolist(), len(self._model.constraint)
        for takers in self._takers:
            used = [
                size for size, variables in takers.items() if sum(values[one] for one in variables) > LEAST_VIOLATION
            ]
            for first, second in itertools.permutations(used, 2):
                if (both := self._pairs.get((first, second))) is None:
                    continue
                summed = sorted({*takers[first], *takers[second], both})
                if sum(values[one] for one in summed) > values[first] + values[second] + LEAST_VIOLATION:
                    coefficients = [1] * len(summed) + [-1, -1]
                    self._model.constraint.add(
                        var_index=[*summed, first, second], coefficient=coefficients, upper_bound=0
                    )
        self._tabulate()
        return len(self._model.constraint) > count

    def _add_order(self, order: Choices) -> None:
        taken = [self._variable(cost) for cost in order.costs.tolist()]
        by_size: dict[int, list[int]] = {}
        for variable, (first, second) in zip(taken, order.sets.tolist(), strict=True):
            by_size.setdefault(first, []).append(variable)
            if second not in (first, NO_CARTON):
                by_size.setdefault(second, []).append(variable)
                self._at_most([variable], self._pair(first, second))
        for size, variables in by_size.items():
            self._at_most(variables, size)
        self._takers.append(by_size)
        if order.otherwise < np.inf:
            taken.append(self._variable(order.otherwise))
        self._model.constraint.add(var_index=taken, coefficient=[1] * len(taken), lower_bound=1, upper_bound=1)

    def _pair(self, first: int, second: int) -> int:
        if (first, second) not in self._pairs:
            both = self._pairs[first, second] = self._variable(cost=0)
            self._at_most([both], first)
            self._at_most([both], second)
        return self._pairs[first, second]

    def _limit_pairs(self, catalogue_size: int) -> None:
        by_size: dict[int, list[int]] = {}
        for sizes, both in self._pairs.items():
            for size in sizes:
                by_size.setdefault(size, []).append(both)
        for size, pairs in by_size.items():
            self._at_most(pairs, size, times=catalogue_size - 1)

    def _variable(self, cost: float) -> int:
        self._model.variable.add(lower_bound=0, upper_bound=1, objective_coefficient=cost)
        return len(self._model.variable) - 1

    def _at_most(self, summed: Iterable[int], variable: int | None, times: int = 1, limit: int = 0) -> None:
        """The sum is at most `times` the `variable`, plus `limit`."""
        terms = dict.fromkeys(summed, 1) | ({} if variable is None or not times else {variable: -times})
        self._model.constraint.add(var_index=terms.keys(), coefficient=terms.values(), upper_bound=limit)
