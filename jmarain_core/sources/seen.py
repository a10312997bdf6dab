"""Remember the digests of files that have been read, so that a rerun need not read them again.

This is only a cache, kept outside the store. Without it a rerun is slower, and the same.
"""

import hashlib
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple


class Sighting(NamedTuple):
    step: int
    sha256: str


class SeenFiles:
    def __init__(self, folder: Path | None) -> None:
        self._database: sqlite3.Connection | None = None
        if folder is not None:
            with suppress(OSError, sqlite3.Error):
                folder.mkdir(parents=True, exist_ok=True)
                database = sqlite3.connect(folder / "seen-1.sqlite", check_same_thread=False)
                self._database = database
                database.execute("PRAGMA synchronous = OFF")
                database.execute(
                    "CREATE TABLE IF NOT EXISTS seen "
                    "(version BLOB PRIMARY KEY, step INTEGER, sha256 BLOB) WITHOUT ROWID"
                )

    def get(self, version: str | None) -> Sighting | None:
        if self._database and version:
            with suppress(sqlite3.Error):
                query = "SELECT step, sha256 FROM seen WHERE version = ?"
                if row := self._database.execute(query, (_key(version),)).fetchone():
                    return Sighting(row[0], row[1].hex())
        return None

    def add(self, sightings: Iterable[tuple[str, Sighting]]) -> None:
        rows = [(_key(version), step, bytes.fromhex(sha)) for version, (step, sha) in sightings]
        if self._database and rows:
            with suppress(sqlite3.Error), self._database:
                self._database.executemany("INSERT OR REPLACE INTO seen VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        if self._database:
            self._database.close()


def _key(version: str) -> bytes:
    return hashlib.sha256(version.encode("utf-8", "surrogatepass")).digest()[:16]
