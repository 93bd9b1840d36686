import csv
import os
from pathlib import Path

import numpy as np
import pytest

import cartonist
from cartonist import Item, Order, pack_all, read_cartons, read_orders, read_rates
from cartonist.evaluation import runner
from cartonist.evaluation.config import Entry
from cartonist.evaluation.statistics import bootstrap
from cartonist.formats.catalogues import built_in_cartons
from cartonist.solvers.base import Solution
from cartonist.solvers.baselines.heuristics import Heuristic
from cartonist.solvers.running.terms import Terms
from cartonist.solvers.running.workers import Workers
from helpers import EXAMPLES

COMMAND = ["evaluate", EXAMPLES / "orders.csv", "--cartons", EXAMPLES / "cartons.csv", "--count", 30, "--out", "out"]


def rows(name):
    return list(csv.DictReader(Path("out", name).read_text().splitlines()))


def test_rates_give_money_per_order(cli):
    code, out, _ = cli(*COMMAND, "--solvers", "dblf,auto", "--rates", EXAMPLES / "rates.yaml")
    orders, cartons = read_orders(EXAMPLES / "orders.csv")[:30], read_cartons(EXAMPLES / "cartons.csv")
    plans = pack_all(orders, cartons, solver="dblf", rates=read_rates(EXAMPLES / "rates.yaml"))
    assert code == 0 and "Cost per order" in out and f" {sum(plan.cost for plan in plans) / 30:.2f} (" in out


def test_the_summary_follows_from_the_results(cli):
    assert cli(*COMMAND, "--solvers", "dblf,policy,dblf:blocks=true", "--baseline", "policy", "--jobs", 2)[0] == 0
    summary = {row["solver"]: row for row in rows("summary.csv")}
    fills = {
        name: [100 * float(r["fill_rate"]) for r in rows("results.csv") if r["solver"] == name] for name in summary
    }
    assert [len(own) for own in fills.values()] == [30] * 3
    assert float(summary["dblf"]["fill_percent"]) == pytest.approx(np.mean(fills["dblf"]))
    assert float(summary["dblf"]["difference_percent"]) == pytest.approx(
        np.mean(fills["dblf"]) - np.mean(fills["policy"])
    )
    assert float(summary["dblf"]["gap_percent"]) > float(summary["policy"]["gap_percent"])


def test_the_bootstrap_interval_matches_the_normal_one():
    values = np.random.default_rng(1).normal(size=900)
    mean, low, high = bootstrap(values)
    assert (mean - low, high - mean) == pytest.approx((1.96 * values.std() / 30,) * 2, rel=0.1)


def test_crashes_and_invalid_plans_are_recorded_and_the_rest_go_on(cli, monkeypatch):
    solve = Heuristic.solve

    def faulty(self, instance, budget):
        solution = solve(self, instance, budget)
        if instance.order.id == "A1002":
            raise RuntimeError("boom")
        if instance.order.id == "A1003":
            solution.packing[0].placed[:, [0, 3]] += 10**6
        return Solution(solution.packing)

    monkeypatch.setattr(Heuristic, "solve", faulty)
    code, _, error = cli(*COMMAND, "--solvers", "dblf,policy")
    errors = [row["error"].split(":")[0] for row in rows("results.csv") if row["status"] == "error"]
    assert (code, errors) == (0, ["RuntimeError", "InvalidPlanError"]) and "dblf crashed on 2 orders" in error


def test_a_solver_that_kills_its_process_costs_only_that_order():
    class Deadly(Order):
        def __reduce__(self):
            return os._exit, (1,)

    orders = [kind(str(n), [Item("a", 1, 1, 1)]) for n, kind in enumerate((Order, Deadly, Order))]
    results, _ = runner.evaluate(orders, [Entry(solver="dblf")], Terms(built_in_cartons()), Workers(2))
    assert [result.status for result in results["dblf"]] == ["optimal", "error", "optimal"]


def test_an_interrupted_evaluation_goes_on_but_never_from_other_settings(cli):
    cli(*COMMAND, "--solvers", "dblf")
    before = rows("results.csv")
    (journal,) = Path("out/journal").iterdir()
    journal.write_text("\n".join(journal.read_text().split("\n")[:12])[:-9])  # ten whole lines and a torn one
    assert "10 results are from an earlier start" in cli(*COMMAND, "--solvers", "dblf")[2]
    assert rows("results.csv")[:10] == before[:10]
    assert [row["fill_rate"] for row in rows("results.csv")] == [row["fill_rate"] for row in before]
    assert "earlier start" not in cli(*COMMAND, "--solvers", "dblf", "--item-padding", 1)[2]


