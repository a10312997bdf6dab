"""Move the time axis back. Zarr numbers chunks from its start, so every chunk gets a new key."""

from jmarain_core.language import joined, note, say
from jmarain_core.store import actions, schema
from jmarain_core.store.actions import Action
from jmarain_core.store.axis import Axis, steps_of
from jmarain_core.store.blanks import rain_under
from jmarain_core.store.ledger import REPAIR, Record, SlabLedger, damage
from jmarain_core.store.storage import Storage
from jmarain_core.times import format_step

_REPAIR_FIRST = joined([say("The time axis cannot be moved until it is back."), REPAIR])


def announce_move(storage: Storage, ledgers: list[SlabLedger], axis: Axis) -> None:
    """Say what it will cost, once all that the records name is known to be there.

    A chunk that only seems to be absent would stay behind, under another week.
    """

    def sizes_of(ledger: SlabLedger) -> list[int]:
        def key_of(array: str) -> str:
            return schema.slab_prefix(array, ledger.slab, ledgers[0].slab)

        found = rain_under(storage, key_of("precipitation"))
        lost = [key_of(name) for name in ledger.unreadable if ledger.record.seals]
        lost += [
            f"{key_of('precipitation')}/{key}"
            for key in map(schema.tile_key, ledger.record.chunks)
            if key not in found
        ]
        if lost:
            raise damage(storage, ledger.slab, lost[0], _REPAIR_FIRST)
        return list(found.values())

    sizes = [size for sizes in storage.map(sizes_of, ledgers) for size in sizes]
    move = say(
        "{store}: moving the start of the time axis back from {old} to {new}.",
        store=storage.location,
        old=format_step(steps_of(ledgers[0].slab).start)[:10],
        new=format_step(axis.steps.start)[:10],
    )
    count, size = len(sizes), sum(sizes) / 1e6
    cost = (
        say(
            "This copies {count:,} chunks ({size:,.1f} MB), which the next backup will copy again.",
            count=count,
            size=size,
        )
        if storage.is_remote
        else say(
            "This renames {count:,} chunks ({size:,.1f} MB), which the next backup will copy "
            "again.",
            count=count,
            size=size,
        )
    )
    advice = say(
        "Meanwhile the store cannot be read, and datasets that are open must be opened again. "
        "--reserve-from YEAR makes room for all earlier discs in one move."
    )
    note(joined([move, cost, advice]))


def fill_place(storage: Storage, shift: Action) -> list[Action]:
    """The actions that fill the next place that needs any, and the shift of those before it."""
    earlier, by = Axis(*shift["earlier"]), shift["by"]
    for place in range(shift["place"], -1, -1):
        if filling := _fill(storage, earlier, by, place):
            return [*filling, actions.shift(earlier, by, place - 1)]
    return []


def _fill(storage: Storage, earlier: Axis, by: int, place: int) -> list[Action]:
    slab, source = earlier.first_slab + place - by, place - by
    digests: dict[str, str] = {}
    columns: dict[str, bytes] = {}
    if slab in earlier.slabs:
        record = Record.parse(storage.read(Record.key(slab)), slab)
        digests = dict.fromkeys(rain_under(storage, f"precipitation/c/{source}"), "")
        digests |= {schema.tile_key(tile): digest for tile, digest in record.chunks.items()}
        keys = [f"{name}/c/{source}" for name in schema.LEDGER]
        for name, key, data in zip(schema.LEDGER, keys, storage.read_many(keys), strict=True):
            if data is not None:
                columns[f"{name}/c/{place}"] = data
            elif record.seals:
                remedy = say("Check the storage, or put it back from a backup, and run this again.")
                raise damage(storage, slab, key, remedy)

    # In a folder the chunks that were here have been renamed, so they are known by where they went.
    target = f"precipitation/c/{place}"
    held = rain_under(storage, target)
    if place < len(earlier.slabs):
        held |= rain_under(storage, f"precipitation/c/{place + by}")
    vacated = [f"{target}/{key}" for key in held if key not in digests]
    keys = [key for name in schema.LEDGER if (key := f"{name}/c/{place}") not in columns]
    present = storage.read_many(keys + [f"{key.rpartition('/')[0]}/{place + by}" for key in keys])
    vacated += {key for key, data in zip(keys * 2, present, strict=True) if data is not None}

    if not (digests or columns or vacated):
        return []
    return [
        actions.move(f"precipitation/c/{source}", target, digests),
        actions.write(columns),
        actions.blank(vacated),
    ]
