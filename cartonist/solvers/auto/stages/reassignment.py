"""Heavy orders of several cartons: sharing the weight out anew, into one carton fewer or into cheaper ones."""

import random

import numpy as np
from pydantic import Field

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import WORK, allowance
from cartonist.kernels.search.heuristics import BEST_FIT
from cartonist.kernels.search.reassignment import HEAVIER, LIGHTEST, Assignment, reassign
from cartonist.kernels.tables import CARTON_ID, ITEM, PAYLOAD, SLACK, STOCK, UNLIMITED, WEIGHT, new_load
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.baselines.heuristics import construct
from cartonist.solvers.choosing.selection import Trial
from cartonist.solvers.instance import USUAL_CARTONS
from cartonist.solvers.packing import Packing, cartons_of, stock_left, weight_in

MOST_SPACES = 200
STEP_OVERHEAD = 3e5
"""The work that starting a run takes in Python."""


class ReassignmentSettings(Settings):
    share: float = Field(
        1, ge=0, description="Reassignment gets this multiple of the previous round's work on carton sets."
    )
    heavy: float = Field(
        0.6,
        ge=0,
        description="Reassignment starts only if the order weighs more than this fraction of the summed weight limits "
        "of the incumbent's cartons.",
    )
    most_cartons: int = Field(
        8, ge=2, le=64, description="A reassignment run repacks at most this many of the incumbent's lightest cartons."
    )
    most_units: int = Field(150, ge=2, le=5000, description="A reassignment run repacks at most this many units.")
    weight_noise: float = Field(
        0.3,
        ge=0,
        description="When reassignment picks the lightest cartons, each weight is raised at random by up to this "
        "fraction.",
    )
    run_work: float = Field(6e7, gt=0, description="One reassignment run gets this much work.")
    cheaper_every: int = Field(
        4,
        ge=1,
        description="One reassignment run in this many aims at cheaper cartons even if a carton fewer might do.",
    )
    cost_weight: float = Field(
        0.15,
        ge=0,
        description="Reassignment multiplies the cost term of its objective by this factor when it aims at a carton "
        "fewer, and that would win at any cost.",
    )


class Reassignment(Stage):
    name, label, phase = "reassignment", "regroup", Phase.ORDER
    settings: ReassignmentSettings

    def __init__(self, state: SearchState, settings: ReassignmentSettings) -> None:
        super().__init__(state, settings)
        self._runs: _Runs | None = None

    def suits(self, turn: Turn) -> bool:
        instance, incumbent = self.state.instance, self.state.incumbent
        if self._runs:
            return True
        has_open_pairs = incumbent.cartons == USUAL_CARTONS and not self.state.open_sets.is_exhausted
        if not incumbent.is_complete or not (incumbent.cartons > USUAL_CARTONS or has_open_pairs):
            return False
        limit = instance.cartons[cartons_of(incumbent.packing), PAYLOAD].sum(dtype=np.float64)
        return bool(instance.counts @ instance.items[:, WEIGHT] > self.settings.heavy * limit)

    def run(self, turn: Turn) -> None:
        runs = self._runs = self._runs or _Runs(self.state, self.settings)
        work = self.settings.share * turn.work
        while work > 0 and not self.state.clock.expired():
            best = self.state.incumbent.packing
            if (runs.work_left <= 0 or runs.started_from is not best) and not runs.start(best):
                return
            spent, packing = runs.go_on(work)
            work -= spent + STEP_OVERHEAD
            self.state.offer(packing, self.label)

    def warm_up(self) -> None:
        runs = _Runs(self.state, self.settings)
        runs.start(self.state.incumbent.packing * 2)
        runs.anneal(allowance(0))


