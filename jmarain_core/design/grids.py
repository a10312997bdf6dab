"""Fits to every cell of a map, as dask arrays."""

from dataclasses import fields
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from jmarain_core.design import fitting, pooling
from jmarain_core.design.annual import CHUNKS, is_map
from jmarain_core.design.cautions import Caution, falls, is_beyond_record
from jmarain_core.design.distributions import DISTRIBUTIONS, Distribution, Floats
from jmarain_core.design.fitting import FEWEST_YEARS
from jmarain_core.errors import UsageError
from jmarain_core.grid import COLS_PER_DEGREE
from jmarain_core.places.notes import note

YEARS = {"long_name": "years that were counted", "units": "1"}
USUAL_DISTRIBUTION = "gumbel"  # two parameters, which twenty years can bear
_WIDEST_KM = 200


def check_pooling(annual: xr.Dataset, name: str, km: float | None) -> None:
    if km is None:
        return
    if not 0 <= km <= _WIDEST_KM:
        raise UsageError(f"Cells cannot be pooled over {km} km. Give up to {_WIDEST_KM}.")
    if not is_map(annual):
        raise UsageError("Pooling is for maps, and these maxima are of places. Leave it out.")
    if not hasattr(DISTRIBUTIONS[name], "with_moments"):
        raise UsageError(f"{name} cannot be pooled. Give gumbel or gev, or leave pooling out.")
    down, across = (np.diff(annual[dim].values) for dim in ("lat", "lon"))
    if not (np.allclose(across, across[:1], 0.01) and np.allclose(down, down[:1], 0.01)):
        raise UsageError("Pooling needs evenly spaced cells. Select a plain box.")


def depth_maps(
    annual: xr.Dataset, periods: xr.Variable, distribution: str | None, pool_km: float | None
) -> xr.Dataset:
    name = distribution or USUAL_DISTRIBUTION
    kind, values = DISTRIBUTIONS[name], by_block(annual)
    depth = _rows(
        partial(_quantiles, kind, periods.values),
        parameters(annual, values, kind, pool_km),
        periods.size,
        np.float32,
    )
    attrs = about_fit(annual, name, pool_km)
    cells = ("hours", "lat", "lon")
    maps = xr.Dataset(coords=annual.drop_dims("year").coords, attrs=attrs).drop_vars("windows")
    about = {"long_name": "rainfall of the return period", "units": "mm"}
    maps["depth"] = (("return_period", *cells), depth, about | attrs)
    maps["years"] = (cells, _rows(fitting.count_years, values, 1, np.int16)[0], YEARS)
    with_gaps = (annual["incomplete"] & annual["maximum"].notnull()).sum("year", dtype=np.int16)
    about = {"long_name": "years that were counted in spite of gaps", "units": "1"}
    maps["years_with_gaps"] = (cells, da.asarray(with_gaps.transpose(*cells).data), about)
    if not pool_km:
        slsc = _rows(partial(fitting.slsc, kind), values, 1, np.float32)[0]
        maps["slsc"] = (cells, slsc, {"long_name": "standard least-squares criterion"})
    if maps.sizes["hours"] > 1:
        falling = depth.rechunk({1: -1}).map_blocks(_falling, drop_axis=1, dtype=bool)
        about = {"long_name": "the depth falls somewhere as the duration grows"}
        maps["falls_with_duration"] = (("return_period", "lat", "lon"), falling, about)
    beyond = is_beyond_record(periods.values, count := annual.sizes["year"])
    maps.coords["return_period"] = periods
    maps.coords["beyond_record"] = ("return_period", beyond, {"long_name": "far beyond the record"})
    notes = [Caution("beyond", period=each, count=count) for each in periods.values[beyond]]
    if distribution is None:
        note("A map takes one distribution, and this is Gumbel's. --distribution sets it.")
    return with_notes(maps, annual, notes)


def about_fit(annual: xr.Dataset, name: str, pool_km: float | None) -> dict[str, Any]:
    first, last = annual["year"].values[[0, -1]].tolist()
    attrs = {"distribution": name, "first_year": first, "last_year": last}
    if len(windows := set(annual["windows"].values)) == 1 and all(windows):
        attrs["windows"] = windows.pop()
    attrs |= {key: annual.attrs[key] for key in {"day_start"} & annual.attrs.keys()}
    return attrs | ({"pool_km": float(pool_km)} if pool_km else {})


