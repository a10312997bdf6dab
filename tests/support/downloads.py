"""Synthetic files in the layout of JMA's downloads."""

from datetime import timedelta

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
STAMP = "ダウンロードした時刻：2025/01/06 09:00:00"
BESIDE = ["", "現象なし情報", "品質情報", "均質番号"]


def download(path, stations, *, daily=False, element=None):
    """`stations` maps names to {time: mm}. A value may be (mm, 品質情報), or None if missing."""
    element = element or ("降水量の合計(mm)" if daily else "降水量(mm)")
    rows = [
        [STAMP],
        [],
        ["", *(name for name in stations for _ in BESIDE)],
        ["年月日" if daily else "年月日時", *[element] * 4 * len(stations)],
        ["", *BESIDE * len(stations)],
    ]
    for time in sorted(set().union(*stations.values())):
        row = [f"{time.year}/{time.month}/{time.day}" + ("" if daily else f" {time.hour}:00:00")]
        for values in stations.values():
            value = values.get(time)
            mm, code = (
                value if isinstance(value, tuple) else ("", 1) if value is None else (value, 8)
            )
            row += [str(mm), "" if mm == "" else str(int(mm == 0)), str(code), "1"]
        rows.append(row)
    path.write_text("".join(",".join(row) + "\r\n" for row in rows), "cp932", newline="")
    return path


def times(first, last, step):
    return [first + number * step for number in range((last - first) // step + 1)]