def test_the_report_shows_shipments_and_keeps_text_as_text(cli, write, page):
    sku, label = "<script>alert(1)</script>", "<img src=x onerror=alert(2)>"
    lines = f"a,{sku},20,20,20\nb,{sku},20,20,20\n=1+1,ok,10,10,10\nd,ok,10,10,10\n"
    write("orders.csv", "order,sku,length,width,height\n" + lines)
    write("cartons.csv", "name,length,width,height\nS,10,10,10\nL,20,20,20\n")
    write("shipped.csv", "Order,Box\na,S\nb,S\n=1+1,L\nd,S\n")
    config = f"orders: orders.csv\ncartons: cartons.csv\nsolvers:\n  - dblf\n  - {{solver: ga, label: '{label}'}}\n"
    assert cli("evaluate", write("e.yaml", config), "--shipped", "shipped.csv", "--out", "out")[0] == 0
    summary = {row["solver"]: row for row in rows("summary.csv")}
    assert (float(summary["as shipped"]["fill_percent"]), float(summary["dblf"]["saved_volume"])) == (56.25, 7000)
    assert "'=1+1" in {row["order"] for row in rows("results.csv")}

    page.goto(Path("out/report.html").absolute().as_uri())
    assert page.locator(".js-plotly-plot .main-svg .scatterlayer").count() == 3
    assert page.locator("#suspects td").all_inner_texts() == [sku, "2", "2"]
    assert label in page.locator(".legendtext").all_text_contents()
    assert label in page.locator("#summary td").all_inner_texts()


def test_the_report_never_replaces_a_file_that_the_config_names(cli, write):
    orders = write("results.csv", (EXAMPLES / "orders.csv").read_text())
    code, _, error = cli("evaluate", write("e.yaml", "orders: results.csv\nsolvers: dblf"), "--out", ".")
    assert code == 2 and "already an input" in error and orders.read_text() == (EXAMPLES / "orders.csv").read_text()


def test_online_solvers_are_compared_by_what_they_use(cli, page):
    solvers = ["online:policy=dblf", "online"]
    cli("generate", "gopt", "-n", 20, "-o", "orders.jsonl")
    code, out, _ = cli("evaluate", "orders.jsonl", "--solvers", ",".join(solvers), "--out", "out")
    orders = read_orders("orders.jsonl")
    fixed, learnt = (np.array([100 * plan.used for plan in pack_all(orders, solver=name)]) for name in solvers)
    gain = np.mean(learnt - fixed)
    assert code == 0 and gain > 10 and f"+{gain:.2f} (" in out and out.split()[1] == "Used"
    row = rows("summary.csv")[1]
    assert float(row["difference_percent"]) == pytest.approx(gain)
    assert list(row)[-5:-3] == ["used_percent_high", "paired_on"] and row["paired_on"] == "used"

    page.goto(Path("out/report.html").absolute().as_uri())
    charts = page.evaluate("[...document.querySelectorAll('.js-plotly-plot')].map(chart => chart.data.map(t => t.y))")
    assert charts[0] == [[pytest.approx(fixed.mean())], [pytest.approx(learnt.mean())]]
    assert min(charts[1][-1]) >= learnt.min() - 1e-9
    worst = np.argmax(abs(learnt - fixed))
    expected = [orders[worst].id, str(orders[worst].units), f"{fixed[worst]:.1f}", f"{learnt[worst]:.1f}"]
    assert page.locator("#worst td").all_inner_texts()[:4] == expected


def test_python_gives_the_summary_of_the_command(cli):
    cli(*COMMAND, "--solvers", "dblf,best-fit")
    cartons, path = read_cartons(EXAMPLES / "cartons.csv"), EXAMPLES / "orders.csv"
    for orders in (path, read_orders(path)):
        found = cartonist.evaluate(orders, ["dblf", "best-fit"], cartons=cartons, settings={"count": 30})
        assert [row["fill_percent"] for row in found] == [float(row["fill_percent"]) for row in rows("summary.csv")]
        assert list(found[0]) == list(rows("summary.csv")[0])
    with pytest.raises(cartonist.InputError, match="one or more Order"):
        cartonist.evaluate([], "dblf")


def test_money_saved_is_told_from_volume_saved_and_every_cost_covers_the_same_orders(cli, write):
    """`big` shipped in a carton that cannot hold it, so it counts in no row's cost."""
    write("orders.csv", "order,sku,length,width,height\nsmall,a,100,100,100\nbig,b,200,200,200\n")
    write("cartons.csv", "name,length,width,height,cost\nS,100,100,100,3\nM,200,100,100,4\nL,200,200,200,20\n")
    write("shipped.csv", "order,carton\nsmall,M\nbig,S\n")
    _, out, _ = cli("evaluate", "orders.csv", "--cartons", "cartons.csv", "--shipped", "shipped.csv", "--out", "out")
    auto, shipped = rows("summary.csv")
    assert [float(cell) for cell in (auto["cost"], shipped["cost"], shipped["cost_difference"])] == [3, 4, 1]
    assert (float(auto["cost_saved_percent"]), float(auto["saved_percent"])) == (25, 50)
    assert "Cost saved %" in out and "Volume saved %" in out
