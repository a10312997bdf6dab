"""The files to measure on."""

from datetime import UTC, datetime
from pathlib import Path
from struct import pack

from jmarain_core.grib import encode_message
from jmarain_core.sources.names import time_in_name
from jmarain_core.sources.synthetic import WESTERN_RADARS, Weather, disc_path
from jmarain_core.times import JST, STEP

_RADARS = (
    *WESTERN_RADARS,
    *((24.4, 124.2), (26.2, 127.8), (28.4, 129.6), (35.9, 140.0), (37.7, 138.8)),
    *((38.3, 140.9), (41.9, 140.8), (43.1, 141.0), (43.0, 144.5)),
)
_BANDS_APART_KM = 2400  # which makes a year about 4 GB, the size of a disc
_DISTINCT_FIELDS = 349  # more than a chunk's steps, so that repeats do not flatter zstd


def analyses_in(disc: Path) -> dict[datetime, Path]:
    found = {stamp: path for path in disc.rglob("*") if (stamp := time_in_name(path.name))}
    if len(found) < 96:
        raise SystemExit(f"{disc}: the benchmark needs two days of files with JMA's names.")
    return dict(sorted(found.items()))


def write_synthetic_disc(root: Path, days: int) -> None:
    weather, start = Weather(_RADARS, _BANDS_APART_KM), datetime(2014, 1, 1, tzinfo=JST)
    for phase in range(min(_DISTINCT_FIELDS, days * 48)):
        message = encode_message(weather.levels(phase), start)
        for step in range(phase, days * 48, _DISTINCT_FIELDS):
            time = start + step * STEP
            path = disc_path(root, time)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(message.replace(_stamp(start), _stamp(time), 2))


def _stamp(time: datetime) -> bytes:
    return pack(">H5B", *time.astimezone(UTC).timetuple()[:6])
