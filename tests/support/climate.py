"""Synthetic decades: hourly rain at a place, and annual maxima of a known distribution."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

HOURS = (1, 2, 3, 6, 12, 24)


def hourly_rain(first=2006, years=20, seed=1):
    """mm in tenths, by the UTC end of each hour of whole JST years. Storms come in summer."""
    random = np.random.default_rng(seed)
    jst = pd.date_range(f"{first}-01-01 01:00", f"{first + years}-01-01", freq="h", unit="ns")
    rain = np.zeros(len(jst))
    for year in range(years):
        for _ in range(14):
            length = random.integers(8, 50)
            start = 8766 * year + random.integers(3600, 6800)
            shape = np.sin(np.linspace(0.15, 3, length)) ** 6 * random.gamma(2.2, 0.45, length)
            rain[start : start + length] += random.lognormal(2.0, 0.42) * shape
    return pd.Series(rain.round(1), jst - pd.Timedelta(hours=9))


def as_series(rains, dim="basin"):
    """{name: hourly rain} as basin_series or point_series would give it."""
    frame = pd.DataFrame(rains).rename_axis(index="time", columns=dim)
    values = xr.DataArray(frame.to_numpy(), {"time": frame.index, dim: list(rains)})
    return values.assign_attrs(units="mm").to_dataset(name="precipitation")


def plain_annual_maxima(rain, hours):
    years = (rain.index + pd.Timedelta(hours=8)).year
    return rain.groupby(years).apply(lambda year: year.rolling(hours).sum().max())


def gev(k=-0.1):
    return stats.genextreme(k, 100, 35)


# Twenty years that Gumbel fits, with no trend,
GOOD = gev(0).ppf(((np.arange(20) * 13 + 9) % 20 + 0.6) / 20.2).round(1)
TWO_CLIMATES = np.linspace((50, 200), (52, 202), 10).ravel()  # and twenty that nothing fits


def record(**columns):
    """A gauge record from 2000."""
    return pd.DataFrame(columns).rename(lambda at: 2000 + at).rename_axis("year")


def annual_map(values, hours=(24,), first=2006):
    """(year, hours, row, column) on the grid, as maxima(by="year") would give it."""
    years, _, rows, cols = values.shape
    edges = pd.date_range(f"{first}", periods=years + 1, freq="YS") - pd.Timedelta(hours=9)
    coords = {
        "time": edges[1:],
        "time_bnds": (("time", "bnds"), np.column_stack([edges[:-1], edges[1:]])),
        "period": ("time", [str(first + each) for each in range(years)]),
        "hours": list(hours),
        "lat": 48 - (1500 + np.arange(rows) + 0.5) / 120,
        "lon": 118 + (1500 + np.arange(cols) + 0.5) / 80,
    }
    variables = {
        "maximum": (("time", "hours", "lat", "lon"), values, {"units": "mm"}),
        "missing_hours": (("time", "lat", "lon"), np.zeros((years, rows, cols), np.int32)),
    }
    return xr.Dataset(variables, coords, {"windows": "on-the-hour"})
