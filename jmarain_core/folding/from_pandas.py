"""Rain that is given as a pandas object."""

from typing import Any

import pandas as pd
import xarray as xr

from jmarain_core.errors import UsageError
from jmarain_core.language import note, say


def from_pandas(data: Any) -> xr.Dataset:
    """A series, a table as `to_dataframe` gives it, or one with a column for each gauge."""
    table = data.to_frame(data.name or "precipitation") if isinstance(data, pd.Series) else data
    if "time" in table.columns:
        table = table.set_index(["time", *(dim for dim in ("point", "basin") if dim in table)])
    if isinstance(table.index, pd.DatetimeIndex):
        table = table.rename_axis("time")
    if "time" not in table.index.names or not table.index.is_unique:
        raise UsageError(
            say(
                "A pandas object needs one row for each time and place, with the times as its "
                "index or in a column `time`."
            )
        )
    times = table.index.get_level_values("time")
    if not isinstance(times, pd.DatetimeIndex):
        raise UsageError(say("`time` does not hold times. Convert it with pandas.to_datetime."))
    marks = [name for name in ("stamp", "period", "source_name") if name in table]
    if times.tz is None and not marks:
        note(
            say(
                "The table's times have no zone, and are read as the end of each hour in UTC. "
                "If they are JST, say so with .tz_localize('Asia/Tokyo')."
            )
        )
    columns = ["precipitation"] if "precipitation" in table else list(table.columns.drop(marks))
    try:
        amounts = table[columns].astype(float)
    except (TypeError, ValueError):
        raise UsageError(
            say(
                "The table has columns that are not numbers, and none called `precipitation`. "
                "Pass just the column of rain."
            )
        ) from None
    if table.index.nlevels == 1 and "precipitation" not in table and amounts.shape[1] > 1:
        places = {"time": times, "point": list(map(str, columns))}
        return xr.Dataset({"precipitation": (("time", "point"), amounts.to_numpy())}, places)
    dataset: xr.Dataset = amounts.to_xarray()
    by_time = table[marks].groupby(level="time").first().reindex(dataset.indexes["time"])
    dataset = dataset.assign_coords({name: ("time", by_time[name].to_numpy()) for name in marks})
    return dataset.rename({columns[0]: "precipitation"}) if len(columns) == 1 else dataset
