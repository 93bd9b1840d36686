"""The finishing step for rigid cartons: each gets a layout that a packer would follow, and weight is shared evenly."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cartonist.kernels.stability.drop import dropped
from cartonist.kernels.tables import FREE, ITEM, X0, X1, Z0, Z1
from cartonist.problem import Item
from cartonist.solvers.clock import Clock
from cartonist.solvers.finishing.balancing import Exchange, share_weight_evenly
from cartonist.solvers.finishing.layouts import (
    MOST_UNITS,
    SHIFTING_WORK,
    Layout,
    Room,
    rearranged,
    share_of_work,
    work_at,
)
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, Packing

ALWAYS_ARRANGED = 60
"""An order of up to this many units is arranged even when its time is up. That takes under a millisecond."""
EXCHANGE_WORK = 2e5
"""For each carton that takes or gives up units, so that weight is shared evenly."""
MOST_EXCHANGE_FILL = 0.85
"""A carton of mixed goods is not given units that would fill it more than this, since they seldom fit."""

Restack = Callable[[Packing, float], Packing]


class Parcel(NamedTuple):
    carton: int
    layout: Layout

    @classmethod
    def of(
        cls, filled: Filled, waiting: Sequence[list[Item]] | Mapping[int, list[Item]], is_pile: bool = False
    ) -> "Parcel":
        """Settle a carton, and name each placement after the next unit waiting in its item row.

        A pile on a pallet is known to stand only in the sequence in which it was built, so it keeps that.
        """
        placed = filled.placed if is_pile else dropped(filled.placed)
        return cls(filled.carton, Layout(placed, [waiting[row].pop() for row in placed[:, ITEM].tolist()]))

    @property
    def filled(self) -> Filled:
        return Filled(self.carton, self.layout.placed)


def arranged(instance: Instance, parcels: Sequence[Parcel], clock: Clock, restack: Restack | None) -> list[Parcel]:
    """The same units in the same cartons, at no higher cost."""
    arranger = _Arranger(instance, list(parcels), clock, restack)
    arranger.lay_out_each()
    if len(parcels) > 1:
        arranger.steady_in_pairs()
        arranger.share_weight()
    return arranger.parcels


def mended(instance: Instance, packing: Packing, work: float, clock: Clock, seed: int) -> Packing:
    """A packing that was found without the rules on standing, changed to keep them; or [] if that fails."""
    if instance.support == FREE:
        return packing
    done = []
    for carton, placed in packing:
        placed = dropped(placed)
        units = [instance.lines[row][0] for row in placed[:, ITEM].tolist()]
        layout = rearranged(_room(instance, carton), placed, units, work / len(packing), clock, seed)
        if not layout.is_valid:
            return []
        done.append(Filled(carton, layout.placed))
    return done


def _room(instance: Instance, carton: int) -> Room:
    return Room(instance.items, instance.cartons[carton : carton + 1], instance.step, instance.support, instance.rules)


class _Arranger:
    def __init__(self, instance: Instance, parcels: list[Parcel], clock: Clock, restack: Restack | None) -> None:
        self.parcels, self._instance, self._clock, self._restack = parcels, instance, clock, restack
        self._share = share_of_work(len(parcels))

    def lay_out_each(self) -> None:
        """Cartons that repeat one another are laid out once."""
        done: dict[tuple, Parcel] = {}
        for index, parcel in enumerate(self.parcels):
            placed, units = parcel.layout[:2]
            key = parcel.carton, placed[:, : Z1 + 1].tobytes(), *[unit.sku for unit in units]
            has_time = self._instance.units <= ALWAYS_ARRANGED or not self._clock.expired()
            if key not in done and len(units) <= MOST_UNITS and has_time:
                done[key] = self._laid_out(parcel)
            self.parcels[index] = done.get(key, parcel)

    def _laid_out(self, parcel: Parcel) -> Parcel:
        work = work_at(self._fill([parcel]))
        parcel = self._rearranged(parcel, min(work, max(self._share * SHIFTING_WORK, EXCHANGE_WORK)))
        if not parcel.layout.is_steady and len(self.parcels) != 2:  # two have more ways to be steadied together
            (parcel,) = self._steadied([parcel], self._share * work)
        return parcel

    def _rearranged(self, parcel: Parcel, work: float, seed: int = 0) -> Parcel:
        room = _room(self._instance, parcel.carton)
        layout = rearranged(room, parcel.layout.placed, parcel.layout.units, work, self._clock, seed)
        return Parcel(parcel.carton, layout)

    def _fill(self, parcels: Sequence[Parcel]) -> float:
        instance = self._instance
        volume = sum([instance.item_volumes[parcel.layout.placed[:, ITEM]].sum() for parcel in parcels])
        return volume / sum([instance.carton_volumes[parcel.carton] for parcel in parcels])

    def steady_in_pairs(self) -> None:
        """Each carton in which a unit tips is packed afresh together with the emptiest one."""
        for index, parcel in enumerate(self.parcels):
            if parcel.layout.is_steady or self._clock.expired():
                continue
            others = [other for other in range(len(self.parcels)) if other != index]
            partner = min(others, key=lambda other: self._fill([self.parcels[other]]))
            pair = [parcel, self.parcels[partner]]
            if sum([len(member.layout.units) for member in pair]) <= MOST_UNITS:
                work = self._share * work_at(self._fill(pair))
                self.parcels[index], self.parcels[partner] = self._steadied(pair, work)

    def _steadied(self, parcels: list[Parcel], work: float) -> list[Parcel]:
        """Pack the cartons afresh so that no unit can tip, and failing that shift their units for longer."""
        if work <= SHIFTING_WORK or self._clock.expired():
            return parcels
        if self._restack and (fresh := self._restack([parcel.filled for parcel in parcels], work)):
            waiting = defaultdict(list)
            for _, layout in parcels:
                for row, unit in zip(layout.placed[:, ITEM].tolist(), layout.units, strict=True):
                    waiting[row].append(unit)
            return [self._rearranged(Parcel.of(filled, waiting), SHIFTING_WORK) for filled in fresh]
        return [parcel if parcel.layout.is_steady else self._rearranged(parcel, work / 2, 1) for parcel in parcels]

    def share_weight(self) -> None:
        weights = {item.sku: item.weight for lines in self._instance.lines for item in lines}
        if any(weights.values()) and not self._clock.expired():
            contents = [Counter([unit.sku for unit in parcel.layout.units]) for parcel in self.parcels]
            share_weight_evenly(contents, weights, self._exchange, self._clock)

    def _exchange(self, exchange: Exchange[str]) -> bool:
        """Neither carton may become unsteady, and the two may not gain a fault."""
        heavy, light = self.parcels[exchange.heavy], self.parcels[exchange.light]
        heavy_stays, heavy_gives = _split(heavy.layout, exchange.out)
        light_stays, light_gives = _split(light.layout, exchange.back)
        new = [Parcel(light.carton, _on_top(light_stays, heavy_gives))]
        new.append(Parcel(heavy.carton, _on_top(heavy_stays, light_gives)))
        for index, old in enumerate((light, heavy)):
            if not self._may_hold(new[index], old):
                return False
            new[index] = self._rearranged(new[index], EXCHANGE_WORK * max(1, len(new[index].layout.units) / 10))
            if not new[index].layout.is_valid or new[index].layout.is_steady < old.layout.is_steady:
                return False
        if sum([parcel.layout.faults for parcel in new]) > light.layout.faults + heavy.layout.faults:
            return False
        self.parcels[exchange.light], self.parcels[exchange.heavy] = new
        return True

    def _may_hold(self, parcel: Parcel, before: Parcel) -> bool:
        """A quick test, by size and volume."""
        rows = parcel.layout.placed[:, ITEM]
        most_fill = 1 if (rows == rows[0]).all() else max(MOST_EXCHANGE_FILL, self._fill([before]))
        is_roomy = len(rows) <= MOST_UNITS and self._fill([parcel]) <= most_fill
        return is_roomy and bool(self._instance.holds[rows, parcel.carton].all())


def _split(layout: Layout, taken: Counter[str]) -> tuple[Layout, Layout]:
    """The units that stay, and those that are taken, from the top."""
    left, is_taken = taken.copy(), np.zeros(len(layout.units), bool)
    for index in reversed(range(len(layout.units))):
        if left[layout.units[index].sku] > 0:
            left[layout.units[index].sku] -= 1
            is_taken[index] = True
    staying, going = (
        Layout(layout.placed[chosen], [unit for unit, is_in in zip(layout.units, chosen, strict=True) if is_in])
        for chosen in (~is_taken, is_taken)
    )
    return staying, going


def _on_top(layout: Layout, added: Layout) -> Layout:
    """The added units are piled in the corner, where they may stick out. They come last, and so are dropped last."""
    piled = added.placed.copy()
    piled[:, X0 : X1 + 3] -= np.tile(piled[:, X0 : Z0 + 1], 2)
    return Layout(np.concatenate([layout.placed, piled]), layout.units + added.units)
