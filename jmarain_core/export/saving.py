"""Saves a result in the format that its name asks for."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import chain
from typing import TextIO

import pandas as pd
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.export import ascii_grid, columns, geotiff, netcdf, rri, swmm, table, workbook
from jmarain_core.export.destination import Destination, Format
from jmarain_core.export.guard import INPUTS, check_output, check_sidecar
from jmarain_core.export.own_folders import FINGERPRINT
from jmarain_core.export.pieces import Pieces, computed_pieces
from jmarain_core.export.steps import follows_on
from jmarain_core.folding import clock, gate
from jmarain_core.folding.amounts import check_values
from jmarain_core.language import joined, note, say
from jmarain_core.locations import Location
from jmarain_core.progress import Progress, no_progress
from jmarain_core.store.schema import LEDGER
from jmarain_core.times import JST

# Only a selection that missed leaves these empty. A list of events or storms may have no rows.
_NEVER_EMPTY = ("time", "lat", "lon", "point", "basin", "hours", "return_period", "distribution")


def save(
    result: xr.Dataset | xr.DataArray | pd.Series | pd.DataFrame,
    path: Location,
    *,
    format: Format | None = None,
    fill: float | None = None,
) -> None:
    """Compute a result piece by piece into a file or URL, which appears whole or not at all.

    The name gives the format: .tif, .nc, .zarr, .csv, .xlsx, .asc, or .dat for RRI. `format` may
    also be "netcdf-classic", for CDO and NCO, or "swmm". RRI and SWMM refuse missing values unless
    `fill` gives their mm/h. RRI's lines for RRI_Input.txt go in NAME.RRI_Input.txt, and SWMM's for
    [RAINGAGES] are logged. Times are checked as by the questions, and `precipitation` must not be
    negative.
    """
    dataset, writer = gate.checked(result), Writer()
    is_table = isinstance(result, pd.DataFrame) and "precipitation" in result
    if is_table and (left := [str(name) for name in result if name not in dataset.variables]):
        note(say("Only the rain is saved, not {columns}.", columns=joined(left, ", ")))
    inputs = (
        result.encoding.get(INPUTS, ()) if isinstance(result, xr.Dataset | xr.DataArray) else ()
    )
    writer.write(dataset, Destination.of(path, format, inputs), fill)
    if format == "swmm":
        note(say("Put these under [RAINGAGES]:\n{lines}", lines=writer.model_input.rstrip()))


@dataclass
class Writer:
    """Writes a result, and keeps what its user should be told about it."""

    zone: tzinfo = JST
    progress: Progress = no_progress
    watch: Callable[[xr.Dataset], None] | None = None  # is shown each piece
    remarks: list[str] = field(default_factory=list)
    model_input: str = ""  # the lines by which RRI or SWMM finds its rain

    def write(
        self, result: xr.Dataset, destination: Destination, fill: float | None = None
    ) -> None:
        check_fill(fill, destination.format)
        _check_not_empty(result)
        if "precipitation" in result and destination.format in ("csv", "xlsx"):  # keep no units
            gate.check_units(result["precipitation"])
        clock.check_sources(result)
        result = _standing_alone(result)
        if destination.format in ("csv", "xlsx"):
            self._write_table(result, destination)
        elif destination.format == "asc":
            self._write_grids(ascii_grid.as_grids(result), destination)
        elif destination.format == "rri":
            self._write_rri(rri.as_rri_rain(result), destination, fill)
        elif destination.format == "swmm":
            self._write_swmm(swmm.Gauges.of(result), destination, fill)
        else:
            self._write_arrays(result, destination)

    def print(self, result: xr.Dataset, stream: TextIO, before: Callable[[], None] | None) -> None:
        pieces = self.pieces(result)
        first = next(pieces)
        if before:
            before()
        table.print_csv(columns.blocks(chain([first], pieces)), stream, self.zone)

    def draw(self, result: xr.Dataset, picture: Callable[[xr.Dataset], None]) -> None:
        first, *rest = (piece for _, piece in self.pieces(result, whole_maps=True))
        picture(xr.concat([first, *rest], "time", data_vars="minimal") if rest else first)

    def pieces(self, result: xr.Dataset, *, whole_maps: bool = False) -> Pieces:
        for region, piece in computed_pieces(result, self.progress, whole_maps=whole_maps):
            if "precipitation" in piece:
                check_values(piece["precipitation"])
            if self.watch:
                self.watch(piece)
            yield region, piece

    def _write_arrays(self, result: xr.Dataset, destination: Destination) -> None:
        with destination.draft() as (path, _):
            if destination.format == "geotiff":
                geotiff.write_geotiff(result, self.pieces(result), path, self.zone)
            elif destination.format == "zarr":
                from jmarain_core.export.zarr_group import write_zarr

                write_zarr(result, self.pieces(result), path)
            elif destination.format == "netcdf":
                netcdf.write_netcdf(result, self.pieces(result), path)
            else:
                result = netcdf.as_classic(result)
                netcdf.write_netcdf(result, self.pieces(result), path, classic=True)

    def _write_table(self, result: xr.Dataset, destination: Destination) -> None:
        rows, blocks = columns.count_rows(result), columns.blocks(self.pieces(result))
        with destination.draft() as (path, drafts):
            if destination.format == "xlsx":
                workbook.check_rows(rows)
                workbook.write_workbook(blocks, path, self.zone)
            else:
                table.write_csv(blocks, drafts, destination.location, self.zone)
        if rows >= table.EXCEL_ROWS:
            self.remarks.append(
                say(
                    "The file has {rows:,} rows, and Excel opens only the first {limit:,}. For "
                    "Excel, take a smaller area or period.",
                    rows=rows,
                    limit=table.EXCEL_ROWS,
                )
            )

    def _write_grids(self, rain: xr.Dataset, destination: Destination) -> None:
        pieces = self.pieces(rain, whole_maps=True)
        with destination.draft() as (path, drafts):
            if rain.sizes["time"] > 1:
                ascii_grid.write_grids(rain, pieces, path)
            else:
                beside = ascii_grid.projection_beside(destination.location)
                check_output(beside, destination.inputs)
                check_sidecar(beside, ascii_grid.OUR_PROJECTION)
                ascii_grid.write_grid(rain, pieces, path)
                drafts.of(beside).write_bytes(ascii_grid.PROJECTION)
        if not follows_on(rain):
            self.remarks.append(
                say("These grids overlap or have breaks in time, so a model must not add them up.")
            )

    def _write_rri(self, rain: xr.Dataset, destination: Destination, fill: float | None) -> None:
        self.model_input, beside = rri.input_lines(rain), rri.lines_beside(destination.location)
        with destination.draft() as (path, drafts):
            filled = rri.write_rri(rain, self.pieces(rain, whole_maps=True), path, fill)
            drafts.of(beside).write_text(self.model_input, encoding="ascii")
        self._remark_on_fill(filled, fill)
        self.remarks.append(say("The lines for RRI_Input.txt are also in {path}.", path=beside))

    def _write_swmm(
        self, gauges: swmm.Gauges, destination: Destination, fill: float | None
    ) -> None:
        self.model_input = gauges.input_lines(os.path.basename(destination.location))
        with destination.draft() as (path, _):
            filled = gauges.write(self.pieces(gauges.rain, whole_maps=True), path, self.zone, fill)
        self._remark_on_fill(filled, fill)

    def _remark_on_fill(self, filled: int, fill: float | None) -> None:
        if filled:
            self.remarks.append(
                say(
                    "{count:,} missing values were filled with {fill:g} mm/h.",
                    count=filled,
                    fill=fill,
                )
            )


def check_fill(fill: float | None, format: str | None) -> None:
    if fill is not None and format not in ("rri", "swmm"):
        raise UsageError(
            say("A fill is for SWMM and RRI alone: the other formats keep missing as missing.")
        )
    if fill is not None and not 0 <= fill < math.inf:
        raise UsageError(
            say("Missing cells cannot be filled with {fill} mm/h. Give 0 or more.", fill=fill)
        )


def _check_not_empty(result: xr.Dataset) -> None:
    dim = next((dim for dim in _NEVER_EMPTY if result.sizes.get(dim) == 0), None)
    if not result.data_vars:
        advice = say("It has no variables.")
    elif dim is None:
        return
    else:
        advice = {
            "lat": say("Latitudes run from north: lat=slice(36, 35)."),
            "lon": say("Longitudes run from west: lon=slice(139, 140)."),
            "time": say("It has no times. They are UTC, and each is the end of its period."),
        }.get(dim, say("Nothing is selected along `{dim}`.", dim=dim))
    raise UsageError(joined([say("The result is empty."), advice]))


def _standing_alone(result: xr.Dataset) -> xr.Dataset:
    """Without the store's ledger and marks, or attributes that name variables left behind."""
    result = result.drop_vars(LEDGER, errors="ignore").copy()
    for mark in ("jmarain_format_version", FINGERPRINT):
        result.attrs.pop(mark, None)
    for variable in result.variables.values():
        for link in ("ancillary_variables", "bounds", "grid_mapping"):
            if variable.attrs.get(link) not in result.variables:
                variable.attrs.pop(link, None)
    return result.set_coords({"time_bnds", "crs"} & set(result))
