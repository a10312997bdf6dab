"""The questions as a user would put them with xarray and dask alone. Run as a process."""

import sys
from time import perf_counter

import numpy as np
import xarray as xr

DURATIONS = (1, 3, 24, 72)


def on_the_hour(store: str) -> xr.DataArray:
    rain = xr.open_zarr(store)["precipitation"].reset_coords(drop=True)
    return rain.isel(time=slice(int(rain["time"].dt.minute[0] != 0), None, 2))


def main(question: str, store: str, output: str, *arguments: str) -> None:
    """Write the answer to `output`, and print the seconds that computing it took."""
    rain = on_the_hour(store)
    began = perf_counter()
    if question == "point":
        lat, lon = map(float, arguments)
        rain.sel(lat=lat, lon=lon, method="nearest").to_series().to_csv(output)
        return
    first, last, *box = arguments
    top, bottom, left, right = map(int, box)
    part = rain.sel(time=slice(first, last))[:, top:bottom, left:right]
    if question == "total":
        answer = part.sum("time", skipna=False)
    else:
        answer = xr.concat([part.rolling(time=n).sum().max("time") for n in DURATIONS], "hours")
    values = answer.values
    print(perf_counter() - began)
    np.save(output, values)


if __name__ == "__main__":
    main(*sys.argv[1:])
