"""A place moved over one event's rain, cell by cell, to where its mean is greatest."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from jmarain_core.fields.window import within
from jmarain_core.folding.passes import Counts, missing_mark
from jmarain_core.grid import latitudes, longitudes
from jmarain_core.heavy_rain.reading import Piece
from jmarain_core.places.mesh import Cell, centre_of
from jmarain_core.places.weights import Place

_EARTH_KM = 6371
_SHORTEST_SIDE_KM = 0.85  # of any cell, with room for a great circle's short cut
_TIE_MM = 1e-6


@dataclass(frozen=True)
class Movable:
    """A place's share of each cell in its bounds, and where its anchor lies."""

    weights: NDArray[np.float64]
    anchor: Cell  # at home, on the grid
    offset: Cell  # of the anchor from the north-west corner of `weights`

    @classmethod
    def of(cls, place: Place, anchor: Cell) -> "Movable":
        top, left = int(place.rows.min()), int(place.cols.min())
        weights = np.zeros((place.rows.max() - top + 1, place.cols.max() - left + 1))
        weights[place.rows - top, place.cols - left] = place.areas / place.areas.sum()
        return cls(weights, anchor, (anchor[0] - top, anchor[1] - left))

    def distances(self, rows: range, cols: range) -> NDArray[np.float64]:
        """In km from home, by the haversine."""
        lat, lon = np.radians(centre_of(*self.anchor))
        lats = np.radians(latitudes()[rows.start : rows.stop, np.newaxis])
        lons = np.radians(longitudes()[cols.start : cols.stop])
        half = (
            np.sin((lats - lat) / 2) ** 2
            + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
        )
        return np.asarray(2 * _EARTH_KM * np.arcsin(np.sqrt(half)))

    def within_reach(self, radius: float) -> tuple[range, range]:
        """Rows and columns around home, which take in every cell that is so many km from it."""
        reach = int(min(radius, _EARTH_KM) / _SHORTEST_SIDE_KM) + 1
        row, col = self.anchor
        return range(row - reach, row + reach + 1), range(col - reach, col + reach + 1)

    def cells_under(self, rows: range, cols: range) -> tuple[range, range]:
        """All that it may cover while its anchor is among these."""
        down, across = (
            range(anchors.start - offset, anchors.stop - offset + size - 1)
            for anchors, offset, size in zip(
                (rows, cols), self.offset, self.weights.shape, strict=True
            )
        )
        return down, across


class Move(NamedTuple):
    """A place, and the rectangle around the positions that its anchor may take."""

    place: Movable
    rows: range
    cols: range
    radius: float


class Found(NamedTuple):
    millimetres: float
    last_hour: int
    anchor: Cell


def kept(piece: Piece) -> Piece:
    """Without the rest of its chunk."""
    return piece._replace(counts=piece.counts.copy())


def wettest(
    pieces: Iterable[Piece],
    shape: tuple[int, range, range],
    per_mm: int,
    moves: Sequence[Move],
    windows: dict[int, range],
) -> list[list[Found | None]]:
    """By move and duration, the greatest whole mean, or None if every one lacks something.

    `shape` is the hours, rows and columns that were read, and `windows` the hours among them
    that may end a window of each duration.
    """
    length, rows, cols = shape
    rain = None
    for hours, row, col, counts in pieces:
        if rain is None:
            rain = np.full((length, len(rows), len(cols)), missing_mark(counts), counts.dtype)
        top, left = row - rows.start, col - cols.start
        rain[hours, top : top + counts.shape[1], left : left + counts.shape[2]] = counts
    if rain is None:
        return [[None] * len(windows) for _ in moves]
    found = []
    for move in moves:
        down, across = move.place.cells_under(move.rows, move.cols)
        under = rain[:, within(down, rows), within(across, cols)]
        found.append([_best(under, per_mm, move, *each) for each in windows.items()])
    return found


def _best(rain: Counts, per_mm: int, move: Move, hours: int, ends: range) -> Found | None:
    weights = move.place.weights
    is_near = move.place.distances(move.rows, move.cols) <= move.radius
    mean_of, count_of = (_Sliding(kernel, rain.shape[1:]) for kernel in (weights, weights > 0))
    greatest, rivals, gaps, allowed = -np.inf, [], None, is_near
    for last, sums, lacking in _windows(rain, hours, ends):
        if gaps is None or not np.array_equal(gaps, lacking):
            gaps, allowed = lacking, is_near & (count_of(lacking) < 0.5)
        if not allowed.any() or sums.max() / per_mm < greatest - _TIE_MM:
            continue
        means = np.where(allowed, mean_of(sums) / per_mm, -np.inf).ravel()
        greatest = max(greatest, means.max())
        # Only a position that beats all before it can be the first of a tie.
        close = np.flatnonzero(means >= greatest - _TIE_MM)
        leads = np.diff(np.maximum.accumulate(means[close]), prepend=-np.inf) > 0
        rivals += [(means[at], last, at) for at in close[leads].tolist()]
    if not rivals:
        return None
    last, at = next(rival[1:] for rival in rivals if rival[0] >= greatest - _TIE_MM)
    top, left = divmod(at, len(move.cols))
    # Again without the transform, whose rounding would leave a trace of rain in a dry place.
    cells = rain[last + 1 - hours : last + 1, top:, left:][:, : len(weights), : weights.shape[1]]
    depth = cells[:, weights > 0].sum(axis=0, dtype=np.int64) @ weights[weights > 0] / per_mm
    return Found(round(float(depth), 6), last, (move.rows[top], move.cols[left]))


def _windows(
    rain: Counts, hours: int, ends: range
) -> Iterator[tuple[int, NDArray[np.int64], NDArray[np.bool_]]]:
    """Each window's last hour, its cells' sums, and which cells lack an hour of it."""
    sums, lacking = np.zeros(rain.shape[1:], np.int64), np.zeros(rain.shape[1:], np.int32)
    first = ends.start + 1 - hours
    for hour in range(first, ends.stop) if ends else ():
        for sign, changed in ((1, hour), (-1, hour - hours)):
            if changed >= first:
                is_missing = rain[changed] == missing_mark(rain)
                change = np.add if sign > 0 else np.subtract
                change(sums, rain[changed] * ~is_missing, out=sums)
                change(lacking, is_missing, out=lacking)
        if hour in ends:
            yield hour, sums, lacking > 0


class _Sliding:
    """The weighted sum of a field at each position of a kernel that lies wholly within it."""

    def __init__(self, kernel: NDArray[Any], shape: tuple[int, ...]) -> None:
        self.padded = [fft.next_fast_len(size, real=True) for size in shape]
        self.positions = tuple(
            slice(size - own + 1) for size, own in zip(shape, kernel.shape, strict=True)
        )
        self.spectrum = (
            None if kernel.size == 1 else fft.rfft2(kernel.astype(float), self.padded).conj()
        )

    def __call__(self, field: NDArray[Any]) -> NDArray[Any]:
        if self.spectrum is None:
            return field
        spectrum = fft.rfft2(field.astype(float), self.padded) * self.spectrum
        return np.asarray(fft.irfft2(spectrum, self.padded)[self.positions])
