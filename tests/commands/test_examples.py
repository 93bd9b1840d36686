from pathlib import Path

from helpers import EXAMPLES, ROOT


def test_examples_and_configs_are_copied_out_and_edits_survive(cli):
    assert cli("examples", "--out", "here")[0] == 0
    assert Path("here/examples/orders.csv").read_text() == (EXAMPLES / "orders.csv").read_text()
    assert Path("here/configs/tune/ga.yaml").read_text() == (ROOT / "configs/tune/ga.yaml").read_text()
    Path("here/configs/dqn.yaml").write_text("mine")
    assert "Wrote 0 files" in cli("examples", "--out", "here")[2]
    assert Path("here/configs/dqn.yaml").read_text() == "mine"
