"""Real servers and commands as child processes, on loopback."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

JMARAIN = [sys.executable, "-m", "jmarain_cli"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {condition}"
        time.sleep(0.02)
    return result


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def kill_tree(process):
    with suppress(psutil.Error):
        parent = psutil.Process(process.pid)
        for member in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.Error):
                member.kill()
    process.wait()


@contextmanager
def background(*command, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    process = subprocess.Popen([str(word) for word in command], **options)
    try:
        yield process
    finally:
        kill_tree(process)


def module(name, *arguments):
    return [sys.executable, "-m", name, *map(str, arguments)]


def finish(*command, **options):
    return subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        encoding="utf-8",
        timeout=300,
        check=False,
        **options,
    )


@contextmanager
def dask_cluster(folder, workers=1, **worker_options):
    """Yield the address of a `dask scheduler` that has `dask worker` processes."""
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = module("dask", "worker", address, *local, "--nthreads", 1, "--nworkers", workers)
    with (
        background(*module("dask", "scheduler", "--port", port, *local), cwd=folder),
        background(*worker, "--memory-limit", 0, cwd=folder, **worker_options),
    ):
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield address
