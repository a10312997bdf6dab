"""The store against a rain gauge."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr

from jmarain_core.answers.building import described, over_periods
from jmarain_core.errors import UsageError
from jmarain_core.folding.rain import RainLike, as_rain
from jmarain_core.gauges import dates
from jmarain_core.gauges.agreement import MEASURES, Amounts, agreement
from jmarain_core.gauges.downloads import DAILY, HOURLY, recognise
from jmarain_core.gauges.files import open_tables
from jmarain_core.gauges.series import Downloads, Series
from jmarain_core.language import Message, note, say
from jmarain_core.periods.calendar import STEPS_PER_HOUR, Period, choose_period, choose_periods
from jmarain_core.periods.typed import Moment
from jmarain_core.places.mesh import mesh_code
from jmarain_core.places.points import Angles, Codes, locate
from jmarain_core.questions.series import point_series
from jmarain_core.tables.notes import about, listed
from jmarain_core.text import plain
from jmarain_core.times import JST, step_at_or_before, time_of

By = Literal["month", "year"]
Download = Any  # a path, or a DataFrame

_NOT_INDEPENDENT = say(
    "JMA's gauges go into 解析雨量, so agreement with one of them is no independent test of it."
)


def compare(
    rain: RainLike,
    downloads: Download | Sequence[Download],
    *,
    lat: Angles | None = None,
    lon: Angles | None = None,
    mesh: Codes | None = None,
    station: str | None = None,
    hours: int | Sequence[int] | None = None,
    by: By | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
) -> xr.Dataset:
    """The cell at `lat` and `lon`, or `mesh`, against a `station` of JMA's `downloads`.

    Only the hours or days that both have are used. Along `time`, `point` and `hours` are their
    number (`pairs`), `gauge_total`, `radar_total`, `total_ratio` and `correlation`; and over
    windows of `hours`, by default the gauge's step, `gauge_maximum`, `radar_maximum` and
    `maximum_ratio`. Ratios are radar over gauge. A day ends at 24:00 JST.
    """
    if by not in (None, *get_args(By)):
        raise UsageError(say("A comparison cannot be made by {by!r}. Give month or year.", by=by))
    code, source = _mesh_of(lat, lon, mesh), as_rain(rain)
    files = list(downloads) if isinstance(downloads, list | tuple) else [downloads]
    gauge = _gauge(files, station)
    step = gauge.element.step
    durations = _durations(hours, step)
    refusal = _no_pair(gauge, code, source.known)
    whole, amounts = _within(gauge, choose_period(source.known, start, end), source.known, refusal)
    start, end = time_of(whole.start), time_of(whole.end)
    periods = choose_periods(source.known, start, end, by)
    radar = point_series(source, points={gauge.station or code: code}, start=start, end=end)
    edges = [(each.start - whole.start) // (STEPS_PER_HOUR * step) for each in periods[1:]]
    shape = (len(periods), 1, len(durations), len(MEASURES))
    measures = (
        radar["precipitation"]
        .data.rechunk(-1)
        .map_blocks(
            partial(_measure, amounts, edges, [each // step for each in durations], refusal),
            new_axis=(2, 3),
            chunks=tuple((size,) for size in shape),
            meta=np.empty((0, 0, 0, 0)),
        )
    )
    variables = {
        name: (("time", "point", "hours"), measures[..., at], attrs)
        for at, (name, attrs) in enumerate(MEASURES.items())
    }
    frame = radar.coords.to_dataset().drop_dims("time")
    frame.coords["hours"] = ("hours", durations, {"long_name": "duration", "units": "h"})
    result = over_periods(variables, frame, periods, comment=str(_NOT_INDEPENDENT))
    result["pairs"] = result["pairs"].astype(np.int32)
    result = described(result, source.origin, dict.fromkeys(MEASURES, "comparison"))
    result.encoding["jmarain_inputs"] = tuple(
        os.path.abspath(os.path.expanduser(each))
        for each in files
        if isinstance(each, str | os.PathLike)
    )
    note(_NOT_INDEPENDENT)
    return result


def _mesh_of(lat: Angles | None, lon: Angles | None, mesh: Codes | None) -> str:
    is_given = lat is not None or lon is not None or mesh is not None
    if not is_given or len(cells := list(locate(lat, lon, mesh).values())) != 1:
        raise UsageError(
            say("Give the one place where the gauge stands: --lat with --lon, or --mesh.")
        )
    return mesh_code(*cells[0])


def _gauge(files: list[Download], station: str | None) -> Series:
    gathered = Downloads()
    for table, header in open_tables(files, "年月日時,降水量(mm)"):
        is_download, header = recognise(table, header)
        if not is_download:
            problem = say(
                "it is not a download of daily or hourly rain. From JMA's 過去の気象データ・"
                "ダウンロード, take 降水量 by the hour or 降水量の合計 by the day."
            )
            raise UsageError(about(table.name, problem))
        gathered.add(table, header)
    station = _station(list(gathered.pieces), station)
    elements = [each for each in (HOURLY, DAILY) if each in gathered.pieces[station]]
    if not elements:
        raise UsageError(
            say(
                "The downloads hold only each day's greatest rain. To compare, download 降水量 by "
                "the hour or 降水量の合計 by the day."
            )
        )
    if elements[1:]:
        note(say("The hourly files are compared, and the daily ones are left out."))
    return gathered.series(station, elements[0])


def _station(stations: list[str], wanted: str | None) -> str:
    if not stations:
        raise UsageError(say("There is no download to compare with. Give at least one."))
    found = [each for each in stations if wanted is None or plain(each) == plain(wanted)]
    if len(found) == 1:
        return found[0]
    if wanted is not None and wanted in found:
        return wanted
    if wanted is None:
        raise UsageError(
            say(
                "The downloads hold several stations. Choose one with --station: {stations}.",
                stations=listed(map(repr, stations)),
            )
        )
    raise UsageError(
        say(
            "The downloads have no station {station!r}. Choose one with --station: {stations}.",
            station=wanted,
            stations=listed(map(repr, stations)),
        )
    )


def _durations(hours: int | Sequence[int] | None, step: int) -> np.ndarray[Any, Any]:
    wanted = np.ravel(step if hours is None else hours)
    is_numbers = wanted.size and wanted.dtype.kind in "iuf"
    if is_numbers and np.isin(wanted, range(step, 8785, step)).all():
        return np.unique(wanted).astype(np.int32)
    if step == 1:
        raise UsageError(say("--hours takes whole hours from 1 to 8784, such as 1,24."))
    raise UsageError(
        say(
            "A daily download has whole days, so --hours takes 24, 48, 72 and so on, up to 8784. "
            "For other durations, download hourly values (時別値)."
        )
    )


def _span(gauge: Series) -> Period:
    start = dates.start_of(gauge.first, gauge.element.step).replace(tzinfo=JST)
    first = step_at_or_before(start)
    return Period(first, first + len(gauge.mm) * gauge.element.step * STEPS_PER_HOUR)


def _held(known: range) -> Period:
    return Period(known[0] - STEPS_PER_HOUR, known[-1])


def _within(gauge: Series, asked: Period, known: range, refusal: Message) -> tuple[Period, Amounts]:
    """The gauge's whole hours or days that were asked for, as far as the store goes."""
    span, length, held = _span(gauge), gauge.element.step * STEPS_PER_HOUR, _held(known)
    starts = np.arange(span.start, span.end, length)
    inside = (starts >= max(asked.start, held.start)) & (
        starts + length <= min(asked.end, held.end)
    )
    if not (usable := np.flatnonzero(inside & ~np.isnan(gauge.mm))).size:
        raise UsageError(refusal)
    first, last = usable[[0, -1]]
    return Period(int(starts[first]), int(starts[last]) + length), gauge.mm[first : last + 1]


def _no_pair(gauge: Series, code: str, known: range) -> Message:
    return say(
        "There is no pair: no hour or day has rain data in both the gauge and mesh {code}. The "
        "downloads run from {gauge}, and the store from {store}. Check the place, and any --start "
        "and --end, or download the store's period.",
        code=code,
        gauge=_span(gauge),
        store=_held(known),
    )


def _measure(
    gauge: Amounts, edges: list[int], lengths: list[int], refusal: Message, hourly: Amounts
) -> Amounts:
    # Rounding takes off what float32 added. A day that lacks an hour adds up to NaN.
    radar = hourly.astype(np.float64).round(4).reshape(len(gauge), -1).sum(axis=1)
    if np.isnan(gauge + radar).all():
        raise UsageError(refusal)
    parts = zip(np.split(gauge, edges), np.split(radar, edges), strict=True)
    return np.array([[agreement(*pair, lengths)] for pair in parts])
