"""Find out, before any work, whether a cluster's machines can do it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from jmarain_core.errors import ClusterError, JmarainError, describe_fault
from jmarain_core.sources.extents import SPOOL, Extent, connect
from jmarain_core.store import schema
from jmarain_core.store.storage import Storage

if TYPE_CHECKING:
    from distributed import Client


def check_workers(client: "Client", stores: Sequence[str], files: Sequence[Extent] = ()) -> None:
    """Raise ClusterError naming each worker that runs another version or cannot see these."""
    if client.cluster is not None:
        return  # our own processes

    def versions() -> str:  # nested, so that it travels by value to a machine without jmarain
        import sys
        from importlib.metadata import version

        import jmarain_core

        python = f"{sys.version_info.major}.{sys.version_info.minor}"
        return f"jmarain {jmarain_core.__version__}, dask {version('distributed')}, Python {python}"

    answers = client.run(versions, on_error="return")
    try:
        answers["the scheduler"] = client.run_on_scheduler(versions)
    except Exception as error:  # whatever the other side raised
        answers["the scheduler"] = error
    _refuse(
        {
            name: f"runs {answer}" if isinstance(answer, str) else f"cannot run jmarain ({answer})"
            for name, answer in answers.items()
            if answer != versions()
        },
        f"Install the same everywhere; this machine has {versions()}.",
    )

    probes = [partial(_look_at_store, store) for store in stores]
    probes += [partial(_look_at_file, file) for file in files if file.origin != SPOOL]
    # What this machine cannot read either is a bad file, not the cluster's fault.
    expected = {index: view for index, view in enumerate(_look(probes)) if view[0]}
    problems = {}
    for name, views in client.run(_look, probes).items():
        if unseen := [view[1] for index, view in expected.items() if views[index] != view]:
            problems[name] = f"cannot see {', '.join(unseen[:3])}"
    _refuse(
        problems,
        "Every worker needs the sources and the store at the same path or URL as this machine, "
        "and its own credentials for them.",
    )


def _refuse(problems: dict[str, str], remedy: str) -> None:
    if problems:
        lines = "".join(f"\n  {name} {problem}" for name, problem in sorted(problems.items()))
        raise ClusterError(f"The dask cluster cannot do this work:{lines}\n{remedy}")


def _look(probes: Sequence[Callable[[], tuple[object, str]]]) -> list[tuple[object, str]]:
    return [probe() for probe in probes]


def _look_at_store(location: str) -> tuple[object, str]:
    """Something that is the same only for the same store: its state, or a writer's lock."""
    try:
        storage = Storage(location)
        locks = [key for key in storage.keys(schema.LOCKS) if key.endswith(".json")]
        return locks[:1] or storage.read(schema.STATE_KEY), f"the store {location}"
    except JmarainError:
        return None, location


def _look_at_file(file: Extent) -> tuple[object, str]:
    try:
        stream, size = connect(file)
        stream.close()
        return [size], f"the source {file.path}"
    except Exception as error:  # drivers of remote file systems raise their own types
        return None, describe_fault(error)
