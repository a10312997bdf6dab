"""Saves a result in the format that its name asks for."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain
from typing import Literal, TextIO

import pandas as pd
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.export import cf, columns, geotiff, rri, table
from jmarain_core.export.destination import Destination
from jmarain_core.export.guard import INPUTS
from jmarain_core.export.pieces import Pieces, computed_pieces
from jmarain_core.folding import clock, gate
from jmarain_core.locations import Location
from jmarain_core.progress import Progress, no_progress
from jmarain_core.store.schema import LEDGER
from jmarain_core.times import JST


def save(
    result: xr.Dataset | xr.DataArray | pd.Series | pd.DataFrame,
    path: Location,
    *,
    format: Literal["geotiff", "netcdf", "zarr", "csv", "rri"] | None = None,
    fill: float | None = None,
) -> None:
    """Compute a result piece by piece into a file or URL, which appears whole or not at all.

    The name gives the format: .tif, .nc, .zarr, .csv or .dat. RRI's rain.dat refuses missing
    cells unless `fill` gives their mm/h; its lines for RRI_Input.txt go in NAME.RRI_Input.txt.
    Times are checked as by the questions, and `precipitation` must not be negative.
    """
    dataset, inputs = gate.checked(result), getattr(result, "encoding", {}).get(INPUTS, ())
    is_table = isinstance(result, pd.DataFrame) and "precipitation" in result
    if is_table and (left := [str(name) for name in result if name not in dataset.variables]):
        logging.getLogger("jmarain").warning(f"Only the rain is saved, not {', '.join(left)}.")
    Writer().write(dataset, Destination.of(path, format, inputs), fill)


@dataclass
class Writer:
    """Writes a result, and keeps what its user should be told about it."""

    zone: tzinfo = JST
    progress: Progress = no_progress
    watch: Callable[[xr.Dataset], None] | None = None  # is shown each piece
    remarks: list[str] = field(default_factory=list)
    rri_input: str = ""

    def write(
        self, result: xr.Dataset, destination: Destination, fill: float | None = None
    ) -> None:
        if fill is not None and destination.format != "rri":
            raise UsageError("A fill is for RRI alone: the other formats keep missing as missing.")
        if not result.data_vars or not all(result.sizes.values()):
            raise UsageError("The result is empty. Latitudes run from north: lat=slice(36, 35).")
        if "precipitation" in result and destination.format in ("csv", "rri"):  # keep no units
            gate.check_units(result["precipitation"])
        clock.check_sources(result)
        result = _standing_alone(result)
        if destination.format == "rri":
            self._write_rri(rri.as_rri_rain(result), destination, fill)
            return
        pieces = self.pieces(result)
        with destination.draft() as (path, drafts):
            if destination.format == "geotiff":
                geotiff.write_geotiff(result, pieces, path, self.zone)
            elif destination.format == "netcdf":
                cf.write_netcdf(result, pieces, path)
            elif destination.format == "zarr":
                cf.write_zarr(result, pieces, path)
            else:
                table.write_csv(columns.blocks(pieces), drafts, destination.location, self.zone)
                if (rows := columns.count_rows(result)) >= table.EXCEL_ROWS:
                    self.remarks.append(
                        f"The file has {rows:,} rows, and Excel opens only the first "
                        f"{table.EXCEL_ROWS:,}. For Excel, take a smaller area or period."
                    )

    def print(self, result: xr.Dataset, stream: TextIO, before: Callable[[], None] | None) -> None:
        pieces = self.pieces(result)
        first = next(pieces)
        if before:
            before()
        table.print_csv(columns.blocks(chain([first], pieces)), stream, self.zone)

    def draw(self, result: xr.Dataset, picture: Callable[[xr.Dataset], None]) -> None:
        pieces = [piece for _, piece in self.pieces(result)]
        picture(xr.concat(pieces, "time", data_vars="minimal"))

    def pieces(self, result: xr.Dataset, *, whole_maps: bool = False) -> Pieces:
        for region, piece in computed_pieces(result, self.progress, whole_maps=whole_maps):
            if "precipitation" in piece:
                gate.check_amounts(piece["precipitation"].values)
            if self.watch:
                self.watch(piece)
            yield region, piece

    def _write_rri(self, rain: xr.Dataset, destination: Destination, fill: float | None) -> None:
        if fill is not None and not 0 <= fill < math.inf:
            raise UsageError(f"Missing cells cannot be filled with {fill} mm/h. Give 0 or more.")
        self.rri_input = rri.input_lines(rain)
        beside = rri.lines_beside(destination.location)
        with destination.draft() as (path, drafts):
            filled = rri.write_rri(rain, self.pieces(rain, whole_maps=True), path, fill)
            drafts.of(beside).write_text(self.rri_input, encoding="ascii")
        if filled:
            self.remarks.append(f"{filled:,} missing values were filled with {fill:g} mm/h.")
        self.remarks.append(f"The lines for RRI_Input.txt are also in {beside}.")


def _standing_alone(result: xr.Dataset) -> xr.Dataset:
    """Without the store's ledger and mark, or attributes that name variables left behind."""
    result = result.drop_vars(LEDGER, errors="ignore").copy()
    result.attrs.pop("jmarain_format_version", None)
    for variable in result.variables.values():
        for link in ("ancillary_variables", "bounds", "grid_mapping"):
            if variable.attrs.get(link) not in result.variables:
                variable.attrs.pop(link, None)
    return result.set_coords({"time_bnds", "crs"} & set(result))
