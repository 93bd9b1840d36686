import io
import json
import subprocess
import sys
import textwrap
from pathlib import Path
from unittest.mock import Mock

import pytest

from cartonist import Item, Order, read_cartons, read_orders, read_plans, validate
from cartonist.formats.orders.writing import order_record
from helpers import EXAMPLES

ORDER = "order,sku,length,width,height\no1,mug,100,100,110\n"


def test_the_example_orders_are_packed_in_sequence(cli):
    code, out, error = cli(
        "pack", EXAMPLES / "orders.csv", "--cartons", EXAMPLES / "cartons.csv", "--time-limit", 0.02, "-o", "p.jsonl"
    )
    assert (code, out) == (0, "") and "Orders: 200" in error
    for order, plan in zip(read_orders(EXAMPLES / "orders.csv"), read_plans("p.jsonl"), strict=True):
        validate(order, plan, read_cartons(EXAMPLES / "cartons.csv"))


def test_a_plan_has_the_fields_of_the_contract(cli, write):
    plan = json.loads(cli("pack", write("o.csv", ORDER), "--format", "jsonl")[1])
    assert (plan["order"], plan["status"], plan["fill_rate"], plan["unpacked"]) == ("o1", "optimal", 0.636574, [])
    unit = {"sku": "mug", "x": 0, "y": 0, "z": 0, "length": 100, "width": 100, "height": 110}
    assert plan["cartons"] == [{"name": "B7", "length": 120, "width": 120, "height": 120, "weight": 0, "items": [unit]}]


def test_the_unit_applies_to_bare_numbers_and_to_the_output(cli, write):
    orders = write("o.csv", "order,sku,length,width,height_mm\no1,mug,10,10,110\n")
    (carton,) = json.loads(cli("pack", orders, "--unit", "cm", "--format", "jsonl")[1])["cartons"]
    assert (carton["length"], carton["items"][0]["height"]) == (12, 11)


@pytest.mark.parametrize("unit", ["mm", "cm", "m", "in", "ft"])
@pytest.mark.parametrize("weight_unit", ["g", "kg", "lb", "oz"])
def test_the_unit_of_the_output_changes_no_plan(cli, write, unit, weight_unit):
    lines = "exact,a,101,103,107,2,10\nover,a,101,103,107,1,10\nover,b,101,103,107,1,10.001\n"
    write("o.csv", "order,sku,length_mm,width_mm,height_mm,quantity,weight_kg\n" + lines)
    write("c.csv", "name,length_mm,width_mm,height_mm,max_weight_kg\nc,202,103,107,20\n")
    out = cli("pack", "o.csv", "--cartons", "c.csv", "--unit", unit, "--weight-unit", weight_unit, "--format", "jsonl")[
        1
    ]
    plans = [json.loads(line) for line in out.splitlines()]
    assert [(len(plan["cartons"]), plan["status"]) for plan in plans] == [(1, "optimal"), (2, "optimal")]


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("DefaultCPUAllocator: can't allocate memory")])
def test_running_out_of_memory_is_said_plainly(cli, monkeypatch, error):
    monkeypatch.setattr("cartonist.cli.inputs.load_orders", Mock(side_effect=error))
    code, _, said = cli("pack", "o.csv")
    assert code == 1 and "not enough memory" in said


def test_parcels_are_a_row_per_carton_with_outer_sides_and_postage(cli, write):
    lines = "=o1,mug,100,100,110,2,400,\n=o1,chair,500,400,300,1,4000,yes\n=o1,pole,9000,1,1,1,1,\n"
    write("o.csv", "order,sku,length,width,height,quantity,weight,own box\n" + lines)
    write("c.csv", "name,inner dimensions (cm),outer dimensions (cm),tare\nS,20x10x11,21x11x12,50\n")
    assert cli("pack", "o.csv", "--cartons", "c.csv", "--rates", EXAMPLES / "rates.yaml", "--format", "parcels")[
        1
    ].splitlines() == [
        "order,carton,length,width,height,weight,contents,postage,service,billable_weight,parcel,parcels,unpacked,"
        "reference,length_unit,weight_unit,empty_space_percent,within_empty_space_cap",
        "'=o1,S,210,110,120,850,2 x mug,4.9,parcel,1000,1,2,,'=o1-1,mm,g,0.0,yes",
        "'=o1,chair,500,400,300,4000,1 x chair,13.5,parcel,12000,2,2,,'=o1-2,mm,g,,",
        "'=o1,,,,,,,,,,,2,1 x pole,,mm,g,,",
    ]


