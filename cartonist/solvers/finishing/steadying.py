"""Moving a packing's units about, at no cost: until none would tip, then with weight low and shared evenly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cartonist.kernels.chance import new_stream
from cartonist.kernels.clock import allowance
from cartonist.kernels.poise import GENE_COLUMNS, Cargo
from cartonist.kernels.settle import settled
from cartonist.kernels.steadying import steady
from cartonist.kernels.tables import FREE, ITEM, SLOT, new_load
from cartonist.problem import Item
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled, Packing

MOST_UNITS = 400
"""In a carton, or in two that exchange units. Judging one arrangement takes their square."""
WORK_BY_FILL = {0.9: 4e7, 0.93: 1e5}
"""What the search for a steady carton may take. A full one has no room to shift anything in."""
POLISH_PER_UNIT, POLISH_PAIRS = 30, 8000
"""Moves for a better look, and the most pairs of units that they may compare."""
UNEVEN = 0.05


class Named(NamedTuple):
    """A settled carton, and the item of each placement. Alike items can still differ in weight."""

    filled: Filled
    units: list[Item]


def steadied(instance: Instance, cartons: Sequence[Named], clock: Clock) -> list[Named]:
    done, tipping = list(cartons), []
    for index, own in enumerate(cartons):
        if 1 < len(own.units) <= MOST_UNITS and not clock.expired():
            share = _work(instance, [own]) / max(1, len(cartons) / 2)
            done[index : index + 1], _, stands = _rearranged(instance, [own], share, clock)
            tipping += [] if stands else [index]
    if len(done) == 1:
        return done
    weights = [sum([unit.weight for unit in own.units]) for own in done]
    ranked = sorted(range(len(done)), key=weights.__getitem__)
    for light, heavy in zip(ranked[: len(done) // 2], reversed(ranked), strict=False):
        pair = [done[light], done[heavy]]
        uneven = weights[heavy] - weights[light] > UNEVEN * weights[heavy] and len(pair[1].units) > 1
        fits = len(pair[0].units) + len(pair[1].units) <= MOST_UNITS
        if (uneven or light in tipping or heavy in tipping) and fits and not clock.expired():
            done[light], done[heavy] = _rearranged(instance, pair, _work(instance, pair) * 2 / len(done), clock)[0]
    return done


def mended(instance: Instance, packing: Packing, work: float, clock: Clock, seed: int) -> Packing:
    """A packing that was found without the rules on standing, changed to keep them; or [] if that fails."""
    if instance.support == FREE:
        return packing
    cartons = [Filled(carton, settled(placed)) for carton, placed in packing]
    named = [Named(own, [instance.lines[row][0] for row in own.placed[:, ITEM]]) for own in cartons]
    named, valid, _ = _rearranged(instance, named, work, clock, seed)
    return [own.filled for own in named] if valid else []


def _work(instance: Instance, cartons: Sequence[Named]) -> float:
    volume = sum([instance.item_volumes[own.filled.placed[:, ITEM]].sum() for own in cartons])
    fill = volume / sum([instance.carton_volumes[own.filled.carton] for own in cartons])
    return float(np.interp(fill, list(WORK_BY_FILL), list(WORK_BY_FILL.values())))


def _rearranged(
    instance: Instance, cartons: Sequence[Named], work: float, clock: Clock, seed: int = 0
) -> tuple[list[Named], bool, bool]:
    """The same cartons, and whether they are valid and steady."""
    units = [unit for own in cartons for unit in own.units]
    load = new_load(len(units), len(cartons), instance.support, 1)
    np.concatenate([own.filled.placed for own in cartons], out=load.placed)
    load.placed[:, SLOT] = [slot for slot, own in enumerate(cartons) for _ in own.units]
    rows, weights = load.placed[:, ITEM].copy(), np.array([unit.weight for unit in units], np.float64)
    total = weights.sum()
    cargo = Cargo(
        instance.items, rows, weights / (total or 1), instance.cartons[[own.filled.carton for own in cartons]]
    )
    polish = POLISH_PER_UNIT * len(units) * len(cartons) ** 2 if total or any(unit.fragile for unit in units) else 0
    polish = min(polish, POLISH_PAIRS * len(cartons) // len(units) ** 2 + 1)
    genes = np.empty((3, len(units), GENE_COLUMNS), np.int64)
    valid, stands = steady(cargo, load, genes, polish, new_stream(seed), allowance(work, clock.deadline))
    done = []
    for slot, own in enumerate(cartons):
        placed = settled(load.placed if len(cartons) == 1 else load.placed[load.placed[:, SLOT] == slot])
        names, placed[:, ITEM] = [units[unit] for unit in placed[:, ITEM].tolist()], rows[placed[:, ITEM]]
        done.append(Named(Filled(own.filled.carton, placed), names))
    return done, valid, stands
