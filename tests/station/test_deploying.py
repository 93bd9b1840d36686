"""The station behind nginx and under systemd, with the files that the docs give."""

import configparser
import shlex
import shutil
import socket
import subprocess
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect

from helpers import COMMAND, EXAMPLES
from servers import PROXIED_HOST, serving, until
from stations import HEADER, flags_of, small_shop

OURS = (EXAMPLES / "deploy" / "nginx.conf").read_text()
STOCK = "server { listen 80; location / { proxy_pass http://127.0.0.1:8000; } }"
PAST_A_MEGABYTE = HEADER.replace("\n", ",note\n") + "".join(f"{n},mug,1,paid,{'x' * 20_000}\n" for n in range(60))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(folder, site, upstream):
    """The address of the station's pages behind it."""
    if not (program := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")):
        pytest.skip("needs nginx")
    port = free_port()
    site = site.replace("listen 80;", f"listen 127.0.0.1:{port};").replace(":8000", f":{upstream}")
    scratch = "".join(f"{use}_temp_path {folder};" for use in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    config = folder / "nginx.conf"
    config.write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {scratch}\n{site} }}"
    )
    with subprocess.Popen([program, "-e", folder / "nginx.log", "-c", config]) as process:
        try:
            until(lambda: is_listening(port))
            yield f"http://{PROXIED_HOST}:{port}/station/"
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serve")
    flags = *flags_of(small_shop(folder)), "--station", "--threads", "1", "--database", folder / "station.db"
    with serving(folder, *flags) as client:
        yield client


def sign_in(page, key):
    page.fill("#key", key)
    page.press("#key", "Enter")


@pytest.mark.parametrize("site", [OURS, STOCK], ids=["ours", "stock"])
def test_a_browser_signs_in_loads_and_signs_out_behind_nginx(server, page, tmp_path, write, site):
    with nginx(tmp_path, site, server.base_url.port) as address:
        page.goto(f"{address}load")
        sign_in(page, "wrong é€")
        expect(page.locator("#wrong")).to_have_text("That is not the key.")
        sign_in(page, "key")
        page.set_input_files("#file", write("large.csv", PAST_A_MEGABYTE))
        if site == STOCK:
            expect(page.locator("#error")).to_contain_text("raise client_max_body_size")
            page.set_input_files("#file", write("small.csv", HEADER + "s1,mug,1,paid\n"))
        page.click("#store")
        expect(page.locator("#result")).to_contain_text("is loaded")
        page.click("#sign-out")
        expect(page.locator("#key")).to_be_visible()
        assert page.goto(f"{address}v1/figures").status == 401


def test_a_server_that_is_down_is_not_taken_for_a_wrong_key(server, page, tmp_path):
    with nginx(tmp_path, OURS, free_port()) as address:
        page.route(
            "**/station/",
            lambda route: route.fulfill(
                body=httpx.get(f"{server.base_url}/station/", trust_env=False).text, content_type="text/html"
            ),
        )
        page.goto(address)
        sign_in(page, "key")
        expect(page.locator("#wrong")).to_have_text("The server does not answer.")


def test_the_systemd_unit_is_sound_and_its_command_serves(tmp_path, cli):
    if not (checker := shutil.which("systemd-analyze")):
        pytest.skip("needs systemd-analyze")
    text = (EXAMPLES / "deploy" / "cartonist.service").read_text()
    text = text.replace("/opt/cartonist/bin/cartonist", shlex.join(COMMAND)).replace("/etc/cartonist", str(tmp_path))
    (tmp_path / "cartonist.service").write_text(text)
    checked = subprocess.run([checker, "verify", tmp_path / "cartonist.service"], capture_output=True, text=True)
    assert checked.returncode == 0 and "cartonist.service" not in checked.stderr, checked.stderr

    unit = configparser.ConfigParser()
    unit.read_string(text)
    command = shlex.split(unit["Service"]["ExecStart"])
    assert command[-2:] == ["--port", "8000"] and "127.0.0.1:8000" in OURS
    assert cli("init", EXAMPLES / "orders.csv", EXAMPLES / "products.csv", EXAMPLES / "cartons.csv")[0] == 0
    with serving(tmp_path, *command[command.index("serve") + 1 : -2], "--threads", "1", cartons=None) as client:
        assert client.get("/health").status_code == 200
    assert client.server.returncode == 0 and (tmp_path / "station.db").exists()
