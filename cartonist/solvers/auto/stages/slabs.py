"""Loads of many different units, built slab after slab along each carton's longest side, as in wall building.

A block search fills one slab far better than a whole carton, since it has all the remaining units to choose from and
few to place. The last slab takes whatever is left, and is made as thin as it can be.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np
from pydantic import Field

from cartonist.kernels.learning.afterstate.board import MOST_SLOTS
from cartonist.kernels.tables import PAYLOAD, X0, X1
from cartonist.solvers.auto.block_search import BlockSearch, BlockSearchSettings
from cartonist.solvers.auto.open_sets import CartonSet
from cartonist.solvers.auto.stage import Phase, Stage, Steps, Turn
from cartonist.solvers.auto.state import SearchState
from cartonist.solvers.choosing.downsizing import cheapest_holder
from cartonist.solvers.item_rows import sample_of
from cartonist.solvers.packing import Filled, Packing, counts_in, stock_left, weight_in

WORK_PER_JOINING = 40
"""Building blocks takes about a quarter of this for each pair that it looks at."""
STEP_WORK, WORK_PER_ITEM = 3e5, 3000
"""What setting up the search of a slab takes."""
FULLEST = 0.99
"""The last slab is not asked to be fuller than this."""

Building = Generator[tuple[float, Packing], None, Packing]


class SlabSettings(BlockSearchSettings):
    fewest_units: int = Field(70, ge=0, description="`slabs` runs only on orders of at least this many units.")
    most_copies: float = Field(
        3, ge=1, description="`slabs` runs only on orders with fewer than this many units per item."
    )
    share: float = Field(4, gt=0, description="`slabs` gets this multiple of the previous round's work on carton sets.")
    hopeless_gap: float = Field(
        0.02,
        ge=0,
        description="`slabs` gets only `trailing_share` when every carton set needs a fill rate more than this far "
        "above that of its last load (0.02 is 2 points).",
    )
    trailing_share: float = Field(
        0.1,
        ge=0,
        description="`slabs` gets this multiple of the previous round's work on carton sets when its fill rate falls "
        "short by more than `hopeless_gap`.",
    )
    slab_units: float = Field(24, ge=1, description="A slab has about the volume of this many average units.")
    slab_spread: float = Field(
        0.25,
        ge=0,
        lt=1,
        description="Each pass of `slabs` changes the slab volume at random by up to this fraction, either way.",
    )
    last_slabs: float = Field(
        1.5,
        ge=1,
        description="The last slab takes all remaining units once their volume is less than that of this many slabs.",
    )
    sampled_items: int = Field(
        600,
        ge=2,
        le=5000,
        description="Each slab but the last is filled from a sample of at most this many of the remaining items.",
    )
    size_bias: float = Field(
        0.05,
        ge=0,
        le=2,
        description="In a slab, a unit's value is its volume raised to the power of 1 plus this number.",
    )
    first_work: float = Field(3e5, gt=0, description="In the first pass of `slabs`, each slab gets this much work.")
    pass_growth: float = Field(3, ge=1, description="Each pass of `slabs` multiplies the work per slab by this factor.")
    most_work: float = Field(3e9, gt=0, description="The work per slab stops growing at this value.")
    aimed_fill: float = Field(
        0.93,
        gt=0,
        le=1,
        description="Until it has built a load, `slabs` picks the carton set whose fill rate would be nearest this "
        "fraction.",
    )


class Slabs(Stage):
    name, label, phase = "slabs", "blocks", Phase.SETS
    builds_blocks = True
    settings: SlabSettings

    def __init__(self, state: SearchState, settings: SlabSettings) -> None:
        super().__init__(state, settings)
        self._steps = Steps(self._passes(), state, self.label)
        self._sets: list[CartonSet] = []
        self._aimed_fill = settings.aimed_fill

    def suits(self, turn: Turn) -> bool:
        instance, settings = self.state.instance, self.settings
        is_varied = settings.fewest_units <= instance.units < settings.most_copies * len(instance.items)
        return is_varied and instance.allows_blocks and bool(self._usable(turn))

    def _usable(self, turn: Turn) -> list[CartonSet]:
        could_win = self.state.open_sets.could_win
        return [
            own for own in turn.carton_sets if len(own) <= MOST_SLOTS and could_win(own) and self._fill_of(own) <= 1
        ]

    def run(self, turn: Turn) -> None:
        """The first turn has no work yet to take a share of, and gets that of one pass."""
        self._sets, settings = self._usable(turn), self.settings
        slabs = self.state.instance.units / settings.slab_units + 4
        one_pass = slabs * self._work_of(settings.first_work, min(self.state.instance.units, settings.sampled_items))
        trails = min(map(self._fill_of, self._sets)) > self._aimed_fill + settings.hopeless_gap
        share = settings.trailing_share if trails else settings.share
        self._steps.run(share * turn.work if turn.work else one_pass)

    def _fill_of(self, carton_set: CartonSet) -> float:
        instance = self.state.instance
        return instance.volume / instance.carton_volumes[list(carton_set)].sum()

    def _passes(self) -> Iterator[tuple[float, Packing]]:
        settings, work = self.settings, self.settings.first_work
        while True:
            carton_set = min(self._sets, key=lambda own: abs(self._fill_of(own) - self._aimed_fill))
            spread = self.state.rng.uniform(-settings.slab_spread, settings.slab_spread)
            packing = yield from self._build(carton_set, work, settings.slab_units * (1 + spread))
            yield STEP_WORK, packing
            work = min(settings.most_work, settings.pass_growth * work)

    def _build(self, carton_set: CartonSet, work: float, slab_units: float) -> Building:
        """The whole order, or []. The set's last carton may be exchanged for one that suits the length of its load."""
        instance, packing = self.state.instance, list[Filled]()
        slab_volume = slab_units * instance.volume / instance.units
        for carton in carton_set[:-1]:
            packing += yield from self._fill_carton(
                carton, instance.counts - counts_in(instance, packing), slab_volume, work
            )
        left = instance.counts - counts_in(instance, packing)
        if not left.any():
            return packing
        last = yield from self._fill_open_ended(carton_set[-1], left, slab_volume, work)
        if not last:
            return []
        sides = last[0].placed[:, X1 : X1 + 3].max(axis=0)
        used = instance.carton_volumes[list(carton_set[:-1])].sum() + sides.prod(dtype=np.float64)
        self._aimed_fill = instance.volume / used
        holder = cheapest_holder(stock_left(instance, packing), sides, weight_in(instance, last[0]))
        return [] if holder is None else [*packing, Filled(holder, last[0].placed)]

    def _fill_carton(self, carton: int, left: np.ndarray, slab_volume: float, work: float) -> Building:
        load = _Load(self.state, carton, left)
        slabs = max(1, round(self.state.instance.carton_volumes[carton] / slab_volume))
        for slab in range(slabs):
            if load.left.any():
                thickness = (load.wall - load.length) // (slabs - slab)
                load.add((yield from self._fill_slab(load, thickness, work)))
        return load.packing()

    def _fill_open_ended(self, carton: int, left: np.ndarray, slab_volume: float, work: float) -> Building:
        """All the units, in a load with the carton's cross-section and any length. Or [], if they cannot be placed."""
        load = _Load(self.state, carton, left)
        while load.volume_left >= self.settings.last_slabs * slab_volume:
            slab = yield from self._fill_slab(load, math.ceil(slab_volume / load.area), work)
            if not slab:
                break
            load.add(slab)
        if load.left.any():
            load.add((yield from self._last_slab(load, work)))
        return [] if load.left.any() else load.packing()

    def _last_slab(self, load: "_Load", work: float) -> Building:
        """Bisect on its thickness, from twice what the volume needs or from the longest side of any unit left."""
        too_thin = math.ceil(load.volume_left / load.area / FULLEST) - 1
        thickness = max(2 * too_thin, int(self.state.instance.items[load.left > 0, :3].max()))
        best: Packing = []
        enough = thickness + 1
        while too_thin < thickness < enough:
            slab = yield from self._fill_slab(load, thickness, work / 2, takes_all=True)
            if slab and len(slab[0].placed) == load.left.sum():
                best, enough = slab, thickness
            else:
                too_thin = thickness
            thickness = (too_thin + enough) // 2 if (enough - too_thin) > (1 - FULLEST) * enough else enough
        return best

    def _fill_slab(self, load: "_Load", thickness: int, work: float, takes_all: bool = False) -> Building:
        instance, settings = self.state.instance, self.settings
        counts = load.left if takes_all else sample_of(load.left, settings.sampled_items)
        worth = instance.item_volumes ** (1 + settings.size_bias)
        joinings = min(settings.joinings, int(work / WORK_PER_JOINING))
        search = BlockSearch(
            instance, counts, worth, (load.carton,), self.state.clock, settings, load.slab(thickness), joinings
        )
        attempt = search.run(work)
        yield self._work_of(work, int(np.count_nonzero(counts))), []
        return attempt.packing

    @staticmethod
    def _work_of(search_work: float, items: int) -> float:
        return search_work + STEP_WORK + WORK_PER_ITEM * items

    def warm_up(self) -> None:
        instance = self.state.instance
        next(self._fill_slab(_Load(self.state, len(instance.cartons) - 1, instance.counts), 1, 1))


