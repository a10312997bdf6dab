"""A Prefect server on loopback that keeps nothing, and ends when its standard input closes.

Run as `python -m jmarain_cli.temporary_server PORT CACHE_DIR [HOME]`. It prints "ready" when it
is, and removes the folder HOME at its end.
"""

import gc
import os
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

HOME_PREFIX = "jmarain-prefect-"


def serve(port: int, cache_dir: Path, home: Path) -> None:
    gc.disable()  # collections take a quarter of the start, and find nothing
    watchdog = threading.Thread(target=_end_with_parent, args=(home,), daemon=True)
    # Prefect's migrations take as long as all the rest of its start, so their result is kept.
    database, blank = home / "prefect.db", cache_dir / f"prefect-{version('prefect')}-blank.db"
    is_migrated = _copy_database(blank, database)
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.chdir(home)  # away from any prefect.toml or .env
    os.environ.update(
        PREFECT_HOME=str(home),
        PREFECT_SERVER_DATABASE_MIGRATE_ON_START=str(not is_migrated),
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        PREFECT_SERVER_UI_ENABLED="false",
        DO_NOT_TRACK="1",
        # These would work all through an ingest, on records that nobody reads.
        PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED="false",
        PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED="false",
        PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED="false",
    )
    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if not is_migrated:
                _copy_database(database, blank)
            gc.freeze()
            gc.enable()
            # No sooner: on Windows, a thread that waits on standard input blocks imports.
            watchdog.start()
            with suppress(OSError):  # the parent may have gone already
                print("ready", flush=True)

    app = create_app(ephemeral=True)
    try:
        Server(uvicorn.Config(app, host="127.0.0.1", port=port, log_level="error")).run()
    finally:
        _remove(home)


def _copy_database(source: Path, target: Path) -> bool:
    draft = target.with_name(f"{target.name}.{os.getpid()}")
    with suppress(OSError, sqlite3.Error):
        if source.is_file():
            target.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(draft)) as new:
                old.backup(new)
                new.execute("SELECT * FROM alembic_version")  # fails unless it is Prefect's
            os.replace(draft, target)
            return True
    return False


def _end_with_parent(home: Path) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    _remove(home)
    os._exit(0)


def _remove(home: Path) -> None:
    os.chdir(home.parent)
    shutil.rmtree(home, ignore_errors=True)


if __name__ == "__main__":
    folder = sys.argv[3] if sys.argv[3:] else tempfile.mkdtemp(prefix=HOME_PREFIX)
    serve(int(sys.argv[1]), Path(sys.argv[2]).absolute(), Path(folder).absolute())
