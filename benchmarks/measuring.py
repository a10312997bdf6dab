"""Time a whole process, and watch the memory of it and its children."""

import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Row:
    measure: str
    result: str
    target: str = ""


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_total_gb: float  # resident, summed over the process tree
    peak_process_gb: float
    stdout: str


def measure(command: list[str]) -> Measurement:
    """Run a command to its end. One that fails ends the benchmark."""
    total = largest = 0
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        began = time.perf_counter()
        process = psutil.Popen([str(word) for word in command], stdout=out, stderr=err)
        while True:
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                code = process.wait(0.2)
                break
            with suppress(psutil.Error):
                sizes = [p.memory_info().rss for p in (process, *process.children(recursive=True))]
                total, largest = max(total, sum(sizes)), max(largest, *sizes)
        seconds = time.perf_counter() - began
        out.seek(0)
        err.seek(0)
        if code:
            raise SystemExit(f"{command} failed:\n{err.read().decode(errors='replace')}")
        return Measurement(seconds, total / 1e9, largest / 1e9, out.read().decode())
