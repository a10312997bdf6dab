"""The words on a picture, in English and Japanese."""

from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from jmarain_core.errors import UsageError
from jmarain_core.pictures.colours import LAND, NO_DATA, SEA, Scale
from jmarain_core.sources.synthetic import is_demo_time
from jmarain_core.times import time_of


class Words(NamedTuple):
    title: str
    hours: str
    days: str
    n_hour: str
    n_day: str
    from_: str
    maximum: str
    depth: str
    rarity: str
    record: str
    pooled: str
    comma: str
    beyond: str
    beyond_from: str
    years: str
    dry_land: str
    dry_sea: str
    no_data: str
    some_data: str
    credit: str
    coast_credit: str
    coverage: str
    rain_axis: str
    hourly_axis: str
    daily_axis: str
    total_axis: str
    running_total: str
    partial_total: str
    half_past: str
    soil_water: str
    effective: str
    place: str
    mesh: str
    synthetic_title: str
    synthetic_credit: str

    def about(self, end: datetime) -> "Words":
        """These words, for rain up to `end`."""
        if is_demo_time(end):
            return self._replace(title=self.synthetic_title, credit=self.synthetic_credit)
        return self

    def noting(self, note: str) -> "Words":
        """These words, with another line under the map."""
        return self._replace(coast_credit=f"{self.coast_credit}\n{note}")


_WORDS = {
    "en": Words(
        title="Analysed rainfall, {}",
        hours="{:g}-hour total",
        days="{:g}-day total",
        n_hour="{:g}-hour",
        n_day="{:g}-day",
        from_=" (from {:02}:00)",
        maximum="{} maximum",
        depth="{:g}-year {} depth",
        rarity="return period of the {} depth",
        record="annual maxima of {}–{}",
        pooled="pooled over {:g} km",
        comma=", ",
        beyond="This return period is far beyond the record.",
        beyond_from="Periods over {} years are far beyond the record.",
        years="years",
        dry_land="0 (land)",
        dry_sea="0 (sea)",
        no_data="No data",
        some_data="Partly missing",
        credit="Data: Japan Meteorological Agency (JMA).",
        coast_credit="Coasts: Natural Earth.",
        coverage="Hours with no data are left out, up to {:g}% of them.",
        rain_axis="Rainfall (mm)",
        hourly_axis="Hourly rainfall (mm)",
        daily_axis="Daily rainfall (mm)",
        total_axis="Running total (mm)",
        running_total="Running total",
        partial_total="Running total (gaps left out)",
        half_past="Overlapping hours",
        soil_water="Soil water index",
        effective="Effective rainfall ({})",
        place="Place {}",
        mesh="Mesh {}",
        synthetic_title="Synthetic rainfall, {}",
        synthetic_credit="Synthetic data, not JMA's.",
    ),
    "ja": Words(
        title="解析雨量（{}）",
        hours="{:g}時間積算",
        days="{:g}日間積算",
        n_hour="{:g}時間雨量",
        n_day="{:g}日雨量",
        from_="・日界{}時",
        maximum="最大{}",
        depth="{:g}年確率{}",
        rarity="{}の再現期間",
        record="{}–{}年の年最大値",
        pooled="半径{:g} kmで地域化",
        comma="、",
        beyond="この再現期間は統計期間を大きく超えています。",
        beyond_from="{}年を超える値は統計期間を大きく超えた外挿です。",
        years="年",
        dry_land="0（陸）",
        dry_sea="0（海）",
        no_data="欠測",
        some_data="一部欠測",
        credit="出典: 気象庁「解析雨量」",
        coast_credit="海岸線: Natural Earth",
        coverage="欠測時間（最大{:g}%）を除いて積算。",
        rain_axis="雨量 (mm)",
        hourly_axis="1時間雨量 (mm)",
        daily_axis="日雨量 (mm)",
        total_axis="累加雨量 (mm)",
        running_total="累加雨量",
        partial_total="累加雨量（欠測を除く）",
        half_past="30分ずらした1時間雨量",
        soil_water="土壌雨量指数",
        effective="実効雨量 ({})",
        place="地点 {}",
        mesh="メッシュ {}",
        synthetic_title="架空の雨量（{}）",
        synthetic_credit="合成データ（気象庁の観測ではありません）",
    ),
}


def words_in(language: str) -> Words:
    if language not in _WORDS:
        raise UsageError(f"There are no captions in {language!r}. Give {' or '.join(_WORDS)}.")
    return _WORDS[language]


def legend_entries(scale: Scale, words: Words) -> list[tuple[str, str]]:
    """Every colour on a map, with its meaning."""
    dry = [(LAND, words.dry_land), (SEA, words.dry_sea)] * scale.can_be_dry
    return [*scale.legend(), *dry, (NO_DATA, words.no_data)]


def period_title(start: datetime, end: datetime, zone: tzinfo, words: Words) -> str:
    hours = (end - start) / timedelta(hours=1)
    in_days = hours > 72 and hours % 24 == 0
    length = words.days.format(hours / 24) if in_days else words.hours.format(hours)
    return f"{words.title.format(length)}\n{period_text(start, end, zone)}"


def hour_title(step: int, zone: tzinfo, words: Words) -> str:
    return period_title(time_of(step) - timedelta(hours=1), time_of(step), zone, words)


def period_text(start: datetime, end: datetime, zone: tzinfo) -> str:
    """Such as `2014-08-20 23:00 – 24:00 JST`: midnight ends the day that the rain fell in."""
    start, end = start.astimezone(zone), end.astimezone(zone)
    last_day, clock = end.date(), f"{end:%H:%M}"
    if clock == "00:00":
        last_day, clock = last_day - timedelta(days=1), "24:00"
    until = clock if last_day == start.date() else f"{last_day} {clock}"
    return f"{start:%Y-%m-%d %H:%M} – {until} {end.tzname()}"