class _Load:
    """The slabs in one carton so far."""

    def __init__(self, state: SearchState, carton: int, left: np.ndarray) -> None:
        self._instance, self.carton, self.left = state.instance, carton, left.copy()
        self._row = self._instance.cartons[carton].copy()
        self._axis = int(self._row[:3].argmax())
        self._slabs: list[np.ndarray] = []
        self.wall = int(self._row[self._axis])
        self.area = self._instance.carton_volumes[carton] / self.wall
        self.length = 0

    @property
    def volume_left(self) -> float:
        return float(self.left @ self._instance.item_volumes)

    def slab(self, thickness: int) -> np.ndarray:
        """A carton table whose one row is the next slab."""
        row = self._row.copy()
        row[self._axis] = max(1, thickness)
        return row[None]

    def add(self, slab: Packing) -> None:
        for filled in slab:
            placed = filled.placed.copy()
            placed[:, [X0 + self._axis, X1 + self._axis]] += self.length
            self._slabs.append(placed)
            self.length = int(placed[:, X1 + self._axis].max())
            self.left -= counts_in(self._instance, [filled])
            self._row[PAYLOAD] -= weight_in(self._instance, filled)

    def packing(self) -> Packing:
        return [Filled(self.carton, np.concatenate(self._slabs))] if self._slabs else []
