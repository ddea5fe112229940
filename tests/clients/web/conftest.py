import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.clients.web.gateways import Program, needed

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
QUIET += ["--disable-background-networking", "--disable-component-update"]


@pytest.fixture
def start_web(tmp_path):
    """Starts `pricetime web` for a venue, and checks afterwards that it logged no traceback."""
    programs = []

    def start(venue, *options):
        ports = ["--port", venue.port, "--feed-port", venue.feed_port, "--web-port", 0]
        programs.append(Program(tmp_path / f"web{len(programs)}.log", "web", *ports, *options))
        return programs[-1].start()

    yield start
    for program in programs:
        program.kill()
    for program in programs:
        assert "Traceback" not in program.output


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium")
    needed(path, "no browser: put chromium on PATH, or set CHROMIUM to one")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def new_page(browser):
    """Fails a test in which a page throws, breaks its policy or turns to another host."""
    context, faults, urls = browser.new_context(timezone_id="UTC"), [], []
    context.on("weberror", lambda fault: faults.append(fault.error))
    context.on("console", lambda line: line.type == "error" and faults.append(line.text))
    context.on("request", lambda request: urls.append(request.url))
    yield context.new_page
    context.close()
    assert [fault for fault in faults if "WebSocket connection to" not in str(fault)] == []
    assert [url for url in urls if not url.startswith(("http://127.0.0.1:", "data:"))] == []


@pytest.fixture
def page(new_page):
    return new_page()
