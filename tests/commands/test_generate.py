import pytest

import cartonist
from cartonist.datasets.task_orders import orders_of
from cartonist.datasets.tasks import TASKS


@pytest.mark.parametrize("kind", ["gopt", "pct-3c", "mpv", "strip-20", "perfect-fit-k5", "task:near-fit", "task:gopt"])
def test_a_task_gives_the_orders_that_the_benchmark_scores(cli, kind):
    scored = orders_of(TASKS[kind.removeprefix("task:")], None, 3, 7).orders
    assert cli("generate", kind, "-n", 3, "--seed", 7, "-o", "orders.jsonl")[0] == 0
    assert cartonist.read_orders("orders.jsonl") == cartonist.generate(kind, 3, seed=7) == scored


def test_a_task_of_real_products_takes_their_table(cli, write):
    rows = "".join(f"p{n},{5 + n},6,7\n" for n in range(9))
    products = write("p.csv", "product_id,product_length_cm,product_height_cm,product_width_cm\n" + rows)
    assert cli("generate", "task:baskets", "-n", 2, "--products", products, "-o", "orders.jsonl")[0] == 0
    assert cartonist.read_orders("orders.jsonl") == orders_of(TASKS["baskets"], products, 2, 0).orders


def test_a_plain_generator_keeps_its_ids_and_its_count_and_a_task_has_its_count():
    orders = cartonist.generate("perfect-fit")
    assert (len(orders), orders[0].id) == (100, "test-0-0")
    assert len(cartonist.generate("task:strip-small-100")) == 20 and len(cartonist.generate("gopt")) == 100
    assert cartonist.generate("gopt", 1, stream="train")[0].id == "gopt-train-0-0"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["task:perfect-fit", "-k", 2], "k: the task perfect-fit fixes its orders"),
        (["br"], "published, and not generated"),
        (["task:gop"], "did you mean 'gopt'"),
        (["perfect-fit-k5", "-o", "orders.csv"], "write .jsonl"),
    ],
)
def test_what_would_not_be_the_task_is_refused(cli, words, message):
    code, out, error = cli("generate", *words)
    assert (code, out) == (2, "") and message in error
