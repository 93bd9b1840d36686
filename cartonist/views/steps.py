"""A parcel's loading as steps in words. Each step is one block, and every phrase holds for that block as a whole."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cartonist.problem import Item, PackedCarton, Placement, Rules
from cartonist.problem.packaging_kinds import KINDS
from cartonist.problem.validator import stands_in_this_sequence
from cartonist.views.blocks import DIGITS, Block, layers_of_blocks
from cartonist.views.postures import posture_words

TOUCHING_OF_PARCEL, TOUCHING_OF_UNIT = 0.02, 0.2
"""A block is said to touch a wall or a neighbour if the gap is within both these shares of a side."""
LEAST_CARRYING, MOST_CARRIERS = 0.1, 2
"""A block is said to lie on those that give it this share of its support, and on this many at most."""
LONGEST_NAME = 20
"""A neighbour with a longer name, or with one that several steps share, goes by its step's number."""
MOST_NEIGHBOURS = 200
"""Only the latest blocks are looked at as neighbours, so that a large carton's steps take linear time."""
LOOKAHEAD = 6
"""Of this many blocks that could come next, the first that walls and earlier blocks hold in place is taken."""
CENTRE_STEP = 5
"""In percent. A block that touches nothing is placed to this precision."""


class Step(NamedTuple):
    units: list[Placement]
    words: str
    """How the units lie, and where."""


def steps_of(carton: PackedCarton, items: Mapping[str, Item], rules: Rules) -> list[Step]:
    """In a sequence in which nothing is laid before what is beneath it.

    A pallet goes layer by layer. If its pile would fall on the way, it goes unit by unit, just as the plan lists them.
    """
    is_pallet = carton.is_pallet
    steps = _steps_in(layers_of_blocks(carton.items, 2 * rules.item_padding, not is_pallet), carton, items, rules)
    if is_pallet and not stands_in_this_sequence([unit for step in steps for unit in step.units], items, rules):
        return _steps_in([[Block([unit])] for unit in carton.items], carton, items, rules)
    return steps


def _steps_in(layers: list[list[Block]], carton: PackedCarton, items: Mapping[str, Item], rules: Rules) -> list[Step]:
    steps, load = [], _Load(carton, rules)
    for layer in layers:
        waiting = sorted(layer, key=lambda block: (block.low[1], block.low[0]), reverse=True)
        while waiting:
            nearest = range(len(waiting) - 1, -1, -1)[:LOOKAHEAD]
            held = (place for place in nearest if len(waiting) == 1 or load.holds_in_place(waiting[place]))
            block = waiting.pop(next(held, -1))
            item = items[block.units[0].sku]
            load.announce(item.title or item.sku)
            steps.append(Step(block.units, ", ".join([*posture_words(block, item), *load.whereabouts(block)])))
            load.add(block)
    return _told_apart(steps, carton)


def _told_apart(steps: list[Step], carton: PackedCarton) -> list[Step]:
    """Steps that would read alike also say where their first unit starts."""
    counts = Counter((step.units[0].sku, step.words) for step in steps)

    def exactly(step: Step) -> Step:
        unit = step.units[0]
        place = f"{unit.x / carton.length:.1%} of the way from the left and {unit.y / carton.width:.1%} from the front"
        return step._replace(words=f"{step.words}, starting {place}")

    return [exactly(step) if counts[step.units[0].sku, step.words] > 1 else step for step in steps]


class _Axis(NamedTuple):
    number: int
    walls: tuple[str, str]
    beside: tuple[str, str]
    """Where a block is if its neighbour is toward the first wall, and if toward the second."""


ACROSS = _Axis(0, ("left", "right"), ("to the right of", "to the left of"))
ALONG = _Axis(1, ("front", "back"), ("behind", "in front of"))


class _Laid(NamedTuple):
    step: int
    low: tuple[float, float, float]
    high: tuple[float, float, float]

    def shared(self, other: "_Laid", axis: int) -> float:
        return max(0, min(self.high[axis], other.high[axis]) - max(self.low[axis], other.low[axis]))


