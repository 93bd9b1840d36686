"""From an order and a catalogue in ticks to the tables on the order's own grid."""

import numpy as np

from cartonist.compiler.jit import kernel
from cartonist.kernels.tables import (
    CARTON_ID,
    LEAN,
    PAYLOAD,
    STOCK,
    WEIGHT,
    describe_facts,
    fits_within,
    in_steps,
    volume_of,
)


@kernel
def tabulate(
    facts: np.ndarray,
    catalogue: np.ndarray,
    payloads: np.ndarray,
    weight_step: float,
    step: int,
    items: np.ndarray,
    cartons: np.ndarray,
    holds: np.ndarray,
    volumes: np.ndarray,
) -> tuple[int, bool]:
    """Fill the tables, and return the grid's step and whether every item has a carton in stock that holds it.

    `facts` is as for `item_table`, but with sides in ticks. `payloads` are in the user's unit. `volumes` gets the
    items' and then the cartons'. A carton that holds no item is given no stock.
    The step divides the one given, unless that is 0.
    """
    for item in range(len(items)):
        for axis in range(3):
            side = facts[item, axis]
            while side:
                step, side = side, step % side
    step = max(step, 1)
    for carton in range(len(cartons)):
        for axis in range(3):
            cartons[carton, axis] = catalogue[carton, axis] // step
        cartons[carton, PAYLOAD] = in_steps(payloads[carton], weight_step)
        cartons[carton, STOCK], cartons[carton, CARTON_ID] = 0, catalogue[carton, CARTON_ID]
        cartons[carton, LEAN] = catalogue[carton, LEAN]
    all_held = True
    for item in range(len(items)):
        describe_facts(items, facts, item, step)
        volumes[item], held = volume_of(items, item), False
        for carton in range(len(cartons)):
            bears = catalogue[carton, STOCK] > 0 and items[item, WEIGHT] <= cartons[carton, PAYLOAD]
            holds[item, carton] = bears and fits_within(
                items, item, cartons[carton, 0], cartons[carton, 1], cartons[carton, 2]
            )
            if holds[item, carton]:
                cartons[carton, STOCK], held = catalogue[carton, STOCK], True
        all_held &= held
    for carton in range(len(cartons)):
        for axis in range(3):
            cartons[carton, axis] = max(1, cartons[carton, axis])  # no volume is 0, even of a carton that is no use
        volumes[len(items) + carton] = volume_of(cartons, carton)
    return step, all_held
