import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from jmarain_core.errors import UsageError
from tests.support.weather import BOX, jst, plain_maximum, plain_total, store

__all__ = ["store"]
pytestmark = pytest.mark.xdist_group("prefect")


@pytest.fixture
def summarize(prefect_api):
    from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_TO_API_ENABLED, temporary_settings

    from jmarain_flows.summarize import summarize

    with temporary_settings({PREFECT_API_URL: prefect_api, PREFECT_LOGGING_TO_API_ENABLED: False}):
        yield summarize


def test_a_year_beside_its_store(summarize, store):
    state = summarize(store, 2014, bbox=BOX, min_coverage=0.05, day_start=9, return_state=True)
    assert state.name == "Completed"
    assert state.result()["output"] == str(store.with_name("雨 store-2014.zarr"))
    summary = xr.open_zarr(state.result()["output"])
    year = jst("2014-01-01T09:00"), jst("2015-01-01T09:00")
    expected, missing = plain_total(*year, 0.05)
    assert_array_equal(summary["total"], expected)
    assert_array_equal(summary["missing_hours"], missing)
    expected, missing = plain_total(jst("2014-12-01T09:00"), year[1], 0.05)
    assert_array_equal(summary["monthly_total"].sel(month=12), expected)
    assert_array_equal(summary["monthly_missing_hours"].sel(month=12), missing)
    assert summary["monthly_total"].sel(month=11).isnull().all()  # nine hours of it
    assert summary["hours"].values.tolist() == [1, 2, 3, 6, 12, 24, 48, 72]
    expected, when = plain_maximum(*year, 72)
    covered = summary["total"].notnull().values
    assert 0 < covered.sum() < 35
    assert_array_equal(summary["maximum"].sel(hours=72), np.where(covered, expected, np.nan))
    assert_array_equal(summary["time_of_maximum"].sel(hours=72).values[covered], when[covered])


def test_a_blank_year_says_so_and_only_the_same_year_is_replaced(summarize, store, tmp_path):
    options = {"output": tmp_path / "summary", "bbox": BOX, "hours": [1]}
    state = summarize(store, 2015, **options, return_state=True)
    assert state.name == "CompletedWithProblems"
    assert "min_coverage=0.03" in state.result()["notes"][0]
    assert summarize(store, 2015, **options, min_coverage=0.03)["notes"] == []
    with pytest.raises(UsageError, match="other than the summary of 2014"):
        summarize(store, 2014, **options)
    assert xr.open_zarr(tmp_path / "summary")["total"].notnull().sum() == 35