def test_the_summary_tells_of_needless_splits_and_of_a_handling_cost_that_cannot_matter(cli, write):
    job = ["pack", write("o.csv", ORDER + "o1,cup,100,100,109\n")]
    said = cli(*job, "--handling-cost", 5)[2]
    assert "fit one carton: 1." in said and "--objective fewest keeps" in said and "5 is a volume in mm³" in said
    assert "--objective" not in cli(*job, "--objective", "two-cartons", "--handling-cost", 10**5)[2]


def test_rules_and_terms_are_read_from_a_table(write):
    header = (
        "order,sku,length,width,height,Vertical,Max load (kg),max_per_carton,Group,Objective,Zone,Product group,Item\n"
    )
    (order,) = read_orders(
        write("o.csv", header + 'o,a,1,2,3,"W, L",1.5,4,food,fewest,2,toys,Jam\no,b,1,2,3,,0,,,,,toys,\n')
    )
    first = Item("a", 1, 2, 3, vertical="lw", max_load=1500, max_per_carton=4, group="food")
    assert order == Order("o", [first, Item("b", 1, 2, 3, max_load=0)], objective="fewest", zone="2")
    assert [item.title for item in order.items] == ["Jam", None]
    assert read_orders(write("o.jsonl", json.dumps(order_record(order)))) == [order]


def test_compile_leaves_nothing_for_a_later_command_to_compile(cli, write):
    assert cli("compile", "--solvers", "auto")[0] == 0
    assert (
        "Compiling" not in run_without([], "pack", EXAMPLES / "orders.csv", "--rates", EXAMPLES / "rates.yaml").stderr
    )