class _Runs:
    """One annealing run after another, each on some of a packing's cartons."""

    def __init__(self, state: SearchState, settings: ReassignmentSettings) -> None:
        self._state, self._instance, self._settings = state, state.instance, settings
        self._rng, self._stream = random.Random(state.seed), new_stream(state.seed)
        self._load = new_load(settings.most_units, 1, self._instance.support, MOST_SPACES)
        self._count = 0
        self.work_left = 0.0
        self.started_from: Packing = []

    def start(self, best: Packing) -> bool:
        """Take the lightest carton and some others. False if those have too many units."""
        instance, settings = self._instance, self._settings
        noise = 1 + settings.weight_noise
        lightest_first = sorted(best, key=lambda filled: weight_in(instance, filled) * self._rng.uniform(1, noise))
        units_so_far = np.cumsum([len(filled.placed) for filled in lightest_first])
        count = min(settings.most_cartons, int(np.searchsorted(units_so_far, settings.most_units, "right")))
        if count < 2:
            return False
        self._staying = lightest_first[count:]
        self.started_from, self.work_left = best, settings.run_work
        return self._assign(lightest_first[:count], len(best))

    def _assign(self, going: Packing, cartons_in_all: int) -> bool:
        instance, settings, count = self._instance, self._settings, len(going)
        units = np.concatenate([filled.placed[:, ITEM] for filled in going])
        parts = np.repeat(np.arange(count), [len(filled.placed) for filled in going])[np.argsort(units, kind="stable")]
        units = np.sort(units)
        cartons, chosen = stock_left(instance, self._staying), np.array(cartons_of(going))
        cost, on_offer = instance.costs[chosen].sum(), np.flatnonzero(cartons[:, STOCK])
        if not len(on_offer) or not cost:
            return False

        weight, volume = float(instance.items[units, WEIGHT].sum()), float(instance.item_volumes[units].sum())
        self._count += 1
        aims_at_fewer = (
            weight <= (count - 1.0) * cartons[on_offer, PAYLOAD].max()
            and volume <= (count - 1) * instance.carton_volumes[on_offer].max()
            and not self._state.open_sets.is_least(cartons_in_all)
            and self._count % settings.cheaper_every != 0
        )
        if aims_at_fewer:  # the first carton's units are dealt out to the others
            parts = np.where(parts, parts - 1, np.arange(len(parts)) % (count - 1))
            chosen = chosen[1:]
        wins_at_any_cost = aims_at_fewer and cartons_in_all > instance.by_cost
        per_cost = count / cost * (settings.cost_weight if wins_at_any_cost else 1.0)
        self._cost_to_beat = np.inf if wins_at_any_cost else cost * per_cost / SLACK**100

        without_limits = cartons.copy()
        without_limits[:, PAYLOAD] = UNLIMITED
        tables = instance.items, units, cartons, without_limits, instance.costs * per_cost, _offers_by_weight(cartons)
        scratch = np.empty((len(chosen), 2)), np.empty(len(units), np.int64), np.empty((1, 1), np.int64)
        means = max(weight, 1.0) / len(units), volume / len(units)
        self._assignment = Assignment(*tables, on_offer, parts, chosen, *scratch, means)
        return True

    def anneal(self, allowed: np.ndarray) -> bool:
        return reassign(self._assignment, self._load, self._cost_to_beat, self._stream, allowed)

    def go_on(self, work: float) -> tuple[float, Packing]:
        """The work done, and a better packing or []."""
        granted = min(work, self.work_left)
        allowed = allowance(granted, self._state.clock.deadline)
        found = self.anneal(allowed)
        spent = granted - allowed[WORK]
        self.work_left = 0 if found else self.work_left - spent
        return spent, self._staying + self._packing() if found else []

    def _packing(self) -> Packing:
        assignment, packing = self._assignment, []
        for part, carton in enumerate(assignment.chosen.tolist()):
            units = assignment.units[assignment.parts == part]
            if len(units):
                packing += construct(self._instance, BEST_FIT, Trial(units, np.array([[carton]])), sequence=units)
        return packing


def _offers_by_weight(cartons: np.ndarray) -> np.ndarray:
    """A carton's offers are in the table by rising payload."""
    offers = np.full((len(cartons), 2), -1, np.int64)
    latest: dict[int, int] = {}
    for offer, carton in enumerate(cartons[:, CARTON_ID].tolist()):
        offers[offer, LIGHTEST] = offers[latest[carton], LIGHTEST] if carton in latest else offer
        if carton in latest:
            offers[latest[carton], HEAVIER] = offer
        latest[carton] = offer
    return offers
