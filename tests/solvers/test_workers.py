import itertools
from dataclasses import replace
from pathlib import Path

import pytest

from cartonist import InputError, Item, Order, pack_all
from cartonist.solvers.running.workers import Workers
from helpers import small_order

MUG = Item("mug", 100, 100, 110)


def test_jobs_change_neither_the_plans_nor_their_sequence():
    orders = [small_order(seed, units=12, side=7) for seed in range(40)]
    alone, spread = (pack_all(orders, solver="ga:generations=3:population=12", seed=3, jobs=jobs) for jobs in (1, 2))
    assert [replace(plan, seconds=0) for plan in alone] == [replace(plan, seconds=0) for plan in spread]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("where", ["the reader", "a worker"])
def test_the_plans_before_an_error_are_kept(jobs, where):
    def orders():
        yield from (Order(str(number), [MUG]) for number in range(9))
        if where == "the reader":
            raise InputError("a bad row")
        yield Order("refused", [replace(MUG, fragile=True)])

    plans = []
    with pytest.raises(InputError):
        plans += pack_all(orders(), solver="scip", jobs=jobs)
    assert [plan.order for plan in plans] == list("012345678")


def test_orders_are_read_only_a_little_ahead():
    numbers = itertools.count()
    plans = pack_all((Order(str(number), [MUG]) for number in numbers), solver="dblf", jobs=2)
    assert [plan.order for plan in itertools.islice(plans, 3)] == ["0", "1", "2"]
    assert next(numbers) < 50


def test_warm_workers_look_for_a_file_in_the_folder_of_each_job(tmp_path, monkeypatch):
    for name in ("first", "second"):
        folder = tmp_path / name
        folder.mkdir()
        (folder / "policy.onnx").write_text(name)
        monkeypatch.chdir(folder)
        texts = Workers(jobs=2).map(Path.read_text, [Path("policy.onnx")] * 4)
        monkeypatch.chdir(tmp_path)  # before the first result is asked for
        assert list(texts) == [name] * 4
