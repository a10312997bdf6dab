"""Find out, before any work, whether a cluster's machines can do it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, Any

from jmarain_core.errors import ClusterError, JmarainError, describe_fault
from jmarain_core.language import joined, say
from jmarain_core.sources.extents import SPOOL, Extent, connect
from jmarain_core.store import schema
from jmarain_core.store.storage import Storage

if TYPE_CHECKING:
    from distributed import Client

ANSWER_SECONDS = 60


def check_workers(client: "Client", stores: Sequence[str], files: Sequence[Extent] = ()) -> None:
    """Raise ClusterError naming each worker that is silent, differs or cannot see these."""
    if client.cluster is not None:
        return  # our own processes

    def versions() -> str:  # nested, so that it travels by value to a machine without jmarain
        import sys
        from importlib.metadata import version

        import jmarain_core

        python = f"{sys.version_info.major}.{sys.version_info.minor}"
        return f"jmarain {jmarain_core.__version__}, dask {version('distributed')}, Python {python}"

    answers = _ask_workers(client, versions)
    try:
        answers[say("the scheduler")] = client.run_on_scheduler(versions)
    except Exception as error:  # whatever the other side raised
        answers[say("the scheduler")] = error
    _refuse(
        [
            say("{machine} runs {versions}", machine=name, versions=answer)
            if isinstance(answer, str)
            else say("{machine} cannot run jmarain ({cause})", machine=name, cause=answer)
            for name, answer in answers.items()
            if answer != versions()
        ],
        say("Install the same everywhere; this machine has {versions}.", versions=versions()),
    )

    probes = [partial(_look_at_store, store) for store in stores]
    probes += [partial(_look_at_file, file) for file in files if file.origin != SPOOL]
    # Another run may change the store between this machine's look and a worker's.
    for _ in range(3):
        if not (problems := _unseen(client, probes)):
            return
    _refuse(
        problems,
        say(
            "Every worker needs the sources and the store at the same path or URL as this "
            "machine, and its own credentials for them."
        ),
    )


def _unseen(client: "Client", probes: Sequence[Callable[[], tuple[object, str]]]) -> list[str]:
    # What this machine cannot read either is a bad file, not the cluster's fault.
    expected = {index: view for index, view in enumerate(_look(probes)) if view[0]}
    problems: list[str] = []
    for name, views in _ask_workers(client, partial(_look, probes)).items():
        if isinstance(views, Exception):
            problems.append(
                say("{machine} cannot run jmarain ({cause})", machine=name, cause=views)
            )
        elif unseen := [view[1] for index, view in expected.items() if views[index] != view]:
            places = joined(unseen[:3], ", ")
            problems.append(say("{machine} cannot see {places}", machine=name, places=places))
    return problems


def _ask_workers(client: "Client", question: Callable[[], object]) -> dict[str, Any]:
    """Each worker's answer or error. One that leaves the cluster meanwhile is left out."""

    def ask(worker: str) -> Any:
        try:
            return client.run(question, workers=[worker], callback_timeout=ANSWER_SECONDS)[worker]
        except Exception as error:
            return error

    workers = list(client.nthreads())
    with ThreadPoolExecutor(64) as pool:
        answers = dict(zip(workers, pool.map(ask, workers), strict=True))
    answers = {name: answers[name] for name in client.nthreads() if name in answers}
    _refuse(
        [
            say("{machine} does not answer", machine=name)
            for name, answer in answers.items()
            if isinstance(answer, OSError)  # of the connection, or a timeout
        ],
        say("Check its network, or stop it, and run the same command again."),
    )
    return answers


def _refuse(problems: Sequence[str], remedy: str) -> None:
    if problems:
        lines = joined([say("The dask cluster cannot do this work:"), *sorted(problems)], "\n  ")
        raise ClusterError(joined([lines, remedy], "\n"))


def _look(probes: Sequence[Callable[[], tuple[object, str]]]) -> list[tuple[object, str]]:
    return [probe() for probe in probes]


def _look_at_store(location: str) -> tuple[object, str]:
    """Something that is the same only for the same store: its state, or a writer's lock."""
    try:
        storage = Storage(location)
        locks = [key for key in storage.keys(schema.LOCKS) if key.endswith(".json")]
        return locks[:1] or storage.read(schema.STATE_KEY), say(
            "the store {location}", location=location
        )
    except JmarainError:
        return None, location


def _look_at_file(file: Extent) -> tuple[object, str]:
    try:
        stream, size = connect(file)
        stream.close()
        return [size], say("the source {path}", path=file.path)
    except Exception as error:  # drivers of remote file systems raise their own types
        return None, describe_fault(error)
