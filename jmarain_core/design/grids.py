"""Fits to every cell of a map, as dask arrays."""

from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr

from jmarain_core.design import fitting, pooling
from jmarain_core.design.annual import CHUNKS, about_windows
from jmarain_core.design.cautions import beyond, falls, is_beyond_record
from jmarain_core.design.distributions import DISTRIBUTIONS, Floats, Kind
from jmarain_core.design.fitting import FEWEST_YEARS
from jmarain_core.design.method import USUAL_DISTRIBUTION, Method
from jmarain_core.design.places import is_map
from jmarain_core.design.screening import absent, too_few
from jmarain_core.errors import UsageError
from jmarain_core.grid import COLS_PER_DEGREE
from jmarain_core.language import Message, joined, note, say

YEARS = {"long_name": "years that were counted", "units": "1"}
WITH_GAPS = {"long_name": "years that were counted in spite of gaps", "units": "1"}
SLSC = {"long_name": "standard least-squares criterion"}
_WIDEST_KM = 200


def check_pooling(annual: xr.Dataset, name: str, km: float | None) -> None:
    if km is None:
        return
    if not 0 <= km <= _WIDEST_KM:
        raise UsageError(
            say(
                "Cells cannot be pooled over {km} km. Give up to {widest}.",
                km=km,
                widest=_WIDEST_KM,
            )
        )
    if not is_map(annual):
        raise UsageError(say("Pooling is for maps, and these maxima are of places. Leave it out."))
    if not hasattr(DISTRIBUTIONS[name], "with_moments"):
        raise UsageError(
            say("{name} cannot be pooled. Give gumbel or gev, or leave pooling out.", name=name)
        )
    down, across = (np.diff(annual[dim].values) for dim in ("lat", "lon"))
    if not (np.allclose(across, across[:1], 0.01) and np.allclose(down, down[:1], 0.01)):
        raise UsageError(say("Pooling needs evenly spaced cells. Select a plain box."))


def depth_maps(
    annual: xr.Dataset, periods: xr.Variable, method: Method, pool_km: float | None
) -> xr.Dataset:
    kind = method.kind(method.named or USUAL_DISTRIBUTION)
    fit = fit_cells(annual, kind, pool_km)
    depth = _rows(partial(_quantiles, kind, periods.values), periods.size, np.float32, fit.numbers)
    attrs = about_fit(annual, method, pool_km)
    cells = ("hours", "lat", "lon")
    maps = xr.Dataset(coords=annual.drop_dims("year").coords, attrs=attrs).drop_vars("windows")
    about = {"long_name": "rainfall of the return period", "units": "mm"}
    maps["depth"] = (("return_period", *cells), depth, about | attrs)
    maps["years"] = (cells, fit.years, YEARS)
    maps["years_with_gaps"] = (cells, fit.years_with_gaps, WITH_GAPS)
    if fit.slsc is not None:
        maps["slsc"] = (cells, fit.slsc, SLSC)
    if maps.sizes["hours"] > 1:
        falling = depth.rechunk({1: -1}).map_blocks(_falling, drop_axis=1, dtype=bool)
        about = {"long_name": "the depth falls somewhere as the duration grows"}
        maps["falls_with_duration"] = (("return_period", "lat", "lon"), falling, about)
    far = is_beyond_record(periods.values, count := annual.sizes["year"])
    maps.coords["return_period"] = periods
    maps.coords["beyond_record"] = ("return_period", far, {"long_name": "far beyond the record"})
    notes = [beyond(each, count) for each in periods.values[far]]
    if not method.named:
        note(say("A map takes one distribution, and this is Gumbel's. --distribution sets it."))
    return with_notes(maps, annual, notes)


def about_fit(annual: xr.Dataset, method: Method, pool_km: float | None) -> dict[str, Any]:
    first, last = annual["year"].values[[0, -1]].tolist()
    attrs = {"distribution": USUAL_DISTRIBUTION, "first_year": first, "last_year": last}
    attrs |= {key: value for key, value in method.attrs.items() if key != "design_period"}
    return attrs | about_windows(annual) | ({"pool_km": float(pool_km)} if pool_km else {})


def with_notes(maps: xr.Dataset, annual: xr.Dataset, notes: list[Message]) -> xr.Dataset:
    years = annual["year"].values.tolist()
    if skipped := sorted(set(range(years[0], years[-1])) - set(years)):
        notes = [*notes, absent(skipped)]
    for each in notes:
        note(each)
    if "crs" in maps.coords:
        for values in maps.data_vars.values():
            values.attrs["grid_mapping"] = "crs"
    comment = {"comment": " ".join(notes)} if notes else {}
    return maps.assign_attrs(comment)


