"""No false `optimal`. benchmarks/proofs.py runs the same checks on thousands of orders."""

import random
from dataclasses import replace

import pytest

from cartonist import Carton, Item, Order, pack
from cartonist.datasets.generators import PerfectFit, Realistic, generate
from cartonist.formats.catalogues import built_in_cartons
from cartonist.kernels.proof.exact import FITS, NO_FIT, UNKNOWN
from cartonist.solvers.auto.prover import Prover
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import Instance
from helpers import HEURISTICS, best_rank_by_brute_force, fits_by_brute_force, plan_rank, small_order


def test_auto_proves_the_optimum_that_brute_force_finds():
    for order in map(small_order, range(500)):
        plan, best = pack(order, time_limit=30), best_rank_by_brute_force(order)
        assert (plan_rank(order, plan), plan.status) == (best, "optimal" if best else "incomplete"), order


@pytest.mark.parametrize(("solver", "count"), [("cpsat:threads=1", 120), ("scip", 25)])
def test_the_mixed_integer_model_agrees_with_brute_force(solver, count):
    for order in (small_order(seed, units=4) for seed in range(count)):
        plan, best = pack(order, solver=solver, time_limit=60), best_rank_by_brute_force(order)
        assert (plan_rank(order, plan), plan.status) == (best, "optimal" if best else "incomplete"), order


@pytest.mark.parametrize("solver", [*HEURISTICS, "dblf:blocks=true", "ga:generations=2", "policy", "search"])
def test_no_solver_beats_the_optimum_or_claims_it_falsely(solver):
    for order in map(small_order, range(200)):
        plan, best = pack(order, solver=solver, time_limit=0.02), best_rank_by_brute_force(order)
        if not plan.unpacked:
            assert plan_rank(order, plan) >= best and plan.lower_bound <= best[1], order
            assert plan.status != "optimal" or plan_rank(order, plan) == best, order


def test_auto_and_cpsat_prove_the_same_on_larger_orders():
    for order in (replace(small_order(seed, units=7, side=12), max_cartons=2) for seed in range(60)):
        ours, theirs = (pack(order, solver=solver, time_limit=60) for solver in ("auto", "cpsat:threads=1"))
        assert (plan_rank(order, ours), ours.status) == (plan_rank(order, theirs), theirs.status), order


def test_the_exact_search_agrees_with_brute_force_on_nearly_full_cartons():
    verdicts = []
    for seed in range(400):
        rng = random.Random(seed)
        carton, units = Carton("c", *(rng.randint(3, 5) for _ in range(3))), []
        while sum(unit.volume for unit in units) < 0.75 * carton.volume and len(units) < 6:
            units.append(
                Item(str(len(units)), rng.randint(2, 3), rng.randint(2, 3), rng.randint(1, 3), upright=seed % 3 == 0)
            )
        verdict, _ = Prover(Instance(Order("o", units), [carton]), Clock(None)).check((0,), 1e12)
        assert verdict == (FITS if fits_by_brute_force(tuple(units), carton) else NO_FIT), (units, carton)
        verdicts.append(verdict)
    assert min(verdicts.count(FITS), verdicts.count(NO_FIT)) > 50


def test_the_set_that_an_order_was_cut_from_is_never_ruled_out():
    """Searches this long restart, forget clauses and resume."""
    verdicts = []
    for order in generate(PerfectFit(built_in_cartons()[:1], trim=0.01), 60, 0, "test"):
        prover = Prover(Instance(order, order.cartons), Clock(None))
        carton_set = (0,) * round(order.known_volume / order.cartons[0].volume)
        verdicts.append(next((verdict for _ in range(5) if (verdict := prover.check(carton_set, 2e7)[0])), UNKNOWN))
    assert NO_FIT not in verdicts
    assert verdicts.count(FITS) > 30


def test_no_set_that_the_search_packs_is_ruled_out():
    """Tight baskets in mixed cartons, where cliques and the scales of turned units do most of the pruning."""
    baskets = Realistic(built_in_cartons(), order_sizes={9: 1, 11: 1}, repeat=0.2)
    for order in generate(baskets, 80, 0, "test"):
        instance, plan = Instance(order, order.cartons), pack(order, solver="search", time_limit=0.02)
        names = [carton.name for carton in instance.catalogue]
        carton_set = tuple(names.index(carton.name) for carton in plan.cartons)
        assert Prover(instance, Clock(None)).check(carton_set, 1e8)[0] != NO_FIT, order