class _Load:
    """The blocks that are in the parcel so far, by which the next one is placed."""

    def __init__(self, carton: PackedCarton, rules: Rules) -> None:
        self._sides, self._rules = (carton.length, carton.width), rules
        self._is_mailer, self._is_pallet = KINDS[carton.kind].closes_around_goods, carton.is_pallet
        self._laid: list[_Laid] = []
        self._by_top: dict[float, list[_Laid]] = {}
        self._names: list[str] = []
        self._steps_named: Counter[str] = Counter()

    def announce(self, name: str) -> None:
        """Start a step. An earlier one of the same name then goes by its number."""
        self._names.append(name)
        self._steps_named[name] += 1

    def add(self, block: Block) -> None:
        laid = _Laid(len(self._names), block.low, block.high)
        self._laid.append(laid)
        self._by_top.setdefault(round(laid.high[2] + 2 * self._rules.item_padding, DIGITS), []).append(laid)

    def _name_of(self, step: int) -> str:
        name = self._names[step - 1]
        return name if len(name) <= LONGEST_NAME and self._steps_named[name] == 1 else f"step {step}"

    def holds_in_place(self, block: Block) -> bool:
        return all(self._walls(axis, block) or self._neighbour(axis, block) for axis in (ALONG, ACROSS))

    def whereabouts(self, block: Block) -> list[str]:
        along, across = self._walls(ALONG, block), self._walls(ACROSS, block)
        by_outline = _by_deck if self._is_pallet else _by_edges if self._is_mailer else _by_walls
        words = self._carriers(block) + by_outline(along, across)
        for axis, walls in ((ALONG, along), (ACROSS, across)):
            if not walls:
                words.append(self._neighbour(axis, block) or self._centre(axis, block))
        return words

    def _carriers(self, block: Block) -> list[str]:
        box = _Laid(0, block.low, block.high)
        beneath = self._by_top.get(round(box.low[2], DIGITS), [])[-MOST_NEIGHBOURS:]
        areas = Counter({laid.step: laid.shared(box, 0) * laid.shared(box, 1) for laid in beneath})
        least = LEAST_CARRYING * areas.total()
        steps = sorted(step for step, area in areas.most_common(MOST_CARRIERS) if area > least)
        return [f"on top of {' and '.join(map(self._name_of, steps))}"] if steps else ["on the deck"] * self._is_pallet

    def _touching_gap(self, axis: _Axis, block: Block) -> float:
        unit = block.units[0]
        unit_side = (unit.length, unit.width)[axis.number]
        return min(TOUCHING_OF_PARCEL * self._sides[axis.number], TOUCHING_OF_UNIT * unit_side)

    def _walls(self, axis: _Axis, block: Block) -> list[str]:
        most = self._touching_gap(axis, block) + self._rules.item_padding + self._rules.wall_padding
        gaps = block.low[axis.number], self._sides[axis.number] - block.high[axis.number]
        walls = [wall for wall, gap in zip(axis.walls, gaps, strict=True) if gap <= most]
        # The far edge of a pile is not there until this block makes it, so a neighbour is the better guide.
        is_far_edge = self._is_mailer and walls == [axis.walls[1]]
        return [] if is_far_edge and self._neighbour(axis, block) else walls

    def _neighbour(self, axis: _Axis, block: Block) -> str | None:
        """The earlier block that shares the most of a face with this one."""
        box, number = _Laid(0, block.low, block.high), axis.number
        most_gap = self._touching_gap(axis, block) + 2 * self._rules.item_padding
        most_area, found = 0.0, None
        for laid in self._laid[-MOST_NEIGHBOURS:]:
            if laid.high[2] <= box.low[2]:
                continue
            gaps = box.low[number] - laid.high[number], laid.low[number] - box.high[number]
            for words, gap in zip(axis.beside, gaps, strict=True):
                if 0 <= round(gap, DIGITS) <= most_gap:
                    area = round(laid.shared(box, 1 - number) * laid.shared(box, 2), DIGITS)
                    if area > most_area:
                        most_area, found = area, f"{words} {self._name_of(laid.step)}"
        return found

    def _centre(self, axis: _Axis, block: Block) -> str:
        middle = (block.low[axis.number] + block.high[axis.number]) / 2
        percent = CENTRE_STEP * round(100 * middle / self._sides[axis.number] / CENTRE_STEP)
        return f"centred {percent}% of the way from {axis.walls[0]} to {axis.walls[1]}"


def _by_walls(along: Sequence[str], across: Sequence[str]) -> list[str]:
    """From the walls that a block touches: of front and back, and of left and right."""
    if len(along) == len(across) == 1:
        return [f"in the {along[0]} {across[0]} corner"]
    if len(along) == len(across) == 2:
        return ["from wall to wall"]
    against = [f"against the {walls[0]} wall" for walls in (along, across) if len(walls) == 1]
    return against + [f"from {walls[0]} to {walls[1]}" for walls in (along, across) if len(walls) == 2]


def _by_deck(along: Sequence[str], across: Sequence[str]) -> list[str]:
    """From the edges of a pallet that a block reaches."""
    if len(along) == len(across) == 1:
        return [f"at the pallet's {along[0]} {across[0]} corner"]
    if len(along) == len(across) == 2:
        return ["from edge to edge"]
    at_edge = [f"at the pallet's {edges[0]} edge" for edges in (along, across) if len(edges) == 1]
    spanning = [f"reaching the {edges[0]} and {edges[1]} edges" for edges in (along, across) if len(edges) == 2]
    return at_edge + spanning


def _by_edges(along: Sequence[str], across: Sequence[str]) -> list[str]:
    """A mailer has no walls, so a block is placed by the edges of the pile. One that spans the pile needs no words."""
    edges = [edges[0] for edges in (along, across) if len(edges) == 1]
    return [f"at the {' '.join(edges)}"] if edges else []
