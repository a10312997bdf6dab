"""A rain file for EPA SWMM, with each point or basin as a gauge."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from jmarain_core.errors import JmarainError, UsageError
from jmarain_core.export.pieces import Pieces
from jmarain_core.export.steps import amounts, follows_on, rain_by_step
from jmarain_core.export.table import as_datetime, millimetres, spelled
from jmarain_core.language import say
from jmarain_core.times import format_time

# SWMM ends a name at a space, takes ; for a comment, " for a quote, and [ for a new section.
_UNSAFE = re.compile(r'[\s\x00-\x1f;"]|^\[')
_LONGEST_NAME = 255  # bytes. A gauge's line has it twice, and SWMM reads 1,024 of a line
_MONTH_OR_YEAR = re.compile(r"\d{4}(-\d\d)?")
_LINES_AT_ONCE = 100_000
_MINUTE = np.timedelta64(1, "m")


@dataclass(frozen=True)
class Gauges:
    rain: xr.Dataset
    names: list[str]
    minutes: int  # of each step

    @classmethod
    def of(cls, result: xr.Dataset) -> "Gauges":
        place = next((name for name in ("basin", "point") if name in result.coords), None)
        along = [place] if place and place in result.dims else []
        if (rain := rain_by_step(result, *along)) is None:
            raise UsageError(
                say(
                    "SWMM's rain file holds the series of points or basins, and this is not one. "
                    "Write it with `jmarain point` or `jmarain basin`."
                )
            )
        names = np.ravel(rain[place]).tolist() if place else ["rain"]
        return cls(rain, _gauge_names(list(map(str, names))), _step_minutes(rain))

    def input_lines(self, file_name: str) -> str:
        """What the [RAINGAGES] of an .inp file must say."""
        interval = f"{self.minutes // 60}:{self.minutes % 60:02}"
        return "".join(
            f'{name} VOLUME {interval} 1.0 FILE "{file_name}" {name} MM\n' for name in self.names
        )

    def write(self, pieces: Pieces, path: Path, zone: tzinfo, fill: float | None) -> int:
        """Write each step's mm at its start, and return how many missing values were filled."""
        filled, count = 0, len(self.names)
        at_once = max(_LINES_AT_ONCE // count, 1)
        with path.open("w", encoding="utf-8", newline="\n") as file:
            for _, piece in pieces:
                values, bounds = amounts(piece).reshape(-1, count), piece["time_bnds"].values
                if (missing := np.isnan(values)).any() and fill is None:
                    step, gauge = np.unravel_index(missing.argmax(), missing.shape)
                    raise JmarainError(_refusal(self.names[gauge], bounds[step, 1], zone))
                filled += int(missing.sum())
                blank = millimetres((fill or 0.0) * self.minutes / 60)
                starts = pd.DatetimeIndex(bounds[:, 0], tz="UTC").tz_convert(zone)
                for at in range(0, len(starts), at_once):
                    words = iter(spelled(values[at : at + at_once].ravel(), millimetres, blank))
                    file.writelines(
                        f"{name} {start} {next(words)}\n"
                        for start in starts[at : at + at_once].strftime("%Y %m %d %H %M")
                        for name in self.names
                    )
        return filled


def _gauge_names(given: list[str]) -> list[str]:
    names, seen = [_UNSAFE.sub("_", name) or "_" for name in given], {}  # type: ignore[var-annotated]
    for name, original in zip(names, given, strict=True):
        if len(name.encode()) > _LONGEST_NAME:
            raise UsageError(
                say(
                    "SWMM cannot read a name as long as {name}…. Shorten it to {limit} bytes.",
                    name=name[:20],
                    limit=_LONGEST_NAME,
                )
            )
        if (key := name.casefold()) in seen:
            raise UsageError(
                say(
                    "SWMM would take {one!r} and {other!r} for one gauge, since it ignores case "
                    "and spaces become _. Rename one of them.",
                    one=seen[key],
                    other=original,
                )
            )
        seen[key] = original
    return names


def _step_minutes(rain: xr.Dataset) -> int:
    minutes = np.diff(rain["time_bnds"].values)[:, 0] / _MINUTE
    label = str(rain["period"].values.flat[0]) if "period" in rain.coords else ""
    if _MONTH_OR_YEAR.fullmatch(label) or minutes.max() > 24 * 60:
        raise UsageError(
            say("SWMM takes steps of a day at most, and no months or years. Give --step 1h or day.")
        )
    if not follows_on(rain):
        raise UsageError(
            say(
                "SWMM needs each step to start where the last one ended, and these overlap or "
                "have breaks. Give whole hours: --step 1h."
            )
        )
    if minutes.min() != minutes.max():
        raise UsageError(
            say(
                "SWMM needs steps of one length, and the period cuts the first or the last one "
                "short. Give a --start and an --end that fall between steps."
            )
        )
    return int(minutes[0])


def _refusal(name: str, end: np.datetime64, zone: tzinfo) -> str:
    return say(
        "{name} has no value for the step that ends at {time}, and SWMM would take it for dry. "
        "Choose another period, or give the rain to put there in mm/h, such as --fill 0.",
        name=name,
        time=format_time(as_datetime(end), zone),
    )
