import os

import hypothesis
import pytest

from servers import PROXIED_HOST

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that the workers end together."""
    items.sort(key=lambda item: (item.path.name != "test_docs.py", item.path.parent.name != "training"))


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in an empty folder, and gives (exit code, stdout, stderr)."""
    import gc
    import logging

    from cartonist.cli import main

    monkeypatch.chdir(tmp_path)
    log = logging.getLogger("cartonist")
    level = log.level
    for name in ("handlers", "propagate"):
        monkeypatch.setattr(log, name, getattr(log, name))

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["cartonist", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        gc.unfreeze()
        return stop.value.code or 0, *capsys.readouterr()

    yield run
    log.setLevel(level)  # unlike setting the attribute, this clears the logger's cache of enabled levels


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def browser():
    import shutil

    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        flags = [
            "--disable-gpu",
            "--disable-quic",
            "--no-proxy-server",
            f"--host-resolver-rules=MAP {PROXIED_HOST} 127.0.0.1",
        ]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def new_page(browser):
    """Each is in a browser of its own. A script error, a dialog or a request to another machine fails the test."""
    pages, faults = [], []

    def only_local(route):
        if route.request.url.startswith(("file:", "http://127.0.0.1:", f"http://{PROXIED_HOST}:")):
            return route.continue_()
        faults.append(route.request.url)
        return route.abort()

    def new_page(width=1300, height=850):
        pages.append(page := browser.new_page(viewport={"width": width, "height": height}))
        page.route("**/*", only_local)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        return page

    yield new_page
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture
def page(new_page):
    return new_page()
