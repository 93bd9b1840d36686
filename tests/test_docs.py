"""The docs keep up with the code."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import pytest

import cartonist
from cartonist import plugins
from cartonist.envs.settings import EnvironmentSettings
from cartonist.evaluation.config import Entry, EvaluationConfig
from cartonist.formats.rates.settings import RatesSettings, ServiceSettings, SurchargeSettings, ZoneChartSettings
from cartonist.formats.reading.file_settings import CartonFileSettings, OrderFileSettings
from cartonist.formats.shop.settings import ShopSettings
from cartonist.settings.checked import Settings
from cartonist.settings.rules import RuleSettings
from cartonist.solvers.auto.solver import AutoSettings
from cartonist.solvers.base import SolverSettings
from cartonist.training.config import DataSettings, ImitationSettings, RunConfig
from cartonist.training.study_config import StudyConfig
from helpers import ROOT, ours
from servers import serving
from stations import EXAMPLE_SHOP, LocalStation

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "checkpoints" / "README.md"]
KINDS = (
    plugins.Observation,
    plugins.Algorithm,
    plugins.Network,
    plugins.Generator,
    plugins.Reward,
    plugins.Callback,
    SolverSettings,
)
SECTIONS = [
    *(RunConfig, DataSettings, RuleSettings, ImitationSettings, StudyConfig, EvaluationConfig, Entry),
    *(*get_args(EnvironmentSettings), RatesSettings, ServiceSettings, SurchargeSettings, ZoneChartSettings),
    *(ShopSettings, OrderFileSettings, CartonFileSettings, plugins.Agent),
    *(type(field.default) for field in AutoSettings.model_fields.values() if isinstance(field.default, Settings)),
    *(part for kind in KINDS for part in ours(kind).values()),
]
SHORTER = {
    "train": ["--set", "steps=4096", "--set", "evaluations=1", "--set", "data.orders=200", "--set", "data.held_out=20"],
    "tune": ["--set", "data.held_out=3"],
    "advise": ["--time-budget", "2"],
    "simulate": ["--sample", "100", "--jobs", "1"],
    "benchmark": ["-n", "10"],
}
NOT_RUN = (
    "make ",  # these tests run under it
    "python benchmarks/",  # it needs outside data
    *("pip install", "python3 -m venv /opt/", "export CARTONIST_CACHE_DIR=/opt/", "/opt/", "chmod", "setpriv"),
)
"""The last of these install Cartonist on the machine."""
NEEDS_PEERS = re.compile(r"^(from|import) (peers|py3dbp)", re.MULTILINE)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def test_the_config_reference_has_every_key():
    reference = "".join((ROOT / "docs" / page).read_text() for page in ("config.md", "auto-settings.md"))
    rows = {(key, field.description) for section in SECTIONS for key, field in section.model_fields.items()}
    assert [
        key for key, text in rows if text and not re.search(rf"\| `{key}` \|.*\| {re.escape(text)} \|", reference)
    ] == []


def test_the_api_page_has_every_public_name():
    assert [name for name in cartonist.__all__ if f"`{name}" not in (ROOT / "docs" / "api.md").read_text()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def commands(page):
    """Those of its `sh` blocks and, after their prompts, of its `console` blocks, in the page's sequence."""
    for language, block in re.findall(r"```(sh|console)\n(.*?)```", page.read_text(), re.DOTALL):
        for line in re.findall(r"^\$ (?:'[^']*'|\\\n|.)*" if language == "console" else r"^.+", block, re.MULTILINE):
            yield line.removeprefix("$ ").removeprefix(".venv/bin/").replace("\\\n", "")


def make_the_readers_files(cli, text):
    """The files of their own that a page's commands take the reader to have."""
    examples = [f"examples/{name}" for name in ("orders.csv", "products.csv", "cartons.csv", "rates.yaml")]
    if "--shop shop.yaml" in text and "cartonist init" not in text:
        assert cli("init", *examples)[0] == 0
    if "shipped.csv" in text:
        for path in examples[:3]:
            shutil.copy(path, ".")
        station = LocalStation("record.db", EXAMPLE_SHOP, solver="best-fit")
        station.load(Path(examples[0]).read_text())
        for number in range(1001, 1021):
            station.act("packed", station.scan(f"A{number}"))
        for name in ("orders.jsonl", "shipped.csv"):
            Path(name).write_bytes(station.get(name).content)
        station.close()
    address = ",".join(f"Shipping {part}" for part in ("Name", "Street", "City", "Zip", "Country"))
    Path("export.csv").write_text(f"order,sku,quantity,{address}\n1,mug,2,A. Buyer,1 Main St,Springfield,02134,US\n")
    for name in ("mine.yaml", "ablation.yaml"):
        shutil.copy("configs/quickstart.yaml", name)
    Path("checkpoints").mkdir()


def run_cartonist(cli, command, arguments):
    # Other tests in this process load the originals, and a copy of a plug-in would clash with them.
    arguments = [ROOT / word if word.startswith("examples/plugins/") else word for word in arguments]
    if "--time-budget" in arguments:  # SHORTER has another, and a flag takes one value
        place = arguments.index("--time-budget")
        del arguments[place : place + 2]
    is_published = any(str(word).startswith("published/") for word in arguments)
    code, _, error = cli(command, *arguments, *SHORTER.get(command, []), *["--count", "2"] * is_published)
    assert code == 0, error


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|console|python)")], ids=lambda page: page.name
)
def test_the_examples_run(cli, page, tmp_path):
    """Every command is run, with training cut short. A server gets a free port, and stays up for any `curl`."""
    assert cli("examples")[0] == 0
    lines = [line for line in commands(page) if not line.startswith(NOT_RUN)]
    make_the_readers_files(cli, "\n".join(lines))
    with ExitStack() as servers:
        for line in lines:
            program, *arguments = shlex.split(line, comments=True)
            if program == "cartonist" and arguments[0] == "serve":
                server = servers.enter_context(
                    serving(tmp_path, *arguments[1:], "--threads", "1", key="", cartons=None)
                )
            elif program == "cartonist":
                run_cartonist(cli, arguments[0], arguments[1:])
            elif program == "curl":
                arguments = [word.replace("localhost:8000", f"localhost:{server.base_url.port}") for word in arguments]
                subprocess.run(["curl", "--fail-with-body", "--silent", "--noproxy", "*", *arguments], check=True)
            else:
                subprocess.run([program, *arguments], check=True)
    for block in blocks(page, "python"):
        exec(block, {})


def test_the_benchmark_scripts_can_be_imported():
    """All but those that need other packers, which only the extra `bench` installs."""
    names = [path.stem for path in (ROOT / "benchmarks").glob("*.py") if not NEEDS_PEERS.search(path.read_text())]
    assert len(names) > 10
    subprocess.run([sys.executable, "-c", f"import {', '.join(names)}"], cwd=ROOT / "benchmarks", check=True)
