"""What an engineer must be told about a result, in English and Japanese."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from jmarain_core.design.annual import name_of
from jmarain_core.design.fitting import FEWEST_YEARS, SLSC_LIMIT
from jmarain_core.design.years import MOST_MISSING, spans
from jmarain_core.places.notes import note

LANGUAGES = ("en", "ja")
_MOST_LOGGED = 20
_WORDS = {
    "at": ("At {} h: ", "{}時間雨量: "),
    "too few": (
        f"A fit needs {FEWEST_YEARS} years, and there are {{count}}.",
        f"確率計算には{FEWEST_YEARS}年分の資料が必要ですが、{{count}}年分しかありません。",
    ),
    "all equal": (
        "The maxima of all {count} years are equal, so nothing can be fitted.",
        "{count}年分の年最大値がすべて等しく、分布を当てはめられません。",
    ),
    "left out": ("Left out for their gaps: {years}.", "欠測のため除外した年: {years}。"),
    "absent": ("Left out for want of a value: {years}.", "値がないため除外した年: {years}。"),
    "with gaps": (
        "Counted in spite of gaps, so perhaps too low: {years}.",
        "欠測があるまま用いた年（過小の可能性があります）: {years}。",
    ),
    "mostly gaps": (
        "Counted with under 80% of their data, which JMA would not use: {years}.",
        "資料が80%に満たないまま用いた年（気象庁の資料不足値に相当）: {years}。",
    ),
    "greater left out": (
        "A maximum greater than any that was counted is left out, so the depths may be too low: "
        "{years}.",
        "用いたどの値よりも大きい値を除外しており、確率雨量が過小の可能性があります: {years}。",
    ),
    "zero": (
        "A maximum of 0 mm is counted, though it may stand for a gap: {years}.",
        "年最大値0 mmを用いていますが、欠測の可能性があります: {years}。",
    ),
    "beyond": (
        "A return period of {period:g} years is far beyond the record of {count} years.",
        "確率年{period:g}年は資料期間（{count}年）を大きく超える外挿です。",
    ),
    "none passes": (
        f"No fit passes SLSC <= {SLSC_LIMIT}.",
        f"SLSC ≦ {SLSC_LIMIT} を満たす分布がありません。",
    ),
    "least slsc": (
        "The fit with the least SLSC, {distribution}, is used for want of a better one.",
        "やむを得ず、SLSCが最小の{distribution}を用いています。",
    ),
    "fails": (
        f"{{distribution}} does not pass SLSC <= {SLSC_LIMIT}.",
        f"{{distribution}}は SLSC ≦ {SLSC_LIMIT} を満たしません。",
    ),
    "no fit": ("{distribution} cannot be fitted.", "{distribution}を当てはめられません。"),
    "no jackknife": (
        "{distribution} cannot be fitted without some year, so it has no jackknife.",
        "{distribution}は1年を除くと当てはめられない場合があり、Jackknife推定ができません。",
    ),
    "falls": (
        "The {period:g}-year depth by {distribution} falls as the duration grows.",
        "{distribution}の{period:g}年確率雨量が、より短い継続時間の値を下回っています（逆転）。",
    ),
    "fixed days": (
        "The maxima are of fixed days, which run below those of sliding windows.",
        "日界を固定した日雨量で、任意の時間帯の最大値より小さくなります。",
    ),
    "no formula": (
        "An intensity formula needs {fewest} durations, and the record has {count}. So there is "
        "no formula, and no centre or rear hyetograph.",
        "降雨強度式には{fewest}種類の継続時間が必要ですが、{count}種類しかありません。"
        "強度式と中央・後方集中型の波形は作成していません。",
    ),
    "negative": (
        "The adopted formula gives an hour of negative rain, so the centre and rear hyetographs "
        "are refused.",
        "採用した降雨強度式では負の時間雨量が生じるため、中央・後方集中型の波形は作成していません。",
    ),
    "formula off": (
        "The centre and rear hyetographs follow the formula and add up to {total:.1f} mm, "
        "{off:+.0%} from the design depth.",
        "中央・後方集中型の波形は降雨強度式によるもので、総雨量{total:.1f} mmは計画雨量と"
        "{off:+.0%}異なります。",
    ),
    "peak beyond": (
        "The record has no duration under {shortest:g} h, so the peak hours are extrapolated.",
        "{shortest:g}時間未満の資料がないため、ピーク付近の雨量は外挿です。",
    ),
    "over stretched": (
        "The stretch ratio exceeds 2 for the storms of {dates}.",
        "引き伸ばし率が2を超える降雨: {dates}。",
    ),
    "too intense": (
        "Once stretched, the storms of {dates} exceed the jackknife estimate plus its error at a "
        "shorter duration. Practice rejects such storms.",
        "引き伸ばし後の短時間雨量がJackknife推定値＋推定誤差を超える降雨（棄却対象）: {dates}。",
    ),
}
_DISTRIBUTIONS = {
    "gumbel": ("Gumbel", "グンベル分布"),
    "gev": ("GEV", "一般化極値分布"),
    "sqrt-et": ("SQRT-ET", "平方根指数型最大値分布"),
    "lp3": ("Log-Pearson III", "対数ピアソンIII型分布"),
    "iwai": ("Iwai", "岩井法"),
}


class Caution:
    def __init__(self, kind: str, hours: Sequence[float] = (), **values: Any) -> None:
        self.kind, self.values = kind, values
        self.hours = hours  # the durations that it is about, unless it is about all

    def text(self, language: str = "en") -> str:
        values, comma = dict(self.values), "、" if language == "ja" else ", "
        if "years" in values:
            values["years"] = spans(values["years"], comma)
        if "dates" in values:
            values["dates"] = comma.join(values["dates"])
        if "distribution" in values:
            values["distribution"] = distribution_title(values["distribution"], language)
        at, words = (_WORDS[kind][LANGUAGES.index(language)] for kind in ("at", self.kind))
        hours = comma.join(f"{each:.4g}" for each in self.hours)
        return at.format(hours) * bool(hours) + words.format(**values)


def merged(found: Iterable[tuple[int, Caution]], hours: Any) -> list[Caution]:
    """Each caution once, with the durations that it was found at. Those are given by position."""
    same: dict[str, tuple[Caution, set[int]]] = {}
    for at, caution in found:
        same.setdefault(caution.text(), (caution, set()))[1].add(at)
    for caution, where in same.values():
        caution.hours = [] if len(where) == len(hours) else hours[sorted(where)].tolist()
    return [caution for caution, _ in same.values()]


def distribution_title(name: str, language: str) -> str:
    return _DISTRIBUTIONS[name][LANGUAGES.index(language)]


def is_beyond_record(period: Any, years: Any) -> Any:
    """JMA's own maps stop at 50 years for records of 20 to 30. A shorter one reaches less far."""
    return (period > years) & ((period > 50) | (period > 2.5 * years))


