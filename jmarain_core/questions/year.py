"""A year at a glance: its total, its months' totals and its maxima."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from jmarain_core.answers.building import described
from jmarain_core.answers.description import describe
from jmarain_core.folding.rain import RainLike
from jmarain_core.places.mesh import Box
from jmarain_core.questions.coverage import is_covered
from jmarain_core.questions.maxima import maxima
from jmarain_core.questions.totals import total

USUAL_HOURS = (1, 2, 3, 6, 12, 24, 48, 72)


def year_summary(
    rain: RainLike,
    year: int,
    *,
    hours: Sequence[int],
    bbox: Box | None,
    day_start: int,
    min_coverage: float,
) -> xr.Dataset:
    start, end = f"{year}-01-01", f"{year + 1}-01-01"
    summary = maxima(
        rain,
        hours=hours,
        start=start,
        end=end,
        bbox=bbox,
        day_start=day_start,
        min_coverage=min_coverage,
    )
    months = total(
        rain, start=start, end=end, by="month", bbox=bbox, day_start=day_start, min_coverage=0
    )
    sums, missing = months["total"].variable, months["missing_hours"].variable
    lengths = xr.Variable("time", np.diff(months["time_bnds"])[:, 0] // np.timedelta64(1, "h"))
    # Rounding makes the sum of the months exact in tenths, and saves reading the year again.
    whole = sums.sum("time").round(1)
    whole = whole.where(is_covered((lengths - missing).sum("time") / lengths.sum(), min_coverage))
    by_month = sums.where(
        is_covered((lengths - missing) / lengths, min_coverage).transpose(*sums.dims)
    )
    dims = ("month", *sums.dims[1:])
    monthly = {key: sums.attrs[key] for key in ("units", "grid_mapping")}
    summary = summary.assign(
        total=(whole.dims, whole.data, sums.attrs),
        monthly_total=(dims, by_month.data, monthly | {"long_name": "total rainfall of the month"}),
        monthly_missing_hours=(dims, missing.data, missing.attrs),
        month=("month", np.arange(1, 13, dtype=np.int32), {"long_name": "month, in JST"}),
    ).assign_attrs(year=year)
    totals = {"total": "total", "monthly_total": "monthly_total"}
    return described(summary, describe(months).origin, totals, min_coverage=float(min_coverage))
