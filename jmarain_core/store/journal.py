"""Changes that happen whole, however often they are interrupted.

New chunks are first written under a staging prefix, where no reader looks. One write of the
journal then commits the change. Whoever next takes the fence finishes a journal that it finds,
and needs no source file to do so.
"""

import json
import secrets
from base64 import b64decode

from jmarain_core.errors import StoreError, StoreIOError
from jmarain_core.language import joined, say
from jmarain_core.store import codec, schema
from jmarain_core.store.actions import Action
from jmarain_core.store.axis import Axis
from jmarain_core.store.blanks import blank_of
from jmarain_core.store.coordinates import coordinate_chunks
from jmarain_core.store.fence import Fence
from jmarain_core.store.moving import fill_place
from jmarain_core.store.old_journal import translate
from jmarain_core.store.state import CHANGE_NOTICE, NO_CHANGE


class _StagedChunkLostError(StoreIOError):
    pass


def commit(fence: Fence, actions: list[Action]) -> None:
    change = secrets.token_hex(6)
    fence.write({schema.JOURNAL_KEY: CHANGE_NOTICE})
    _save(fence, change, actions)
    _carry_out(fence, change, actions)


def finish_interrupted(fence: Fence) -> None:
    storage = fence.storage
    document, journal = storage.read_many([schema.CHANGE_KEY, schema.JOURNAL_KEY])
    try:
        if document is not None and document != NO_CHANGE:
            key = schema.CHANGE_KEY
            change, actions = (json.loads(document)[name] for name in ("id", "actions"))
        elif journal is not None and journal != CHANGE_NOTICE:
            key = schema.JOURNAL_KEY
            change, actions = secrets.token_hex(6), translate(storage, json.loads(journal))
            _save(fence, change, actions)
        else:
            return
    except (ValueError, TypeError, KeyError):
        raise StoreError(
            say(
                "{store}: {key} is damaged. Remove it, and run `jmarain verify` to see what needs "
                "repair.",
                store=storage.location,
                key=key,
            )
        ) from None
    fence.write({schema.JOURNAL_KEY: CHANGE_NOTICE})
    fence.deliver(change)
    try:
        _carry_out(fence, change, actions)
    except _StagedChunkLostError as error:
        # Its steps stay marked as being written, and the other steps stay as they were.
        _close(fence)
        raise StoreError(
            say(
                "{store}: a stopped ingest's change could not be finished, as its new chunks are "
                "gone. Run that ingest again; `jmarain status` lists its unfinished steps.",
                store=storage.location,
            )
        ) from error


def discard_leftovers(fence: Fence) -> None:
    """Once no change is unfinished. A backup keeps these from a change that was under way."""
    fence.deliver(None)
    if fence.storage.read(schema.JOURNAL_KEY) == CHANGE_NOTICE:
        fence.remove(schema.JOURNAL_KEY)


def _save(fence: Fence, change: str, actions: list[Action]) -> None:
    document = json.dumps({"id": change, "actions": actions})
    fence.write({schema.CHANGE_KEY: document.encode()})
    fence.storage.flush()


def _close(fence: Fence) -> None:
    # Emptied, not removed: a backup that never deletes must not keep a change to be made again.
    fence.write({schema.CHANGE_KEY: NO_CHANGE})
    fence.storage.flush()
    fence.remove(schema.JOURNAL_KEY)


def _carry_out(fence: Fence, change: str, actions: list[Action]) -> None:
    while actions:
        action, *actions = actions
        match action["do"]:
            case "write":
                fence.write({key: b64decode(text) for key, text in action["objects"].items()})
            case "blank":
                fence.write({key: blank_of(key.partition("/")[0]) for key in action["keys"]})
            case "coordinates":
                earlier = action["earlier"] and Axis(*action["earlier"])
                chunks = coordinate_chunks(Axis(*action["axis"]), earlier)
                fence.write({key: codec.encode(values) for key, values in chunks.items()})
            case "publish" | "move":
                _transfer(fence, change, action)
            case "shift":
                # The next place's source is about to be overwritten, so all before is struck off.
                actions = fill_place(fence.storage, action) + actions
                _save(fence, change, actions)
            case unknown:
                raise StoreError(
                    say(
                        "{store}: a newer jmarain left a change unfinished ({action}). Upgrade "
                        "jmarain.",
                        store=fence.storage.location,
                        action=unknown,
                    )
                )
        fence.storage.flush()
    _close(fence)


def _transfer(fence: Fence, change: str, action: Action) -> None:
    storage, source, is_staged = fence.storage, action["source"], action["do"] == "publish"
    digests = {f"{source}/{key}": digest for key, digest in action["digests"].items()}
    targets = {key: f"{action['target']}{key[len(source) :]}".lstrip("/") for key in digests}
    absent = fence.publish(targets) if is_staged else fence.move(targets, change)
    # A source that is not there counts as moved only if its bytes are at the target.
    for key, data in zip(absent, storage.read_many([targets[key] for key in absent]), strict=True):
        if data is None or digests[key] not in ("", codec.digest(data)):
            fault = say(
                "{store}: {key} is not there. Check the storage, and run the same command again.",
                store=storage.location,
                key=key,
            )
            if is_staged:
                raise _StagedChunkLostError(fault)
            last_resort = say(
                "If it is gone for good, put back a backup's, or put an empty file there and "
                "repair its week afterwards."
            )
            raise StoreIOError(joined([fault, last_resort]))
    if is_staged:
        storage.flush()
        storage.remove_tree(source)  # so that an old writer's late copy finds no source
