import shutil
import socket
import subprocess
import threading
from contextlib import ExitStack, contextmanager

import pytest
import uvicorn

from jmarain_core.viewer.server import create_app
from tests.support.processes import JMARAIN, background, wait_until

# Chromium must ask nothing of the network.
QUIET = """--disable-background-networking --disable-component-update --disable-sync --disable-quic
    --disable-gpu --no-first-run""".split()  # noqa: SIM905


@contextmanager
def viewing(store, *options):
    command = (*JMARAIN, "view", store, "--port", 0, *options)
    with (
        background(*command, stdout=subprocess.PIPE, stderr=None, text=True) as server,
        server.stdout,
    ):
        yield server.stdout.readline().strip()


class Server:
    """The viewer in a thread of this process, which starts at once and can start again."""

    port, _running = 0, None

    def start(self, *arguments, **options):
        self.stop()
        listener = socket.create_server(("127.0.0.1", self.port))
        self.port = listener.getsockname()[1]
        config = uvicorn.Config(create_app(*arguments, **options), log_config=None, ws="none")
        server = uvicorn.Server(config)
        self._running = server, threading.Thread(target=server.run, args=[[listener]])
        self._running[1].start()
        wait_until(lambda: server.started)
        return f"http://127.0.0.1:{self.port}/"

    def stop(self):
        if self._running:
            self._running[0].should_exit = True
            self._running[1].join()
        self._running = None


@pytest.fixture
def server():
    yield (server := Server())
    server.stop()


@pytest.fixture(scope="module")
def address_of():
    """Start `jmarain view` on a store, once, and give its address."""
    addresses = {}
    with ExitStack() as servers:

        def start(*arguments):
            if arguments not in addresses:
                addresses[arguments] = servers.enter_context(viewing(*arguments))
            return addresses[arguments]

        yield start


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def open_page(browser, address_of):
    """Open the viewer of a store, or at an address.

    The test fails if the page throws, or asks anything of another host.
    """
    faults, pages = [], []

    def open_(store, view="", size=(1100, 700), arguments=(), **options):
        address = store if str(store).startswith("http:") else address_of(store, *arguments)
        page = browser.new_page(viewport={"width": size[0], "height": size[1]}, **options)
        page.on("pageerror", faults.append)
        page.on("request", lambda sent: address in sent.url or faults.append(sent.url))
        pages.append(page)
        page.goto(f"{address}#{view}")
        page.wait_for_selector("body[aria-busy=false]")
        return page

    yield open_
    for page in pages:
        page.close()
    assert not faults
