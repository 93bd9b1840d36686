"""Ruin and recreate on a set of several cartons that hold a few units each."""

import numpy as np
from pydantic import Field

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import allowance
from cartonist.kernels.search.ruin_recreate import POOLED, Cartons, Parameters, Scratch, ruin_and_recreate
from cartonist.kernels.tables import PLACED_COLUMNS, SIDES, UNLIMITED, new_load
from cartonist.settings.checked import Settings
from cartonist.solvers.auto.open_sets import CartonSet
from cartonist.solvers.auto.stage import Phase, Stage, Turn
from cartonist.solvers.auto.stages.neighbourhood import kept_in
from cartonist.solvers.instance import USUAL_CARTONS
from cartonist.solvers.packing import Attempt, Filled, counts_in

ROOM_TO_GROW = 4
"""A carton may come to hold this many times the mean number of units, and this many more than the fullest has."""


class RuinRecreateSettings(Settings):
    units_per_carton: float = Field(
        16,
        ge=0,
        description="Ruin and recreate runs only on carton sets with at most this many units per carton on average.",
    )
    share: float = Field(8, gt=0, description="Ruin and recreate gets this multiple of a visit's work.")
    others_share: float = Field(
        0.25,
        ge=0,
        description="After ruin and recreate, the later stages of a visit keep this fraction of their work, unless "
        "grids suit the order.",
    )
    pool_sample: int = Field(
        8, ge=1, le=1000, description="A step of ruin and recreate tries to insert at most this many unpacked units."
    )
    carton_sample: int = Field(
        8,
        ge=1,
        le=1000,
        description="A step of ruin and recreate draws at most this many cartons, and ruins the one in which an "
        "unpacked unit would displace the least.",
    )
    pair_chance: float = Field(
        0.6,
        ge=0,
        le=1,
        description="With this probability, a step of ruin and recreate also ruins a second, random carton.",
    )
    partial_chance: float = Field(
        0.5, ge=0, le=1, description="With this probability, a ruined carton is emptied only in part."
    )
    noise: float = Field(
        2.0,
        ge=0,
        description="Ruin and recreate inserts units by falling value, each value times a random factor from 1 to 1 "
        "plus this number.",
    )
    blink: float = Field(
        0.6,
        ge=0,
        description="Ruin and recreate picks the tightest space for a unit, each space's score times a random factor "
        "from 1 to 1 plus this number.",
    )
    worth_growth: float = Field(
        1.04,
        ge=1,
        le=10,
        description="At each update, ruin and recreate multiplies an item's value (at first its volume) by this "
        "factor for each of its unpacked units.",
    )
    worth_decay: float = Field(
        0.005,
        ge=0,
        le=1,
        description="At each update, ruin and recreate moves each item's value this fraction of the way back to its "
        "volume.",
    )
    growth_period: float = Field(
        1.0,
        gt=0,
        description="The number of steps between updates of item values in ruin and recreate is this number times the "
        "number of cartons.",
    )


class RuinRecreate(Stage):
    name, label, phase = "ruin_recreate", "search", Phase.PACK
    settings: RuinRecreateSettings

    def suits(self, turn: Turn) -> bool:
        cartons = len(turn.carton_set)
        return cartons > USUAL_CARTONS and self.state.instance.units <= self.settings.units_per_carton * cartons

    def run(self, turn: Turn) -> None:
        state, settings = self.state, self.settings
        if self.name not in turn.record.memory:
            turn.record.memory[self.name] = self._start(turn.carton_set)
        cartons, scratch = turn.record.memory[self.name]
        parameters = Parameters(*(getattr(settings, name) for name in Parameters._fields))
        ruin_and_recreate(cartons, scratch, parameters, allowance(settings.share * turn.work, state.clock.deadline))

        missing = float(state.instance.item_volumes[cartons.pool[: cartons.sizes[POOLED]]].sum())
        contents = zip(turn.carton_set, cartons.placed, cartons.counts, strict=True)
        packing = [Filled(carton, placed[:count].copy()) for carton, placed, count in contents if count]
        self.report(turn, Attempt(packing, missing))
        if not state.searcher.suits_grids(state.instance.counts):
            turn.work *= settings.others_share

    def _start(self, carton_set: CartonSet) -> tuple[Cartons, Scratch]:
        """From the incumbent's fullest cartons of these sizes, with all other units in the pool."""
        instance, kept = self.state.instance, kept_in(self.state, carton_set)
        counts = np.array([len(filled.placed) for filled in kept])
        most = int(max(counts.max() + ROOM_TO_GROW, ROOM_TO_GROW * instance.units // len(kept)))
        placed = np.zeros((len(kept), most, PLACED_COLUMNS), np.int64)
        for rows, filled in zip(placed, kept, strict=True):
            rows[: len(filled.placed)] = filled.placed
        waiting = np.repeat(np.arange(len(instance.items)), instance.counts - counts_in(instance, kept))
        sides = instance.items[:, SIDES:].reshape(-1, 6, 3)
        cartons = Cartons(
            rows=instance.cartons[list(carton_set)],
            placed=placed,
            counts=counts,
            pool=np.resize(waiting, instance.units),
            sizes=np.array([len(waiting), 0]),
            items=instance.items,
            worth=instance.item_volumes.copy(),
            thinnest=np.where(sides > 0, sides, UNLIMITED).min(axis=1),
        )
        loose = 2 * most + self.settings.pool_sample
        load, stream = new_load(loose, 2, instance.support), new_stream(self.state.rng.getrandbits(32))
        return cartons, Scratch(load, np.zeros(2, np.int64), np.empty(loose, np.int64), np.empty(loose), stream)

    def warm_up(self) -> None:
        self.run(Turn(1, carton_set=(1,)))
