"""Runs a `jmarain` command, then prints how many chunks it read and how many were distinct."""

import atexit
from typing import Any

from jmarain_cli.main import main
from jmarain_core.grid import Tile
from jmarain_core.store.reader import StoreReader

if __name__ == "__main__":
    reads: list[tuple[int, Tile]] = []
    read_tile = StoreReader.read_tile

    def counted(reader: StoreReader, slab: int, tile: Tile, *rows: int) -> Any:
        reads.append((slab, tile))
        return read_tile(reader, slab, tile, *rows)

    StoreReader.read_tile = counted  # type: ignore[method-assign, assignment]
    atexit.register(lambda: print(len(reads), len(set(reads))))
    main()
