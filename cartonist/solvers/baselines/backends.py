"""CP-SAT and SCIP behind one small interface, so that both get the very same model."""

from collections.abc import Iterable
from typing import Any, Literal, Protocol

Outcome = Literal["optimal", "feasible", "infeasible", "unknown"]


class Backend(Protocol):
    largest_number: int
    """Lengths, weights and costs past this are more than its arithmetic can be trusted with."""

    def integer(self, most: int) -> Any: ...

    def total(self, terms: Iterable[Any]) -> Any: ...

    def require(self, constraint: Any) -> None: ...

    def require_if(self, switch: Any, expression: Any, big_m: int) -> None:
        """`expression <= 0` when `switch` is 1. It never exceeds `big_m`."""

    def minimise(self, cost: Any, seconds: float, seed: int) -> Outcome: ...

    def value(self, expression: Any) -> int: ...


class CpSat:
    largest_number = 2**44

    def __init__(self, threads: int) -> None:
        from ortools.sat.python import cp_model

        self._api, self._model, self._solver = cp_model, cp_model.CpModel(), cp_model.CpSolver()
        self._solver.parameters.num_workers = threads
        self._solver.parameters.catch_sigint_signal = False
        self._solver.parameters.absolute_gap_limit = 0

    def integer(self, most: int) -> Any:
        return self._model.new_bool_var("") if most == 1 else self._model.new_int_var(0, most, "")

    def total(self, terms: Iterable[Any]) -> Any:
        return self._api.LinearExpr.sum(list(terms))

    def require(self, constraint: Any) -> None:
        self._model.add(constraint)

    def require_if(self, switch: Any, expression: Any, big_m: int) -> None:
        self._model.add(expression <= 0).only_enforce_if(switch)

    def minimise(self, cost: Any, seconds: float, seed: int) -> Outcome:
        self._model.minimize(cost)
        if fault := self._model.validate():
            raise RuntimeError(f"CP-SAT refuses the model: {fault}")
        self._solver.parameters.max_time_in_seconds = seconds
        self._solver.parameters.random_seed = seed % 2**31
        status = self._solver.status_name(self._solver.solve(self._model)).lower()
        return status if status in ("optimal", "feasible", "infeasible") else "unknown"

    def value(self, expression: Any) -> int:
        return self._solver.value(expression)


class Scip:
    largest_number = 2**28

    def __init__(self, threads: int) -> None:
        from ortools.linear_solver import pywraplp

        self._api, self._solver = pywraplp, pywraplp.Solver.CreateSolver("SCIP")

    def integer(self, most: int) -> Any:
        return self._solver.IntVar(0, most, "")

    def total(self, terms: Iterable[Any]) -> Any:
        return self._solver.Sum(list(terms))

    def require(self, constraint: Any) -> None:
        self._solver.Add(constraint)

    def require_if(self, switch: Any, expression: Any, big_m: int) -> None:
        self._solver.Add(expression <= big_m * (1 - switch))

    def minimise(self, cost: Any, seconds: float, seed: int) -> Outcome:
        solver, parameters = self._solver, self._api.MPSolverParameters()
        solver.Minimize(cost)
        solver.SetTimeLimit(max(1, int(1000 * seconds)))
        solver.SetSolverSpecificParametersAsString(f"randomization/randomseedshift = {seed % 2**30}")
        # The default gap would call a plan optimal that is not, and the default tolerance lets big-M rows leak.
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
        parameters.SetDoubleParam(parameters.PRIMAL_TOLERANCE, 1e-9)
        outcomes: dict[int, Outcome] = {
            solver.OPTIMAL: "optimal",
            solver.FEASIBLE: "feasible",
            solver.INFEASIBLE: "infeasible",
        }
        return outcomes.get(solver.Solve(parameters), "unknown")

    def value(self, expression: Any) -> int:
        return round(expression.solution_value())
