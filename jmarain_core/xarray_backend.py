"""`xarray.open_dataset(file, engine="jmarain")`: one file, with the store's names."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendEntrypoint

from jmarain_core.errors import GribError, UsageError
from jmarain_core.language import say


class JmarainBackend(BackendEntrypoint):
    description = "JMA analysed rainfall (解析雨量) in GRIB2"

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        is_path = isinstance(filename_or_obj, str | os.PathLike)
        return is_path and "prr60lv_anal" in os.path.basename(filename_or_obj).lower()

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mask_and_scale: bool = True,
    ) -> xr.Dataset:
        # xarray imports every installed engine, so this one's imports wait until it is used.
        from jmarain_core.sources import read_analyses
        from jmarain_core.store import schema
        from jmarain_core.store.dataset import build_dataset, unpack

        if not isinstance(filename_or_obj, str | os.PathLike):
            raise UsageError(say("The jmarain engine takes a path or a URL, not an open file."))
        messages = read_analyses(filename_or_obj)
        headers = [message.header for message in messages]
        if len({header.grid for header in headers}) > 1:
            raise GribError(
                say("{file}: its messages have different grids. Split it.", file=filename_or_obj)
            )
        tenths = np.stack([message.tenths() for message in messages])
        windows = [
            [int(header.start.timestamp()), int(header.end.timestamp())] for header in headers
        ]
        words = np.array([header.operations for header in headers], np.uint64)
        dataset = build_dataset(
            unpack(tenths) if mask_and_scale else tenths,
            np.array(windows, "datetime64[s]"),
            headers[0].grid.centres(),
            {
                "status": np.full(len(messages), schema.Status.INGESTED, np.int64),
                "source_name": [os.path.basename(filename_or_obj)] * len(messages),
                "source_sha256": [message.sha256() for message in messages],
                **dict(zip(schema.OPERATION_WORDS, words.T, strict=True)),
            },
        )
        if not mask_and_scale:
            dataset["precipitation"].attrs |= schema.PACKING_ATTRS
        return dataset.drop_vars(drop_variables or [], errors="ignore")
