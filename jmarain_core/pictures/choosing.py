"""Which of an answer's many maps is meant."""

from collections.abc import Hashable
from datetime import datetime
from typing import TypedDict

import numpy as np
import xarray as xr

from jmarain_core.answers.description import describe, describe_all
from jmarain_core.errors import UsageError
from jmarain_core.language import joined, say
from jmarain_core.times import format_time

# Of a dataset's variables, the one with the first of these quantities is drawn.
_DRAWN = (
    *("return_period", "depth", "rain", "total", "maximum", "monthly_total"),
    *("soil_water_index", "effective_rainfall", "mean", "hours_at_least", "wet_percentile"),
    "valid_hours",
)


class Choice(TypedDict, total=False):
    """A variable, and a value of each coordinate along which there are several maps."""

    variable: str | None
    hours: float | None
    return_period: float | None
    month: int | None
    hour: int | None
    threshold: float | None
    percentile: float | None


def one_map(
    answer: xr.Dataset | xr.DataArray, choice: Choice
) -> tuple[xr.DataArray, xr.Dataset | xr.DataArray]:
    """The field, north first, and what is left of the answer around it."""
    name = _variable(answer, choice) if isinstance(answer, xr.Dataset) else None
    field = answer if isinstance(answer, xr.DataArray) else answer[name]
    positions = {
        along: _position(field, along, choice.get(along))
        for along in Choice.__annotations__
        if along != "variable"
    }
    taken = {dim: positions.get(str(dim)) for dim in field.dims if dim not in ("lat", "lon")}
    if several := [dim for dim, at in taken.items() if at is None and field.sizes[dim] != 1]:
        raise UsageError(
            say(
                "A map shows one field, but this has {count} along {name}. "
                "Choose one with .sel({name}=...), or add hours up with jmarain_core.total.",
                count=field.sizes[several[0]],
                name=several[0],
            )
        )
    if not (field.size and {"lat", "lon"} <= set(field.dims) & set(field.coords)):
        raise _no_cells()
    chosen = {dim: at or 0 for dim, at in taken.items()}
    field = field.isel(chosen).transpose("lat", "lon")
    return field[::-1] if field["lat"][0] < field["lat"][-1] else field, answer.isel(chosen)


def period_holding(saved: xr.Dataset, time: datetime, choice: Choice) -> xr.Dataset:
    """The first of a saved answer's periods that has `time` in it, or ends with it."""
    about = describe(saved, _variable(saved, choice))
    moment = np.datetime64(int(time.timestamp()), "s")
    if (end := about.end) is not None and end.ndim < 2:
        holds = end == moment if about.start is None else (about.start < moment) & (moment <= end)
        if (found := np.flatnonzero(holds)).size:
            return saved.isel(dict.fromkeys(end.dims, found[0]))
    raise UsageError(
        say(
            "The file has no map of a period with {time} in it. "
            "Give another time, or leave --time out.",
            time=format_time(time),
        )
    )


def _variable(answer: xr.Dataset, choice: Choice) -> Hashable:
    described = describe_all(answer)
    if (named := choice.get("variable")) is not None:
        drawable = [
            str(name)
            for name, about in described.items()
            if about.places == "grid"
            and answer[name].dtype.kind in "fiu"
            and (about.quantity or about.units != "h")
        ]
        if not drawable:
            raise _no_cells()
        if named not in drawable:
            raise UsageError(
                say(
                    "The variable {name!r} cannot be drawn. Give one of {names}.",
                    name=named,
                    names=joined(drawable, ", "),
                )
            )
        return named
    given = {name for name, value in choice.items() if value is not None}
    # A variable that the choices apply to comes before any other.
    ranks = {
        name: (-len(given & set(answer[name].dims)), _DRAWN.index(about.quantity))
        for name, about in described.items()
        if about.quantity in _DRAWN
    }
    if not ranks:
        raise UsageError(
            say(
                "No variable of the dataset says that it is rain. Pass the variable to draw, "
                "or name it with --variable."
            )
        )
    return min(ranks, key=ranks.__getitem__)


def _position(field: xr.DataArray, along: str, wanted: object) -> int | None:
    option = f"--{along.replace('_', '-')}"
    if along not in field.coords:
        if wanted is None or along == "hours":  # which may be telling the duration instead
            return None
        raise UsageError(
            say(
                "These maps have no {name} for {option} to choose. Leave it out.",
                name=along,
                option=option,
            )
        )
    held: list[object] = np.atleast_1d(field[along]).tolist()
    if wanted in held:
        return held.index(wanted)
    if len(held) == 1 and (wanted is None or (along == "hours" and along not in field.dims)):
        return 0
    raise UsageError(
        say(
            "A map shows one field, and these are for {name} {values}. "
            "Choose one with {option}, or in Python with {name}=...",
            name=along,
            values=joined((f"{value:g}" for value in held), ", "),
            option=option,
        )
    )


def _no_cells() -> UsageError:
    return UsageError(
        say(
            "A map needs cells along lat and lon. Select with slices, north first: "
            ".sel(lat=slice(36, 35), lon=slice(139, 140))."
        )
    )
