"""Tell whether a store's weeks have changed, as cheaply as its storage allows.

Every release that changes a week rewrites its record, and last of all its status. The marks come
from those two keys alone, so they do not depend on who wrote them.
"""

from jmarain_core.store import codec, schema
from jmarain_core.store.axis import Axis
from jmarain_core.store.ledger import Record
from jmarain_core.store.storage import Storage


def week_marks(storage: Storage, axis: Axis) -> dict[int, str]:
    """By slab, text that changes when an ingest changes that week. Two listings give them all."""
    tags: dict[str, str] = {}
    for prefix in (schema.RECORDS, "status/c"):
        if not (listed := storage.tags(prefix)):
            return marks_by_content(storage, axis)
        tags |= {f"{prefix}/{key}": tag for key, tag in listed.items()}
    return {slab: " ".join(tags.get(key, "") for key in _keys(slab, axis)) for slab in axis.slabs}


def marks_by_content(storage: Storage, axis: Axis) -> dict[int, str]:
    """As `week_marks`, from every week's own bytes, so that a file's date has no part in them."""

    def mark(slab: int) -> str:
        record, status = _keys(slab, axis)
        if (data := storage.read(record)) is None:
            return ""
        return codec.digest(data) + codec.digest(storage.read(status))

    return dict(zip(axis.slabs, storage.map(mark, axis.slabs), strict=True))


def _keys(slab: int, axis: Axis) -> tuple[str, str]:
    return Record.key(slab), schema.slab_prefix("status", slab, axis.first_slab)