def test_an_incomplete_order_is_no_error(cli, write):
    code, out, error = cli("pack", write("o.csv", ORDER + "o1,\x1b[31mpole,9000,1,1\n"))
    assert code == 0 and "1 × \\x1b[31mpole (too_large)" in out and "1 too_large" in error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pack", "nowhere.csv"], "nowhere.csv: cannot be read"),
        (["pack", "nowhere.csv", "--jobs", "2", "--solver", "dblf"], "nowhere.csv: cannot be read"),
        (["pack", "o.csv", "--cartons", "o.csv"], "o.csv, row 1: column 'name' is missing"),
        (["pack", "o.csv", "--solver", "o.csv"], "o.csv is not a Cartonist policy"),
        (["pack", "o.csv", "--unit", "cubit"], "unknown unit 'cubit'"),
        (["pack", "o.csv", "--time-limit", "nan"], "--time-limit must be a finite number"),
        (["pack", "o.csv", "--min-support", "2"], "--min-support is 2"),
        (["pack", "o.csv", "--solver", "cpsat", "--min-support", "0.5"], "cannot honour"),
        (["pack", "o.csv", "--columns", "quantity=Menge"], "no file has a column 'Menge'"),
        (["pack", "o.csv", "-o", "o.csv"], "already an input"),
        (["pack", "nowhere.csv", "--solver", "o.csv:rollouts=2", "-o", "o.csv"], "already an input"),
        (["advise", "nowhere.csv", "--sizes", "1", "--solver", "o.csv", "-o", "o.csv"], "already an input"),
        (["serve", "--solver", "demo/policy.onnx", "--also", "policy"], "both demo/policy.onnx and policy as 'policy'"),
        (["generate", "--order-sizes", "1:1"], "--order-sizes has no meaning"),
        (["pack", "o.csv", "-o", "o.csv/plans.jsonl"], "cannot be written"),
        (["pack", "o.csv", "-o", "plans.xlsx"], "use .csv for a spreadsheet"),
        (["advise", "o.csv", "--sizes", "1", "-o", "cartons.xlsx"], "writes no .xlsx"),
        (["generate", "-o", "orders.XLSX"], "writes no .XLSX"),
        (["pack", "-", "--solver", "auto:policy=o.csv", "-o", "o.csv"], "already an input"),
        (["serve", "--solver", "auto:policy=a/p.onnx", "--also", "auto:policy=b/p.onnx"], "as 'auto:policy=p'"),
        (["pack", "o.csv", "--solver", "./"], "`cartonist export` makes a policy of a run"),
        (["train", "tune/ga"], "a config for `cartonist tune`"),
        (["tune", "published/milp"], "a config for `cartonist evaluate`"),
        (["evaluate", "quickstart"], "a config for `cartonist train`"),
        (["train", "quickstrat"], "did you mean 'quickstart'"),
        (["train", "o.csv"], "expected `key: value` settings"),
        (["train", "quickstart", "--set", "steps"], "KEY=VALUE"),
        (["export", ".", "-o", "p.onnx"], "not a run folder"),
        (["evaluate", "o.csv"], "--solvers is needed"),
        (["generate", "realistic", "--k", "3"], "--k has no meaning"),
        (["advise", "o.csv", "-o", "c.csv"], "give one of --sizes"),
        (["tune", "tune/ga", "--storage", "sqlite:///x.db"], "takes a PostgreSQL URL"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(cli, write, arguments, message):
    write("o.csv", ORDER)
    code, out, error = cli(*arguments)
    assert (code, out) == (2, "") and message in error
    assert Path("o.csv").read_text() == ORDER


@pytest.mark.parametrize(
    "arguments", [["perfect-fit", "-k", 2], ["near-fit"], ["realistic", "--order-sizes", "3:1,4:2"]]
)
def test_generated_orders_repeat_and_can_be_packed(cli, arguments):
    assert cli("generate", *arguments, "-n", 5, "--seed", 1, "-o", "g.jsonl")[0] == 0
    assert Path("g.jsonl").read_text() == cli("generate", *arguments, "-n", 5, "--seed", 1)[1]
    assert "Orders: 5 " in cli("pack", "g.jsonl", "--solver", "dblf")[2]


def run_without(packages, *arguments):
    script = f"""
        import sys
        sys.modules.update(dict.fromkeys({packages!r}))
        from cartonist.cli import main
        main()
    """
    command = [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, input=ORDER)


def test_help_imports_nothing_heavy():
    assert "advise" in run_without(["numpy", "numba", "pydantic", "yaml"], "--help").stdout


def test_help_is_not_cut_short_and_parts_lists_every_solver(cli):
    assert "...\n" not in cli("--help")[1].partition("Commands:")[2]
    listed = {line.split()[0] for line in cli("parts")[1].splitlines()}
    assert {"auto", "policy", "online", "dblf", "cpsat", "waste", "conveyor", "mlp"} <= listed


def test_a_policy_packs_standard_input_without_torch_or_ortools():
    assert (
        "B7"
        in run_without(
            ["torch", "stable_baselines3", "onnx", "onnxruntime", "ortools"], "pack", "-", "--solver", "policy"
        ).stdout
    )


def test_a_missing_extra_names_the_install_command(tmp_path):
    result = run_without(["torch"], "train", "quickstart", "--out", tmp_path / "run")
    assert result.returncode == 2 and 'pip install "cartonist[train]"' in result.stderr


def test_csv_rows_end_once_where_stdout_translates_newlines(cli, monkeypatch):
    as_on_windows = io.TextIOWrapper(io.BytesIO(), newline="\r\n")
    monkeypatch.setattr("sys.stdout", as_on_windows)
    assert cli("pack", EXAMPLES / "orders.csv", "--solver", "dblf", "--format", "csv")[0] == 0
    written = as_on_windows.buffer.getvalue()
    assert written.count(b"\r") == written.count(b"\r\n") == written.count(b"\n") > 200


def test_stats_show_each_stage_that_ran(cli):
    code, _, error = cli("pack", EXAMPLES / "orders.csv", "--cartons", EXAMPLES / "cartons.csv", "--stats")
    assert code == 0 and "heuristic" in error and "policy_pass" in error
