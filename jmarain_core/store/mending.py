"""What a slab's record can restore by itself, with no source file."""

from dataclasses import replace

import numpy as np

from jmarain_core.store import codec, schema
from jmarain_core.store.axis import steps_of
from jmarain_core.store.blanks import is_blank
from jmarain_core.store.ledger import Record, SlabLedger
from jmarain_core.store.schema import Status
from jmarain_core.store.storage import Storage


def mend(storage: Storage, ledger: SlabLedger, first_slab: int) -> dict[str, bytes]:
    """The keys to write, if the status is lost or a swap of chunks was given up half way."""
    record, status = replace(ledger.record), ledger.status.copy()
    steps, is_unmarked = steps_of(ledger.slab), np.isin(status, (Status.ABSENT, Status.REJECTED))
    status[is_unmarked & (ledger.columns["source_sha256"] != "")] = Status.BEING_WRITTEN
    status[is_unmarked & np.isin(steps, list(record.causes))] = Status.REJECTED
    status[is_unmarked & np.isin(steps, list(record.seals))] = Status.INGESTED
    if record == Record() or ((status == ledger.status).all() and not record.outgoing):
        return {}

    tiles = sorted(record.chunks | record.outgoing)
    chunks = storage.read_many([schema.chunk_key(ledger.slab, tile, first_slab) for tile in tiles])
    if not all(map(record.vouches_for, tiles, chunks)):
        return {}  # no step may be marked ingested over damaged rain
    held = {
        tile: data for tile, data in zip(tiles, chunks, strict=True) if data and not is_blank(data)
    }
    record.chunks = {tile: codec.digest(data) for tile, data in held.items()}
    record.size, record.outgoing = sum(map(len, held.values())), {}
    return {
        Record.key(ledger.slab): record.to_json(ledger.slab),
        schema.slab_prefix("status", ledger.slab, first_slab): codec.encode(status),
    }
