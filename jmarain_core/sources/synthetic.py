"""Synthetic discs: made-up rain in real GRIB2 files, for the demo and the benchmark."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from jmarain_core import grid
from jmarain_core.grib.encoder import USUAL_TABLE, encode_message
from jmarain_core.times import JST, STEP

# Years before the 1 km product began, so that the demo can never pass for a real day.
DEMO_START = datetime(2000, 7, 7, 0, 30, tzinfo=JST)
DEMO_PEAK = datetime(2000, 7, 7, 12, tzinfo=JST)
_DEMO_STEPS = 48

# Latitude and longitude of made-up radars, which each see 300 km.
WESTERN_RADARS = ((33.4, 130.4), (31.6, 131.0), (34.3, 132.6), (33.3, 134.2), (35.0, 135.6))
_RANGE_KM = 300
_NOTICE = "Everything in this folder is synthetic. It was made by jmarain, and is not from JMA.\n"


class Weather:
    """Bands of showers that drift to the north-east."""

    def __init__(
        self, radars: tuple[tuple[float, float], ...] = WESTERN_RADARS, bands_apart_km: int = 900
    ) -> None:
        self._apart = bands_apart_km
        north_km = (grid.latitudes().astype(np.float32) * 111)[:, None]
        east_km = (grid.longitudes().astype(np.float32) * 91)[None, :]
        seen = np.zeros((grid.ROWS, grid.COLS), bool)
        for lat, lon in radars:
            seen |= (north_km - lat * 111) ** 2 + (east_km - lon * 91) ** 2 < _RANGE_KM**2
        rows, cols = np.flatnonzero(seen.any(axis=1)), np.flatnonzero(seen.any(axis=0))
        self._box = np.s_[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]
        self._seen = seen[self._box]
        # Distance across the band, which lies over Hiroshima at step 23.
        self._across = ((east_km - 132.46 * 91) * 0.5 - (north_km - 34.4 * 111) * 0.87)[self._box]
        self._showers = _texture(1024)

    def levels(self, step: int) -> NDArray[np.uint8]:
        height, width = self._seen.shape
        showers = self._showers.take(np.arange(height) + 5 * step, axis=0, mode="wrap")
        showers = showers.take(np.arange(width) - 12 * step, axis=1, mode="wrap")
        from_band = (self._across - 9 * (step - 23) + self._apart / 2) % self._apart
        from_band -= self._apart / 2
        tenths = 110 * np.exp(0.8 * showers - (from_band / 95) ** 2) - 8
        # The level of every value in tenths; a look-up is quicker than a search for each cell.
        level_of = np.searchsorted(USUAL_TABLE, np.arange(1201), "right").astype(np.uint8)
        field = np.zeros((grid.ROWS, grid.COLS), np.uint8)
        field[self._box] = level_of[tenths.clip(0, 1200).astype(np.uint16)] * self._seen
        return field


def is_demo_time(time: datetime) -> bool:
    """Whether rain up to this time can only be the demo's, so must not be credited to JMA."""
    return DEMO_START.year <= time.year <= DEMO_START.year + 1


def disc_path(root: Path, time: datetime, prefix: str = "") -> Path:
    time = time.astimezone(UTC)
    name = f"{prefix}Z__C_RJTD_{time:%Y%m%d%H%M%S}_SRF_GPV_Ggis1km_Prr60lv_ANAL_grib2.bin"
    return root / f"DATA/{time:%Y/%m/%d}" / name


def write_demo_disc(root: Path) -> None:
    (root / "DOC").mkdir(parents=True, exist_ok=True)
    (root / "DOC/Readme.txt").write_text(_NOTICE)
    weather = Weather()
    for step in range(_DEMO_STEPS):
        time = DEMO_START + step * STEP
        path = disc_path(root, time, prefix="SYNTHETIC_")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(encode_message(weather.levels(step), time))


def _texture(size: int) -> NDArray[np.float32]:
    """Seamless noise with more power at large scales, as rain has."""
    wavenumber = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size))
    noise = np.fft.rfft2(np.random.default_rng(2000).standard_normal((size, size)))
    texture = np.fft.irfft2(noise / (wavenumber + 0.012) ** 2.2)
    return np.asarray(texture / texture.std(), np.float32)
