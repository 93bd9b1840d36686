"""A slip's steps: each phrase is checked against the geometry of the units that it speaks of."""

import itertools
import random
import re
from collections import Counter
from dataclasses import replace

import pytest

from cartonist import Carton, Item, Order, PackedCarton, Placement, Rules, pack, validate
from cartonist.problem.plan import ShapedPlacement
from cartonist.views.steps import steps_of

WALLS = {"left": (0, 0), "right": (0, 1), "front": (1, 0), "back": (1, 1)}
"""The axis of each, and its end of that."""
BESIDE = {"to the right of": "left", "to the left of": "right", "behind": "front", "in front of": "back"}
"""The side of a block on which such a neighbour is."""
COUNTS = {"once": 1, "twice": 2, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6}
ALIKE = 1.13


def words_for(units, items, sides=(600, 300, 200), kind="carton"):
    carton = PackedCarton("c", *sides, tuple(units), kind=kind)
    return [(len(step.units), step.words) for step in steps_of(carton, {item.sku: item for item in items}, Rules())]


def test_alike_units_go_in_as_full_blocks():
    jars = [Placement("jar", 100 * (n % 3), 100 * (n // 3), 0, 100, 100, 150) for n in range(8)]
    assert words_for(jars, [Item("jar", 100, 100, 150)], (400, 300, 200)) == [
        (6, "standing, 3 across and 2 deep, in the front left corner"),
        (2, "standing, side by side, in the back left corner"),
    ]
    tins = [Placement("tin", x, 0, z, 100, 100, 50) for z in (0, 50) for x in (0, 100)]
    assert words_for(
        [*tins, Placement("tin", 0, 0, 100, 100, 100, 50)], [Item("tin", 100, 100, 50)], (200, 100, 150)
    ) == [
        (4, "lying flat, side by side, in 2 layers, from wall to wall"),
        (1, "lying flat, on top of step 1, against the left wall, from front to back"),
    ]


def test_a_pallet_goes_layer_by_layer_and_has_no_walls():
    cases = [Placement("case", x, 0, z, 600, 400, 200) for z in (0, 200) for x in (0, 600)]
    steps = words_for(cases, [Item("case", 600, 400, 200)], (1200, 800, 400), kind="pallet")
    posture = "lying flat, long side left to right, side by side"
    place = "at the pallet's front edge, reaching the left and right edges"
    assert steps == [
        (2, f"{posture}, on the deck, {place}"),
        (2, f"{posture}, on top of step 1, {place}"),
    ]


def test_a_pile_that_needs_its_counterweight_first_keeps_the_plan_s_order():
    """The arm's tip is lower than the weight, so layer by layer it would be loaded first, and tip the arm."""
    items = [Item("post", 400, 400, 100, weight=9), Item("arm", 700, 400, 50, weight=5)]
    items += [Item("pad", 200, 400, 50, weight=0.1), Item("weight", 200, 400, 50, weight=50)]
    items += [Item("tip", 100, 400, 50, weight=9)]
    corners = [(0, 0), (0, 100), (0, 150), (0, 200), (600, 150)]
    units = [
        Placement(item.sku, x, 0, z, item.length, item.width, item.height)
        for item, (x, z) in zip(items, corners, strict=True)
    ]
    carton = PackedCarton("p", 1200, 800, 250, tuple(units), kind="pallet")
    steps = steps_of(carton, {item.sku: item for item in items}, Rules())
    assert [unit for step in steps for unit in step.units] == units


def test_a_unit_is_placed_by_walls_and_by_units_that_are_already_in():
    items = [Item("pin", 450, 60, 60, title="Rolling pin"), Item("jar", 80, 80, 150), Item("tin", 50, 50, 50)]
    units = [
        Placement("tin", 80, 190, 0, 50, 50, 50),
        Placement("jar", 0, 160, 0, 80, 80, 150),
        Placement("pin", 0, 240, 0, 450, 60, 60),
    ]
    assert [words for _, words in words_for(units, items)] == [
        "lying, long side left to right, in the back left corner",
        "standing, against the left wall, in front of Rolling pin",
        "standing, in front of Rolling pin, to the right of jar",
    ]


@pytest.mark.parametrize(
    ("sides", "folds", "words"),
    [
        ((300, 400, 20), 1, "fold the long side in half (to 400 × 300), lying flat"),
        ((600, 20, 200), 1, "fold the short side in half (to 600 × 200), turned onto its long edge"),
        ((200, 300, 40), 2, "fold in half once each way (to 300 × 200)"),
        ((75, 400, 80), 3, "fold the long side in half and twice more the same way (to 400 × 75), lying flat"),
        ((300, 100, 80), 3, "fold the short side in half and once more the same way and once the other way"),
    ],
)
def test_a_slip_says_which_way_to_fold(sides, folds, words):
    unit = ShapedPlacement.of(Placement("towel", 0, 0, 0, *sides), folds=folds, units=1)
    ((_, said),) = words_for([unit], [Item("towel", 400, 600, 10, folds=3)], sides, "mailer")
    assert said.startswith(words) and "wall" not in said


def shop_order(seed):
    rng, items = random.Random(seed), []
    for number in range(rng.randint(1, 6)):
        sides = [rng.randint(20, 160) for _ in range(3)]
        rule = rng.choice([{}, {}, {}, {"upright": True}, {"nest_height": 10}, {"folds": 2}])
        sides = [2 * sides[0], 2 * sides[1], 8] if "folds" in rule else sides
        title = rng.choice(("jar", "tin", f"item {number}"))
        items.append(Item(f"s{number}", *sides, rng.choice((1, 1, 2, 4, 6)), title=title, **rule))
    cartons = [Carton("s", 250, 200, 170), Carton("m", 420, 330, 300, min_height=rng.choice((None, 50)))]
    cartons += [Carton("bag", 500, 400, kind="mailer")] * (seed % 2)
    return items, cartons, Rules(item_padding=rng.choice((0, 0, 2.5)), wall_padding=rng.choice((0, 0, 4)))


def span(unit, axis):
    start = (unit.x, unit.y, unit.z)[axis]
    return start, start + (unit.length, unit.width, unit.height)[axis]


def overlap(a, b, axis):
    return min(span(a, axis)[1], span(b, axis)[1]) - max(span(a, axis)[0], span(b, axis)[0])


class Judge:
    """It reads one step's phrases, knowing only the units and the earlier steps."""

    def __init__(self, step, earlier, items, carton, rules):
        self.units, self.earlier, self.items, self.carton, self.rules = step.units, earlier, items, carton, rules
        self.unit, self.item, self.named = step.units[0], items[step.units[0].sku], []
        self.counts = [len({span(unit, axis) for unit in self.units}) for axis in range(3)]

    def outermost(self, wall):
        axis, end = WALLS[wall]
        edge = (min, max)[end](span(unit, axis)[end] for unit in self.units)
        return [unit for unit in self.units if span(unit, axis)[end] == edge], edge

    def slack(self, axis):
        return 0.02 * (self.carton.length, self.carton.width)[axis] + 1e-6

    def touches(self, *walls):
        for wall in walls:
            (axis, end), (_, edge) = WALLS[wall], self.outermost(wall)
            gap = abs(end * (self.carton.length, self.carton.width)[axis] - edge)
            if gap > self.slack(axis) + self.rules.item_padding + self.rules.wall_padding:
                return False
        return True

    def units_named(self, name):
        """A name must pick out one earlier step, which no other phrase of this step names."""
        numbered = enumerate(self.earlier, 1)
        (step,) = [step for number, step in numbered if name in (f"step {number}", self.items[step.units[0].sku].title)]
        assert name not in self.named and name != self.item.title
        self.named.append(name)
        return step.units

    def is_beside(self, words, name):
        (axis, end), (outer, edge) = WALLS[BESIDE[words]], self.outermost(BESIDE[words])
        return any(
            abs(span(other, axis)[1 - end] - edge) <= self.slack(axis) + 2 * self.rules.item_padding
            and min(overlap(unit, other, 1 - axis), overlap(unit, other, 2)) > 0
            for unit, other in itertools.product(outer, self.units_named(name))
        )

    def rests_on(self, name):
        return any(
            unit.z == pytest.approx(other.z + other.height + 2 * self.rules.item_padding)
            and min(overlap(unit, other, 0), overlap(unit, other, 1)) > 0
            for unit, other in itertools.product(self.units, self.units_named(name))
        )

    def is_centred(self, percent, first, second):
        middle = (self.outermost(first)[1] + self.outermost(second)[1]) / 2
        return abs(100 * middle / (self.carton.length, self.carton.width)[WALLS[first][0]] - int(percent)) <= 2.501

    def is_folded(self, side, more, other_way, *face):
        long, short = sorted((self.item.length, self.item.width), reverse=True)
        halvings = [1 + COUNTS.get(more, 0), bool(other_way)][:: -1 if side == "the short side" else 1]
        folded = sorted([long / 2 ** halvings[0], short / 2 ** halvings[1]], reverse=True)
        is_as_said = folded == [float(side) for side in face]
        return is_as_said and sorted([*folded, self.item.height * 2 ** sum(halvings)]) == sorted(self.unit[4:7])

    def phrases(self):
        """Each pattern, with what must hold if it matches."""
        unit, item, counts, has_walls = self.unit, self.item, self.counts, self.carton.kind == "carton"
        narrow, wide = sorted((unit.length, unit.width))
        thickness, face = item.height * 2**unit.folds, r" \(to ([\d.]+) × ([\d.]+)\)"
        return {
            rf"fold (.+?) in half(?: and (\w+) more the same way)?( and once the other way)?{face}": self.is_folded,
            f"fold in half once each way{face}": lambda *face: self.is_folded("", None, True, *face),
            "turned onto its long edge": lambda: unit.height != thickness and unit.height <= wide,
            r"nest (\w+) in one another": lambda count: unit.units == COUNTS[count] and len(self.units) == 1,
            r"nest in sets of (\w+)": lambda count: unit.units == COUNTS[count],
            "open side up": lambda: unit.height == item.height + (unit.units - 1) * item.nest_height,
            "lying on its side": lambda: unit.height in (item.length, item.width),
            "lying flat": lambda: unit.height == thickness if unit.folds else unit.height < narrow,
            "lying": lambda: unit.height <= ALIKE * narrow and unit.height < wide,
            "standing": lambda: unit.height == item.height or wide <= ALIKE * narrow,
            "standing on end": lambda: unit.height >= wide,
            "standing on its long edge": lambda: narrow < unit.height <= ALIKE * wide,
            "right way up": lambda: item.upright and unit.height == item.height,
            "long side left to right": lambda: unit.length == max(unit[4:7]),
            "long side front to back": lambda: unit.width == max(unit[4:7]),
            "broad face to the front": lambda: unit.width == min(unit[4:7]),
            "broad face to the side": lambda: unit.length == min(unit[4:7]),
            r"(\d+) across and (\d+) deep": lambda across, deep: [int(across), int(deep)] == counts[:2],
            "side by side": lambda: counts[0] > counts[1] == 1,
            "one behind another": lambda: counts[1] > counts[0] == 1,
            "in a stack": lambda: counts[2] == len(self.units) > 1,
            r"in (\d+) layers": lambda layers: counts[2] == int(layers),
            "on top of (.+)": lambda names: all(map(self.rests_on, names.split(" and "))),
            r"in the (\w+) (\w+) corner": lambda *walls: has_walls and self.touches(*walls),
            r"against the (\w+) wall": lambda wall: has_walls and self.touches(wall),
            "from wall to wall": lambda: has_walls and self.touches(*WALLS),
            "from (left|front) to (right|back)": self.touches,
            "at the (.+)": lambda edges: not has_walls and self.touches(*edges.split()),
            f"({'|'.join(BESIDE)}) (.+)": self.is_beside,
            r"centred (\d+)% of the way from (\w+) to (\w+)": self.is_centred,
            r"starting ([\d.]+)% of the way from the left and ([\d.]+)% from the front": lambda *shares: (
                [float(share) / 100 for share in shares]
                == pytest.approx([unit.x / self.carton.length, unit.y / self.carton.width], abs=1e-3)
            ),
        }


@pytest.mark.parametrize("solver", ["auto", "best-fit"])
def test_every_phrase_is_true_and_following_the_steps_gives_the_plan(solver):
    said = Counter()
    for seed in range(60):
        items, cartons, rules = shop_order(seed)
        plan, by_sku = pack(items, cartons, solver=solver, rules=rules, time_limit=0.02), {i.sku: i for i in items}
        followed = []
        for carton in plan.cartons:
            steps = steps_of(carton, by_sku, rules)
            followed.append(replace(carton, items=tuple(unit for step in steps for unit in step.units)))
            assert len({(step.units[0].sku, step.words) for step in steps}) == len(steps)
            for number, step in enumerate(steps):
                judge = Judge(step, steps[:number], by_sku, carton, rules)
                assert len(step.units) == judge.counts[0] * judge.counts[1] * judge.counts[2], "it is a full block"
                for phrase in step.words.split(", "):
                    ((pattern, holds),) = [pair for pair in judge.phrases().items() if re.fullmatch(pair[0], phrase)]
                    assert holds(*re.fullmatch(pattern, phrase).groups()), (seed, step.words, phrase)
                    said[pattern] += 1
        validate(Order(plan.order, items), replace(plan, cartons=tuple(followed)), cartons)
    assert len(said) >= 22