def with_notes(maps: xr.Dataset, annual: xr.Dataset, notes: list[Caution]) -> xr.Dataset:
    years = annual["year"].values.tolist()
    if absent := sorted(set(range(years[0], years[-1])) - set(years)):
        notes = [*notes, Caution("absent", years=absent)]
    for each in notes:
        note("%s", each.text())
    if "crs" in maps.coords:
        for values in maps.data_vars.values():
            values.attrs["grid_mapping"] = "crs"
    comment = {"comment": " ".join(each.text() for each in notes)} if notes else {}
    return maps.assign_attrs(comment, Conventions="CF-1.11")


def by_block(annual: xr.Dataset) -> da.Array:
    """The maxima, with all the years of a cell in one block."""
    if (count := annual.sizes["year"]) < FEWEST_YEARS:
        raise UsageError(f"{Caution('too few', count=count).text()} Give more years.")
    maximum = annual["maximum"]
    if maximum.chunks:
        return maximum.data.rechunk({0: -1})  # type: ignore[no-any-return]
    chunks = tuple(CHUNKS.get(str(dim), -1) for dim in maximum.dims)
    return da.from_array(maximum.values, chunks, name=False)  # type: ignore[no-any-return]


def parameters(
    annual: xr.Dataset, values: da.Array, kind: type[Distribution], pool_km: float | None
) -> da.Array:
    """The fit's parameters, along the first axis in place of the years."""
    count = len(fields(kind))  # type: ignore[arg-type]
    if not pool_km:
        return _rows(partial(fitting.parameters, kind), values, count, np.float64)
    lats, lons = annual["lat"].values, annual["lon"].values
    step = float(np.abs(lons[-1] - lons[0]) / (len(lons) - 1) if len(lons) > 1 else 0)
    step = step or 1 / COLS_PER_DEGREE
    moments = _rows(pooling.moments_of, values, 4, np.float64)
    # Latitude travels as a fifth row, so that a block has it for its neighbours' cells too.
    rows = da.from_array(lats[:, np.newaxis], (moments.chunks[2], 1))
    latitude = da.broadcast_to(rows, (1, *moments.shape[1:]), ((1,), *moments.chunks[1:]))
    both = da.concatenate([moments, latitude]).rechunk({0: -1})
    reach = np.minimum(pooling.reach(lats, step, pool_km), both.shape[2:]).tolist()
    pooled = both.map_overlap(
        partial(_pooled, step, pool_km), (0, 0, *reach), "none", meta=np.empty((0,) * 4)
    )
    return _rows(partial(_from_moments, kind), pooled, count, np.float64)


def _rows(function: Any, array: da.Array, rows: int, dtype: Any) -> da.Array:
    """Apply a function that replaces the first axis of a block with so many rows."""
    return array.map_blocks(  # type: ignore[no-any-return]
        partial(_shaped, function, rows, dtype),
        chunks=((rows,), *array.chunks[1:]),
        meta=np.empty((0,) * array.ndim, dtype),
    )


def _shaped(function: Any, rows: int, dtype: Any, block: Floats) -> Any:
    with np.errstate(all="ignore"):
        return np.asarray(function(block), dtype).reshape(rows, *block.shape[1:])


def _quantiles(kind: Any, periods: Floats, block: Floats) -> Floats:
    depth = np.full((len(periods), *block.shape[1:]), np.nan, np.float32)
    fitted = ~np.isnan(block[0])  # most of the grid is sea that no radar sees
    model = kind(*block[:, fitted])
    for row, period in zip(depth, periods, strict=True):
        row[fitted] = model.quantile(1 - 1 / period)
    return depth


def _pooled(step: float, km: float, block: Floats) -> Floats:
    block = block.copy()
    block[:3] = pooling.pool(block[:4], block[4, 0, :, 0], step, km)
    return block


def _from_moments(kind: Any, block: Floats) -> list[Floats]:
    return list(vars(kind.with_moments(*block[:3])).values())


def _falling(depth: Floats) -> Any:
    return falls(depth.swapaxes(0, 1)).any(axis=0)
