"""Fills the page's template. Jinja escapes every name, so none can become markup."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from importlib.resources import files
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from jmarain_core import __version__
from jmarain_core.answers.description import describe
from jmarain_core.design.cautions import is_beyond_record
from jmarain_core.design.fitting import SLSC_LIMIT, WILD
from jmarain_core.design.intensity import FEWEST_DURATIONS, Formula
from jmarain_core.design.names import FORMULA_NAMES, distribution_name, duration_name, rainfall_name
from jmarain_core.design.places import each_place, name_of, own_record, place_names
from jmarain_core.design.plan import formula_of
from jmarain_core.design.review import design_cautions, storm_names
from jmarain_core.design_report import charts, workings
from jmarain_core.language import Message, joined, say, say_as, translate
from jmarain_core.progress import Progress, no_progress
from jmarain_core.sources.synthetic import is_demo_time
from jmarain_core.times import JST

_MOST_COLUMNS = 8  # of durations, in a table on A4


@dataclass(frozen=True)
class Source:
    """What the design was made from."""

    names: list[str]
    held: tuple[datetime, datetime] | None = None  # the period of a store
    outlines: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def render_page(
    design: xr.Dataset, source: Source, language: str, progress: Progress = no_progress
) -> str:
    activity, count = say("Drawing the pages of places"), len(place_names(design))
    sections: list[dict[str, Any]] = []
    for place in each_place(design):
        progress(activity, len(sections), count)
        sections.append(_section(own_record(place), source, language))
    progress(activity, count, count)
    lengths = list(zip(design["hours"].values.tolist(), design["windows"].values, strict=True))
    own = lengths[design.indexes["hours"].get_loc(design.attrs["design_hours"])]
    tables = np.array_split(np.arange(len(lengths)), ceil(len(lengths) / _MOST_COLUMNS))
    is_demo = source.held and is_demo_time(source.held[0])
    page = _templates(language, design.attrs.get("gev_shape")).from_string(_asset("page.html"))
    return page.render(
        language=language,
        style=Markup(_asset("page.css")),
        version=__version__,
        today=f"{datetime.now(JST):%Y-%m-%d}",
        source=source,
        read=source.held and _period_read(design, source.held),
        synthetic=is_demo or describe(design, "depth").origin == "synthetic",
        radar=design.attrs["radar"] or source.held,
        brief=design.attrs,
        rainfall=rainfall_name(*own),
        durations=[duration_name(*each) for each in lengths],
        tables=[each.tolist() for each in tables],
        shape=design["recommended"].attrs["gev_shape"],
        limit=SLSC_LIMIT,
        wild=WILD,
        too_few_for_kimijima=len(lengths) <= FEWEST_DURATIONS,
        places=sections,
    )


def _period_read(design: xr.Dataset, held: tuple[datetime, datetime]) -> tuple[Any, Any]:
    """What the store has of the period that was asked for."""
    start, end = (pd.Timestamp(design.attrs[f"time_coverage_{side}"]) for side in ("start", "end"))
    return max(start, held[0]), min(end, held[1])


def _templates(language: str, gev_shape: float | None) -> Environment:
    def in_language(value: Any) -> Any:
        return translate(value, language) if isinstance(value, Message) else value

    templates = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=in_language,
    )
    filters: dict[str, Any] = {
        "fixed": lambda value, digits=1: "–" if pd.isna(value) else f"{value:,.{digits}f}",
        "short": lambda value: f"{value:.4g}" if value % 1 else f"{value:,.0f}",
        "figures": lambda value: "–" if pd.isna(value) else f"{value:#.6g}".rstrip("."),
        "clock": lambda time: f"{_in_jst(time):%Y-%m-%d %H:%M}",
        "distribution": lambda name: distribution_name(name, gev_shape),
        "form": FORMULA_NAMES.get,
    }
    templates.filters.update(filters)
    templates.globals.update(say=say, say_as=say_as)
    return templates


def _section(place: xr.Dataset, source: Source, language: str) -> dict[str, Any]:
    period, name = place.attrs["design_return_period"], place["design_distribution"].item()
    design = place.sel(hours=place.attrs["design_hours"])
    outline = source.outlines.get(name_of(place))
    facts = {
        key: place[key].item() for key in ("area", "mesh", "lat", "lon") if key in place.coords
    }
    middle = [facts["lon"], facts["lat"]] if {"lon", "lat"} <= set(facts) else None
    if outline:
        corners = np.concatenate(charts.rings_of(outline))
        middle = ((corners.min(axis=0) + corners.max(axis=0)) / 2).tolist()
    section = {
        "name": name_of(place),
        "facts": facts,
        "map": middle and charts.location(outline, *middle),
        "cautions": design_cautions(place),
        "distribution": name,
        "depth": design["design_depth"].item(),
        "count": design["years"].item(),
        "years": _years(place, design),
        "annual_chart": charts.annual_maxima(design, language),
        "formula": formula_of(place),
        **_hyetographs(place, language),
    }
    if not name:
        return section
    at_period = design.sel(return_period=period)
    columns = ["depth", "slsc", "jackknife", "jackknife_error", "wild_jackknife", "upper_bound"]
    fits = at_period[[*columns, "adopted"]].to_dataframe()
    fits["is_bounded"] = fits["upper_bound"] < design["maximum"].max().item()
    fitted = place["depth"].sel(distribution=name)
    formulas = place[["a", "b", "n", "rms_error"]].to_dataframe().dropna(subset="a")
    return section | {
        "fit": fits.loc[name].to_dict(),
        "fits": list(fits.itertuples()),
        "recommended": workings.recommended(at_period),
        "workings": workings.of_fit(place),
        "probability_chart": charts.probability(design, language),
        "curves_chart": charts.curves(place, language) if place.sizes["hours"] > 1 else None,
        "periods": [
            (each, is_beyond_record(each, section["count"]), fitted.sel(return_period=each).values)
            for each in place["return_period"].values
        ],
        "slsc": place["slsc"].sel(distribution=name).values,
        "design_depths": place["design_depth"].values,
        "intensities": (place["design_depth"] / place["hours"]).values,
        "formulas": [
            Formula(row.Index, row.a, row.b, row.n, row.rms_error) for row in formulas.itertuples()
        ],
    }


def _years(place: xr.Dataset, design: xr.Dataset) -> list[dict[str, Any]]:
    held = ("year", "recorded", "maximum", "incomplete", "missing_hours")
    rows = zip(*(place[name].transpose("year", ...).values for name in held), strict=True)
    times = design.get("time_of_maximum", xr.full_like(design["maximum"], np.nan)).values
    return [
        {
            "year": year,
            "cells": list(zip(recorded, used := ~np.isnan(maximum), strict=True)),
            "time": "" if pd.isna(time) else f"{_in_jst(time):%m-%d %H:%M}",
            "remark": _remark(used, gaps, np.fmax.reduce(missing)),
            "left_out": not used.any(),
        }
        for (year, recorded, maximum, gaps, missing), time in zip(rows, times, strict=True)
    ]


def _remark(used: Any, gaps: Any, missing: float) -> str:
    reasons = []
    if gaps.any():
        lacks = say("{hours:,.0f} h missing", hours=missing)
        reasons.append(lacks if missing > 0 else say("marked as having gaps"))
    if (~used & ~gaps).any():
        reasons.append(say("no usable value"))
    if used.all():
        return joined(reasons, ", ")
    if used.any():
        return say("Partly left out: {reasons}", reasons=joined(reasons, ", "))
    return say("Left out: {reasons}", reasons=joined(reasons, ", "))


def _hyetographs(place: xr.Dataset, language: str) -> dict[str, Any]:
    """A storm of one hour has no shape to draw."""
    top = max(
        float(place[name].fillna(0).max()) for name in ("centre", "stretched") if name in place
    )
    patterns, storms = [], []
    if place.sizes["hour"] > 1 and place["design_distribution"].item():
        for name, title in (("centre", say("Centre peak")), ("rear", say("Rear peak"))):
            if not np.isnan(rain := place[name].values).any():
                chart = charts.hyetograph(rain, None, top, language)
                patterns.append({"title": title, "rain": rain, "chart": chart})
        for at in storm_names(place):
            storm = place.isel(rank=at)
            rain, end = storm["stretched"].values, storm["storm_time"].values
            storms.append(
                {key: storm[key].item() for key in ("storm_depth", "ratio", "over_stretched")}
                | {"too_intense": storm["too_intense"].item(), "rain": rain, "end": end}
                | {"chart": charts.hyetograph(rain, storm["storm_rain"].values, top, language)}
            )
    return {"patterns": patterns, "storms": storms}


def _in_jst(time: Any) -> pd.Timestamp:
    stamp = pd.Timestamp(time[()] if isinstance(time, np.ndarray) else time)
    return (stamp if stamp.tzinfo else stamp.tz_localize("UTC")).tz_convert(JST)


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
