"""Fills the page's template. Jinja escapes every name, so none can become markup."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from jmarain_core import __version__
from jmarain_core.design.annual import each_place, name_of
from jmarain_core.design.cautions import distribution_title, is_beyond_record
from jmarain_core.design.fitting import SLSC_LIMIT
from jmarain_core.design.intensity import Formula
from jmarain_core.design.plan import design_cautions, formula_of, storm_names
from jmarain_core.design_report import charts
from jmarain_core.design_report.charts import Words
from jmarain_core.sources.synthetic import is_demo_time
from jmarain_core.times import JST


@dataclass(frozen=True)
class Source:
    """What the design was made from."""

    names: list[str]
    held: tuple[datetime, datetime] | None = None  # the period of a store
    outlines: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def render_page(design: xr.Dataset, source: Source, language: str) -> str:
    both = tomllib.loads(_asset("words.toml"))
    words = {key: each[language] for key, each in both.items()}
    templates = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    filters: dict[str, Any] = {
        "fixed": lambda value, digits=1: "–" if pd.isna(value) else f"{value:,.{digits}f}",
        "short": lambda value: f"{value:.4g}" if value % 1 else f"{value:,.0f}",
        "clock": lambda time: f"{_in_jst(time):%Y-%m-%d %H:%M}",
        "distribution": lambda name: distribution_title(name, language),
    }
    templates.filters.update(filters)
    return templates.from_string(_asset("page.html")).render(
        w=words,
        language=language,
        style=Markup(_asset("page.css")),
        version=__version__,
        today=f"{datetime.now(JST):%Y-%m-%d}",
        source=source,
        synthetic=bool(source.held and is_demo_time(source.held[0])),
        brief=design.attrs,
        limit=SLSC_LIMIT,
        places=[_section(place, source, words, language) for place in each_place(design)],
    )


def _section(place: xr.Dataset, source: Source, words: Words, language: str) -> dict[str, Any]:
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
        "cautions": [each.text(language) for each in design_cautions(place)],
        "distribution": name,
        "depth": design["design_depth"].item(),
        "count": design["years"].item(),
        "hours": place["hours"].values.tolist(),
        "years": [_year(place.isel(year=at), words) for at in range(place.sizes["year"])],
        "annual_chart": charts.annual_maxima(design, words),
    }
    if not name:
        return section
    fits = design.sel(return_period=period)
    fitted, columns = place["depth"].sel(distribution=name), ["jackknife", "jackknife_error"]
    formulas = place[["a", "b", "n", "rms_error"]].to_dataframe().dropna(subset="a")
    return section | {
        "fit": fits[["depth", "slsc", *columns]].to_dataframe().loc[name].to_dict(),
        "fits": list(fits[["depth", "slsc", *columns]].to_dataframe().itertuples()),
        "probability_chart": charts.probability(design, language),
        "curves_chart": charts.curves(place, words) if place.sizes["hours"] > 1 else None,
        "periods": [
            (each, is_beyond_record(each, section["count"]), fitted.sel(return_period=each).values)
            for each in place["return_period"].values
        ],
        "slsc": place["slsc"].sel(distribution=name).values,
        "design_depths": place["design_depth"].values,
        "formula": formula_of(place),
        "formulas": [
            Formula(row.Index, row.a, row.b, row.n, row.rms_error) for row in formulas.itertuples()
        ],
        **_hyetographs(place, words),
    }


def _year(year: xr.Dataset, words: Words) -> dict[str, Any]:
    used, gaps = year["maximum"].notnull().values, year["incomplete"].values
    missing = np.fmax.reduce(year["missing_hours"].values)
    reasons = []
    if (~used).any():
        reasons.append(words["left_out" if (~used).all() else "partly_left_out"])
    if gaps.any():
        reasons.append(words["lacks"].format(f"{missing:,.0f}") if missing > 0 else words["marked"])
    if (~used & ~gaps).any():
        reasons.append(words["no_value"])
    time = year.sel(hours=year.attrs["design_hours"]).get("time_of_maximum")
    return {
        "year": year["year"].item(),
        "cells": list(zip(year["recorded"].values, used, strict=True)),
        "time": "" if time is None or time.isnull() else f"{_in_jst(time.values):%m-%d %H:%M}",
        "remark": words["colon"].join(reasons),
        "left_out": not used.any(),
    }


def _hyetographs(place: xr.Dataset, words: Words) -> dict[str, Any]:
    top = max(
        float(place[name].fillna(0).max()) for name in ("centre", "stretched") if name in place
    )
    patterns = [
        {"title": words[name], "rain": rain, "chart": charts.hyetograph(rain, None, top, words)}
        for name in ("centre", "rear")
        if not np.isnan(rain := place[name].values).any()
    ]
    storms = []
    for at in storm_names(place):
        storm = place.isel(rank=at)
        rain, end = storm["stretched"].values, storm["storm_time"].values
        storms.append(
            {key: storm[key].item() for key in ("storm_depth", "ratio", "over_stretched")}
            | {"too_intense": storm["too_intense"].item(), "rain": rain, "end": end}
            | {"chart": charts.hyetograph(rain, storm["storm_rain"].values, top, words)}
        )
    return {"patterns": patterns, "storms": storms}


def _in_jst(time: Any) -> pd.Timestamp:
    stamp = pd.Timestamp(time[()] if isinstance(time, np.ndarray) else time)
    return (stamp if stamp.tzinfo else stamp.tz_localize("UTC")).tz_convert(JST)


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
