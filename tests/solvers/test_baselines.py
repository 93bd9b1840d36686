import statistics
from dataclasses import replace

import pytest

from cartonist import Carton, Item, pack, pack_all
from cartonist.datasets.generators import PerfectFit, generate
from cartonist.formats.catalogues import built_in_cartons
from cartonist.solvers.baselines.backends import CpSat
from cartonist.solvers.baselines.milp import PackingModel
from cartonist.solvers.clock import Clock
from cartonist.solvers.instance import tiny_instance
from helpers import HEURISTICS

ORDERS = list(generate(PerfectFit(built_in_cartons()), 80, 0, "test"))


def fills(solver, **arguments):
    return [plan.fill_rate for plan in pack_all(ORDERS, solver=solver, **arguments)]


@pytest.mark.parametrize("solver", HEURISTICS)
def test_blocks_help_on_perfect_fit(solver):
    assert statistics.mean(fills(f"{solver}:blocks=true")) > statistics.mean(fills(solver)) + 0.03


def test_the_heuristics_differ_from_one_another():
    assert len({tuple(fills(solver)) for solver in HEURISTICS}) == len(HEURISTICS)


def test_the_genetic_algorithm_never_falls_below_dblf():
    genetic, dblf = fills("ga"), fills("dblf")
    assert all(ours >= theirs - 1e-12 for ours, theirs in zip(genetic, dblf, strict=True))
    assert statistics.mean(genetic) > statistics.mean(dblf) + 0.05


@pytest.mark.parametrize("chromosome", ["bps", "bps+bci", "bps+vbo", "bps+vbo+bci"])
def test_every_chromosome_evolves(chromosome):
    settings = {"chromosome": chromosome, "population": 20, "mutated_elites": 2}
    first, later = (statistics.mean(fills("ga", settings=settings | {"generations": count})) for count in (0, 15))
    assert later > first


def test_threads_do_not_change_what_evolves():
    alone, threaded = (fills("ga", settings={"generations": 4, "threads": n, "parallel_from": 1}) for n in (1, 3))
    assert alone == threaded


def test_cpsat_out_of_time_claims_nothing():
    (order,) = generate(PerfectFit(built_in_cartons(), k=60), 1, 3, "test")
    plan = pack(replace(order, items=order.items[:60]), solver="cpsat", time_limit=0.01)
    assert (plan.status, plan.timed_out) == ("incomplete", True)


def test_building_the_model_counts_against_the_limit():
    instance = tiny_instance()
    with pytest.raises(TimeoutError):
        PackingModel(CpSat(1), instance, 2, Clock(0))


def test_the_shipped_policy_beats_best_fit_and_gains_from_rollouts():
    best_fit, greedy, beam = (statistics.mean(fills(solver)) for solver in ("best-fit", "policy", "policy:rollouts=16"))
    assert best_fit + 0.08 < greedy < beam


@pytest.mark.parametrize("solver", ["policy", "policy:rollouts=4:decoding=sample"])
def test_a_policy_packs_an_order_alone_as_it_does_in_a_batch(solver):
    assert [pack(order, solver=solver).cartons for order in ORDERS] == [
        p.cartons for p in pack_all(ORDERS, solver=solver)
    ]


def test_a_generous_cap_lets_a_heuristic_use_more_and_smaller_cartons():
    cartons = [Carton("small", 10, 10, 10), Carton("medium", 25, 10, 10), Carton("large", 60, 10, 10)]
    plan = pack([Item("cube", 10, 10, 10, 4)], cartons, solver="dblf", max_cartons=4)
    assert [carton.name for carton in plan.cartons] == ["small"] * 4