def falls(depth: Any) -> Any:
    """Where a depth is under that of a shorter duration. The first axis is the durations'."""
    return depth < np.fmax.accumulate(depth, axis=0) - 1e-6


def about_record(
    years: Any, maximum: Any, recorded: Any, incomplete: Any, missing_hours: Any
) -> Iterator[Caution]:
    """What to say of one place and duration. Each argument runs along the years."""
    used = ~np.isnan(maximum)
    if used.sum() < FEWEST_YEARS:
        yield Caution("too few", count=used.sum())
    elif np.ptp(maximum[used]) == 0:
        yield Caution("all equal", count=used.sum())
    for kind, which in {
        "left out": ~used & incomplete,
        "absent": ~used & ~incomplete,
        "with gaps": used & incomplete,
        "mostly gaps": used & (missing_hours > MOST_MISSING),
        "greater left out": recorded > (maximum[used].max() if used.any() else np.inf),
        "zero": maximum == 0,
    }.items():
        if which.any():
            yield Caution(kind, years=years[which].tolist())


def named(place: xr.Dataset, caution: Caution) -> str:
    name = name_of(place)
    return f"{name}: " * bool(name) + caution.text()


def log_some(sentences: Iterable[str]) -> None:
    for number, sentence in enumerate(islice(sentences, _MOST_LOGGED + 1)):
        more = number == _MOST_LOGGED
        note("%s", "More are in `note`." if more else sentence)
