"""The policy's kernels against slow, obvious twins."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from cartonist import Carton, Item, Order, Rules, pack
from cartonist.datasets.generators import Goods, Realistic, generate
from cartonist.envs import PlacementEnv
from cartonist.formats.catalogues import built_in_cartons
from cartonist.kernels.learning.afterstate import block
from cartonist.kernels.learning.beam import new_beam
from cartonist.kernels.learning.network import Weights
from cartonist.kernels.tables import ITEM, PLACED, PRESSED, SLOT
from cartonist.settings.bundled import shipped_policy
from cartonist.solvers.choosing.carton_sets import better_sets
from cartonist.solvers.choosing.selection import Trial
from cartonist.solvers.instance import Instance
from cartonist.solvers.packing import counts_in
from cartonist.solvers.policy.beam_search import BeamSearch, KernelPolicy
from cartonist.solvers.policy.exported import PolicyFile
from helpers import rotations

SHIPPED = PolicyFile(shipped_policy())
VIEW = SHIPPED.view.model_dump(include={"features", "offered_items", "max_candidates"})
BASKETS = list(generate(Realistic(built_in_cartons(), order_sizes={6: 1, 14: 1, 30: 1}, goods=Goods(3)), 20, 0, "test"))


def column(name):
    for first, names in ((block.UNIT, block.UNIT_FEATURES), (block.CONTACT, block.CONTACT_FEATURES)):
        if name in names:
            return first + names.index(name)
    return block.AFTER_MOVE + block.AFTER_MOVE_FEATURES.index(name)


def cells(box):
    return set(itertools.product(*(range(box[axis], box[axis + 3]) for axis in range(3))))


def has_room(item, walls, taken):
    return any(
        not taken & cells((*low, *np.add(low, turn)))
        for turn in rotations(item)
        for low in itertools.product(*(range(wall - side + 1) for wall, side in zip(walls, turn, strict=True)))
    )


def test_the_features_say_what_a_move_strands_and_touches():
    env, stranding = PlacementEnv(**VIEW), 0
    for seed in range(12):
        rng = random.Random(seed)
        shapes = rng.sample(list(itertools.combinations_with_replacement(range(1, 5), 3)), 4)
        items = [Item(str(n), *rng.sample(shape, 3), upright=n == 1) for n, shape in enumerate(shapes)]
        walls = (4, rng.randint(4, 5), 4)
        order = Order("o", [*items, Item("odd", 1, 1, 1, upright=True)], [Carton("c", *walls)])
        seen, _ = env.reset(options={"order": order, "cartons": ["c"]})
        instance, episodes = env._game._batch.tasks[-1].instance, env._game._batch._episodes.arrays
        while legal := int(seen["mask"].sum()):
            taken = set().union(*map(cells, episodes.placed[0, : episodes.tally[0, PLACED]]))
            for move, row in zip(episodes.moves[0, :legal], seen["candidates"].reshape(-1, block.WIDTH), strict=False):
                left = episodes.left[0, : len(instance.lines)] - (np.arange(len(instance.lines)) == move[ITEM])
                others = [(lines[0], count) for lines, count in zip(instance.lines, left, strict=True) if count]
                own = cells(move)
                lost = sum(item.volume * n for item, n in others if not has_room(item, walls, taken | own))
                rest = sum(item.volume * n for item, n in others)
                assert row[column("stranded_share")] == pytest.approx(lost / max(rest, 1), abs=1e-4)
                steps = [tuple(sign * step) for sign in (1, -1) for step in np.eye(3, dtype=int)]
                beside = [cell for at in own for step in steps if (cell := tuple(np.add(at, step))) not in own]
                outside = sum(not all(0 <= at < wall for at, wall in zip(cell, walls, strict=True)) for cell in beside)
                assert row[column("wall_contact")] == pytest.approx(outside / len(beside), abs=1e-4)
                assert row[column("unit_contact")] == pytest.approx(len(taken & set(beside)) / len(beside), abs=1e-4)
                stranding += 0 < lost < rest
            seen, *_ = env.step(rng.randrange(legal))
    assert stranding > 20


def test_the_features_do_not_depend_on_the_unit_of_length():
    def shown(scale):
        items = [Item(str(n), *(scale * side + (n == 0) for side in (5, 3 + n, 2 + n % 2))) for n in range(6)]
        order = Order("o", items, [Carton("c", 12 * scale + 1, 9 * scale + 1, 7 * scale + 1)])
        return PlacementEnv(**VIEW).reset(options={"order": order, "cartons": ["c"]})[0]["candidates"]

    np.testing.assert_allclose(shown(1000), shown(77_000), atol=0.02)


def test_the_kernel_plays_what_onnx_runtime_plays_through_the_environment():
    """With a value network that gives only zeros, one pass takes the move that scores best."""
    policy, value = SHIPPED.in_kernel.weights
    silent = KernelPolicy(SHIPPED.view, Weights(policy, [*value[:-1], (0 * value[-1][0], 0 * value[-1][1])]))
    for rules in (Rules(), Rules(min_support=0.7)):
        env = PlacementEnv(rules=rules, **VIEW)
        for order in BASKETS:
            instance = Instance(order, order.cartons, 2, rules)
            *_, carton_set = itertools.islice(better_sets(instance, None), 8)
            names = [instance.catalogue[carton].name for carton in carton_set]
            seen, _ = env.reset(options={"order": order, "cartons": names})
            while seen["mask"].any():
                logits = SHIPPED({name: seen[name].reshape(1, *shape) for name, shape in env.view.shapes.items()})[0]
                seen, *_ = env.step(np.argmax(logits >= logits.max() - 1e-4))
            episodes = env._game._batch._episodes.arrays
            stepped = episodes.placed[0, : episodes.tally[0, PLACED], : ITEM + 1].tolist()
            attempt = BeamSearch(silent, instance).fill(
                instance.counts, instance.item_volumes, carton_set, 1, 0.0, np.inf
            )
            played = [row for filled in attempt.packing for row in filled.placed[:, : ITEM + 1].tolist()]
            assert stepped and all(row in played for row in stepped)


@pytest.mark.parametrize("width", [1, 7, 60])
def test_a_beam_accounts_for_every_unit_in_up_to_four_cartons(width):
    for number, order in enumerate(BASKETS):
        instance = Instance(order, order.cartons, rules=Rules(min_support=number % 2 * 0.6))
        carton_set = (5, 3, 3, 2)[: 1 + number % 4]
        guide = BeamSearch(SHIPPED.in_kernel, instance, seed=number)
        packing, missing = guide.fill(instance.counts, instance.item_volumes, carton_set, width, 0.1, np.inf)
        left = instance.counts - counts_in(instance, packing)
        assert left.min() >= 0 and missing == pytest.approx(left @ instance.item_volumes)
        for carton, placed in packing:
            assert (placed[:, :3] >= 0).all() and (placed[:, 3:SLOT] <= instance.cartons[carton, :3]).all()
            for a, b in itertools.combinations(placed, 2):
                assert (np.minimum(a[3:SLOT], b[3:SLOT]) <= np.maximum(a[:3], b[:3])).any()


@pytest.mark.parametrize("width", [1, 5])
def test_a_search_does_not_depend_on_what_its_room_held_before(width):
    for order in BASKETS:
        instance, outcomes = Instance(order, order.cartons), []
        for junk in (0, 2**40):
            guide = BeamSearch(SHIPPED.in_kernel, instance)
            guide._beam = new_beam(width, len(instance.items), instance.units)
            for table in guide._beam:
                table.fill(junk)
            packing, _ = guide.fill(instance.counts, instance.item_volumes, (9, 5), width, 0.0, np.inf)
            outcomes.append([filled.placed[:, :PRESSED].tolist() for filled in packing])
        assert outcomes[0] == outcomes[1]


def test_a_wider_beam_leaves_out_less_and_the_value_network_is_why():
    policy, value = SHIPPED.in_kernel.weights
    silent = KernelPolicy(SHIPPED.view, Weights(policy, [*value[:-1], (0 * value[-1][0], 0 * value[-1][1])]))
    totals = np.zeros(3)
    for order in generate(Realistic(built_in_cartons(), order_sizes={30: 1}, repeat=0, goods=Goods(3)), 40, 1, "test"):
        side = math.ceil((order.volume / 0.92) ** (1 / 3))
        instance = Instance(order, [Carton("c", side, side, side)])
        for index, (policy, width) in enumerate(((SHIPPED.in_kernel, 1), (silent, 24), (SHIPPED.in_kernel, 24))):
            attempt = BeamSearch(policy, instance).fill(
                instance.counts, instance.item_volumes, (0,), width, 0.0, np.inf
            )
            totals[index] += attempt.missing / (instance.volume)
    assert totals[0] > totals[1] > totals[2]


def test_the_policy_copes_with_more_items_than_it_looks_at_and_with_extreme_sizes():
    rng = random.Random(0)
    items = [Item(str(n), *(rng.uniform(1, 9) for _ in range(3))) for n in range(300)]
    plan = pack(items, [Carton("c", 40, 40, 36)], solver="policy")
    assert len(plan.cartons) == 1
    specks = [Item("speck", 1e-6, 2e-6, 1e-6, 3), Item("slab", 1e6, 1e6, 9e5)]
    assert len(pack(specks, [Carton("c", 1e6, 1e6, 1e6)], solver="policy").cartons) == 1


def test_a_partial_trial_keeps_the_fullest_carton():
    order = replace(BASKETS[0], items=[Item("cube", 10, 10, 10, 9)])
    instance = Instance(order, [Carton("two", 20, 10, 10), Carton("thin", 19, 19, 19), Carton("eight", 20, 20, 20)])
    (filled,) = BeamSearch(SHIPPED.in_kernel, instance).answer(Trial(instance.counts, np.array([[0], [2], [1]]), True))
    assert (instance.catalogue[filled.carton].name, len(filled.placed)) == ("eight", 8)
