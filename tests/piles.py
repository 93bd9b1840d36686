"""Building a pile under the solver's stability rules, a unit at a time."""

import numba

from cartonist.kernels.stability.statics import add_unit, is_legal
from cartonist.kernels.tables import PLACED


@numba.njit(_nrt=False)
def try_to_add(statics, load, box):
    count = load.tally[PLACED]
    if not is_legal(statics, load, box, count):
        return False
    add_unit(statics, load, count, box, count)
    for column in range(6):
        load.placed[count, column] = box[column]
    load.tally[PLACED] += 1
    return True
