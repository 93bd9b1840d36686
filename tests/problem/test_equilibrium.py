"""The validator's statics against figures worked out by hand, and the solvers' rule against the validator's."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from cartonist import Carton, InvalidPlanError, Item, Order, PackedCarton, Placement, Plan, Rules, validate
from cartonist.kernels.search.piling import stands_throughout
from cartonist.kernels.tables import ITEM, PLACED_COLUMNS, new_load
from cartonist.problem.equilibrium import Pile, _leans
from cartonist.problem.units import ticks_up
from cartonist.solvers.instance import Instance, InstanceOptions

PALLET = Carton("pallet", 1200, 800, 3000, kind="pallet")


def checked(boxes, weights=None, tilt=0, claimed=None):
    """Each box is x, y, z, length, width and height."""
    items = [Item(f"i{n}", *box[3:], weight=weights[n] if weights else 0) for n, box in enumerate(boxes)]
    units = tuple(Placement(f"i{n}", *box) for n, box in enumerate(boxes))
    packed = PackedCarton("pallet", 1200, 800, max(box[2] + box[5] for box in boxes), units, tilt=claimed)
    validate(Order("o", items, [PALLET]), Plan("o", "feasible", (packed,), rules=Rules(tilt=tilt)))


def test_a_column_bears_the_tilt_at_which_its_centre_reaches_its_edge():
    column = [(0, 0, 400 * level, 400, 200, 400) for level in range(4)]
    limit = math.degrees(math.atan((100 - 0.015 * 200) / 800)) - 1
    checked(column, tilt=limit - 0.01)
    with pytest.raises(InvalidPlanError, match="falls when it is leant"):
        checked(column, tilt=limit + 0.01)
    with pytest.raises(InvalidPlanError, match="leant by 7 degrees"):
        checked(column, tilt=6, claimed=7)


def test_heavy_cases_low_let_a_column_lean_further():
    column = [(0, 0, 400 * level, 400, 200, 400) for level in range(4)]
    checked(column, weights=[9, 3, 1, 1], tilt=9)
    with pytest.raises(InvalidPlanError, match="leant"):
        checked(column, weights=[1, 1, 3, 9], tilt=6)


def test_a_load_on_a_plank_needs_its_counterweight_first():
    base, plank = (400, 0, 0, 400, 400, 100), (100, 0, 100, 1000, 400, 50)
    left, right = (100, 0, 150, 200, 400, 100), (900, 0, 150, 200, 400, 100)
    middle = (500, 0, 150, 200, 400, 100)
    checked([base, plank, middle, left, right], weights=[5, 1, 20, 10, 10])
    with pytest.raises(InvalidPlanError, match=r"falls when 'i2' \(step 3\) is put down"):
        checked([base, plank, left, right, middle], weights=[5, 1, 10, 10, 20])


def test_one_missing_weight_makes_all_go_by_volume():
    boxes = [(400, 0, 0, 400, 400, 100), (100, 0, 100, 1000, 400, 50), (100, 0, 150, 100, 100, 100)]
    checked(boxes, weights=[0, 1, 100])
    with pytest.raises(InvalidPlanError, match="falls when"):
        checked(boxes, weights=[1, 1, 100])


def test_a_bond_holds_columns_that_would_fall_apart():
    columns = [(200 * side, 0, 300 * level, 200, 600, 300) for level in range(4) for side in range(2)]
    bonded = [(0, 300 * side, z, 400, 300, 300) if z % 600 else (200 * side, 0, z, 200, 600, 300)
              for z in range(0, 1200, 300) for side in range(2)]  # fmt: skip
    checked(bonded, tilt=12)
    with pytest.raises(InvalidPlanError, match="leant"):
        checked(columns, tilt=12)


def dropped_at_random(rng, boxes):
    length, width, height = rng.choice((200, 300, 400, 600)), rng.choice((200, 400)), rng.choice((100, 200))
    x, y = rng.randrange(0, 1201 - length, 50), rng.randrange(0, 801 - width, 50)
    under = [box[5] for box in boxes if box[0] < x + length and x < box[3] and box[1] < y + width and y < box[4]]
    return x, y, (z := max(under, default=0)), x + length, y + width, z + height


def kernel_allows(boxes, weights, tilt):
    items = [Item(f"i{n}", *np.subtract(box[3:], box[:3]).tolist(), weight=weights[n]) for n, box in enumerate(boxes)]
    pallet, options = replace(PALLET, height=10_000), InstanceOptions(divides=ticks_up(50))
    instance = Instance(Order("o", items), [pallet], rules=Rules(tilt=tilt), options=options)
    rows = {item.sku: row for row, lines in enumerate(instance.lines) for item in lines}
    placed = np.zeros((len(boxes), PLACED_COLUMNS), np.int64)
    placed[:, :6], placed[:, ITEM] = np.array(boxes) // 50, [rows[item.sku] for item in items]
    return stands_throughout(new_load(len(boxes), 1, 0), instance.cartons, instance.items, placed)


def test_the_solvers_rule_allows_only_what_has_an_equilibrium_and_nearly_all_of_that():
    allowed = refused = refused_wrongly = 0
    for seed in range(16):
        rng, boxes, weights = random.Random(seed), [], []
        tilt = rng.choice((0, 6, 12))
        for _ in range(50):
            trial, weight = dropped_at_random(rng, boxes), rng.choice((1, 2, 5, 20))
            pile = Pile.of(np.array([*boxes, trial]), np.array([*weights, weight], float))
            stands = all(pile._has_equilibrium(lean, len(boxes) + 1) for lean in [(0.0, 0.0), *_leans(tilt)])
            if kernel_allows([*boxes, trial], [*weights, weight], tilt):
                assert stands and all(map(pile._holds_on_springs, _leans(tilt)))
                boxes.append(trial)
                weights.append(weight)
                allowed += 1
            else:
                refused, refused_wrongly = refused + 1, refused_wrongly + stands
    assert min(allowed, refused) > 200
    assert refused_wrongly < 0.03 * allowed
