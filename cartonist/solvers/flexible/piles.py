"""A parcel on a pallet, as `solvers/pallets` takes it and gives it back."""

from collections import Counter

import numpy as np

from cartonist.kernels.tables import ITEM, SLOT
from cartonist.solvers.clock import Clock
from cartonist.solvers.flexible.parcels import Parcel
from cartonist.solvers.flexible.placing import Placer
from cartonist.solvers.flexible.sizes import Size
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import Filled
from cartonist.solvers.pallets.finishing import finished_pile


def is_pile(parcel: Parcel) -> bool:
    return parcel.packaging.carton.is_pallet and bool(parcel.shapes)


def instance_of(placer: Placer, parcel: Parcel) -> tuple[Instance, np.ndarray]:
    """Of the parcel's pieces and its pallet at the full height, and the parcel's placements on that grid."""
    instance = placer.instance(list(Counter(parcel.shapes).items()), [Size(parcel.packaging, parcel.packaging.whole)])
    rows = {item.sku: row for row, lines in enumerate(instance.lines) for item in lines}
    pile = parcel.placed.copy()
    pile[:, :SLOT] //= instance.step
    pile[:, ITEM] = [rows[shape.rigid.sku] for shape in parcel.shapes]
    return instance, pile


def with_pile(placer: Placer, parcel: Parcel, instance: Instance, pile: np.ndarray) -> Parcel | None:
    """The same goods in other places. None if no service takes the pallet at that height."""
    (shapes,), placed = placer.shapes_in(instance, [Filled(0, pile)]), pile.copy()
    placed[:, :SLOT] *= instance.step
    return placer.problem.parcel(parcel.pattern, parcel.packaging, placed, shapes)


def finished_pallet(placer: Placer, parcel: Parcel, clock: Clock) -> Parcel:
    instance, pile = instance_of(placer, parcel)
    finished = with_pile(placer, parcel, instance, finished_pile(instance, pile, clock))
    return finished if finished and finished.price <= parcel.price else parcel