class CellFits(NamedTuple):
    years: da.Array
    years_with_gaps: da.Array
    slsc: da.Array | None  # a pooled fit is not meant to follow the cell's own sample
    numbers: da.Array  # the parameters, along the first axis


def fit_cells(annual: xr.Dataset, kind: Kind, pool_km: float | None) -> CellFits:
    """One task takes all that is needed from a block of years, so that none is kept in memory."""
    if (years := annual.sizes["year"]) < FEWEST_YEARS:
        raise UsageError(joined([too_few(years), say("Give more years.")]))
    maximum, count = annual["maximum"], fitting.count_parameters(kind)
    chunks = {dim: maximum.chunksizes.get(dim, CHUNKS.get(str(dim), -1)) for dim in maximum.dims}
    values, gaps = (_blocks(annual[name], chunks) for name in ("maximum", "incomplete"))
    measure = pooling.moments_of if pool_km else partial(fitting.slsc_and_parameters, kind)
    found = _rows(partial(_measured, measure), 5 if pool_km else 3 + count, float, values, gaps)
    counts = found[0].astype(np.int16), found[1].astype(np.int16)
    if not pool_km:
        return CellFits(*counts, found[2].astype(np.float32), found[3:])
    lats, lons = annual["lat"].values, annual["lon"].values
    step = float(np.ptp(lons) / (len(lons) - 1)) if len(lons) > 1 else 1 / COLS_PER_DEGREE
    reach = np.minimum(pooling.reach(lats, step, pool_km), found.shape[2:]).tolist()
    # Latitude takes the place of a row, so that a block has it for its neighbours' cells too.
    latitude = da.from_array(lats.reshape(1, 1, -1, 1), (1, 1, found.chunks[2], 1))
    pooled = _rows(_with_latitude, 5, np.float32, found, latitude).map_overlap(
        partial(_pooled, step, pool_km), (0, 0, *reach), "none", meta=np.empty((0,) * 4, "f4")
    )
    return CellFits(*counts, None, _rows(partial(_from_moments, kind), count, float, pooled))


def _blocks(values: xr.DataArray, chunks: dict[Any, Any]) -> da.Array:
    """With the dimensions of `chunks`, if only at length 1, and all the years in each block."""
    array = values.variable.set_dims(list(chunks)).data
    sizes = tuple(chunks[dim] if dim in values.dims and dim != "year" else -1 for dim in chunks)
    if values.chunks:
        return array.rechunk(sizes)  # type: ignore[no-any-return]
    return da.from_array(array, sizes, name=False)  # type: ignore[no-any-return]


def _measured(measure: Any, block: Floats, gaps: Any) -> list[Any]:
    counted = ~np.isnan(block)
    counts = (each.sum(axis=0, dtype=np.int16) for each in (counted, counted & gaps))
    return [*counts, *measure(block)]


def _rows(function: Any, rows: int, dtype: Any, *arrays: da.Array) -> da.Array:
    """Apply a function that replaces the first axis of a block with so many rows."""
    return da.map_blocks(  # type: ignore[no-any-return]
        partial(_shaped, function, dtype),
        *arrays,
        chunks=((rows,), *arrays[0].chunks[1:]),
        meta=np.empty((0,) * arrays[0].ndim, dtype),
    )


def _shaped(function: Any, dtype: Any, *blocks: Floats) -> Any:
    with np.errstate(all="ignore"):
        return np.asarray(function(*blocks), dtype)


def _quantiles(kind: Any, periods: Floats, block: Floats) -> Floats:
    depth = np.full((len(periods), *block.shape[1:]), np.nan, np.float32)
    fitted = ~np.isnan(block[0])  # most of the grid is sea that no radar sees
    model = kind(*block[:, fitted])
    for row, period in zip(depth, periods, strict=True):
        row[fitted] = model.quantile(1 - 1 / period)
    return depth


def _with_latitude(block: Floats, latitude: Floats) -> list[Floats]:
    return [block[0], np.broadcast_to(latitude[0], block.shape[1:]), *block[2:]]


def _pooled(step: float, km: float, block: Floats) -> Floats:
    lats = block[1, 0, :, 0].astype(float)
    return np.concatenate(
        [block[:2], pooling.pool(block[0], block[2:], lats, step, km)], dtype="f4"
    )


def _from_moments(kind: Any, block: Floats) -> list[Floats]:
    return list(vars(kind.with_moments(*block[2:].astype(float))).values())


def _falling(depth: Floats) -> Any:
    return falls(depth.swapaxes(0, 1)).any(axis=0)
