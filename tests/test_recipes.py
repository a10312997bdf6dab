"""Runs every example of docs/recipes.md, in order, on a small synthetic store."""

import re
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_array_equal

from tests.support.stores import write_store
from tests.support.weather import HALF_HOUR, jst, stamps

RECIPES = Path(__file__).parents[1] / "docs" / "recipes.md"


@pytest.mark.slow
def test_recipes(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # 1 mm an hour everywhere, but 41 mm in the last hour of the 19th.
    times = stamps(jst("2014-08-18T23:00"), jst("2014-08-21T00:00"), HALF_HOUR)
    peak = jst("2014-08-20T00:00")
    fields = {time: np.full((24, 16), 410 if time == peak else 10) for time in times}
    write_store("rain.zarr", fields, corner=(1608, 1152))

    names = {}
    text = RECIPES.read_text(encoding="utf-8").replace("tcp://scheduler:8786", cluster)
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)

    assert len(names["table"]) == 48
    assert names["daily"].to_numpy().tolist() == [[64], [24]]
    assert names["greatest"].to_dict() == {1: 101, 3: 209}
    assert names["usual"][:, 3, 3].to_series().to_dict() == {8: 89}
    assert names["by_year"][:, 0, 3, 3].to_series().to_dict() == {2014: 64}
    assert names["wettest_hour"] == 23
    with rasterio.open("event.tif") as event:
        assert (event.crs.to_epsg(), np.nanmin(event.read()), np.nanmax(event.read())) == (
            6671,
            88,
            88,
        )
    for copy in ("part.zarr", "rechunked.zarr", "classic.nc"):
        options = {"consolidated": False} if copy.endswith("zarr") else {}
        with xr.open_dataset(copy, **options) as back:
            assert_array_equal(back["precipitation"], names["part"]["precipitation"])
    assert len(names["patches"]) == 49 - 5
    assert names["patches"][20][:, 0, 0].tolist() == [1, 1, 1, 1, 41, 1]
    assert xr.open_zarr("days.zarr")["total"][:, 3, 3].values.tolist() == [64, 24]
    assert names["by_day"].sel(time=["2014-08-19", "2014-08-20"]).values.tolist() == [64, 24]
