"""Changes that happen whole, however often they are interrupted.

All new bytes are first written under a staging prefix, where no reader looks. One write of the
journal then commits the change, and what remains is only to rename and remove keys. Whoever
next holds the lock finishes a journal that it finds, and needs no source file to do so.
"""

import json
import secrets
from typing import Any

from jmarain_core.errors import StoreError
from jmarain_core.store import schema
from jmarain_core.store.storage import Storage

Operation = dict[str, Any]


def new_staging_prefix() -> str:
    """Never reused, so a worker that outlives its run writes where nothing will be published."""
    return f"{schema.STAGING}/{secrets.token_hex(6)}"


class Transaction:
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._operations: list[Operation] = []
        self._staged: dict[str, bytes] = {}

    def write(self, objects: dict[str, bytes]) -> None:
        """Publish these in any order, after everything added before."""
        if objects:
            prefix = new_staging_prefix()
            self._staged |= {f"{prefix}/{key}": data for key, data in objects.items()}
            self.move(prefix, "")

    def move(self, source: str, target: str) -> None:
        self._operations.append({"do": "move", "source": source, "target": target})

    def remove(self, keys: list[str]) -> None:
        if keys:
            self._operations.append({"do": "remove", "keys": keys})

    def shift(self, slabs: int, by: int) -> None:
        """Renumber the chunks of the first `slabs` slabs."""
        self._operations.append({"do": "shift", "slabs": slabs, "by": by})

    def stage(self) -> None:
        self._storage.map(lambda item: self._storage.write(*item), self._staged.items())
        self._storage.flush()

    def commit(self) -> None:
        _save(self._storage, self._operations)
        _carry_out(self._storage, self._operations)


def finish_interrupted(storage: Storage) -> None:
    if (data := storage.read(schema.JOURNAL_KEY)) is None:
        return
    try:
        operations = list(json.loads(data))
    except (ValueError, TypeError):
        raise StoreError(
            f"{storage.location}: {schema.JOURNAL_KEY} is damaged. Remove it, and run "
            "`jmarain verify` to see what needs repair."
        ) from None
    _carry_out(storage, operations)


def _save(storage: Storage, operations: list[Operation]) -> None:
    storage.write(schema.JOURNAL_KEY, schema.to_json(operations))
    storage.flush()


def _carry_out(storage: Storage, operations: list[Operation]) -> None:
    for index, operation in enumerate(operations):
        if operation["do"] == "move":
            storage.move_tree(operation["source"], operation["target"])
        elif operation["do"] == "remove":
            storage.map(storage.remove, operation["keys"])
        else:
            # Last slab first, so that each lands on a free place. Once a later move has filled
            # its old place a slab must not be moved again, so the journal counts them down.
            for position in reversed(range(operation["slabs"])):
                _move_slab(storage, position, position + operation["by"])
                storage.flush()
                _save(storage, [{**operation, "slabs": position}, *operations[index + 1 :]])
        storage.flush()
    storage.remove(schema.JOURNAL_KEY)
    storage.flush()


def _move_slab(storage: Storage, old: int, new: int) -> None:
    for array in ("precipitation", "time_bnds"):
        storage.move_tree(f"{array}/c/{old}", f"{array}/c/{new}")
    storage.map(lambda array: storage.move(f"{array}/c/{old}", f"{array}/c/{new}"), schema.LEDGER)
