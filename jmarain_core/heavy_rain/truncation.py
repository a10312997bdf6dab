"""Tells the user of a command how many rows unknown rain may have cut short."""

import xarray as xr

from jmarain_core.language import say


class Truncation:
    def __init__(self) -> None:
        self.truncated = self.rows = 0

    def add(self, piece: xr.Dataset) -> None:
        self.truncated += int((piece["truncated"] == 1).sum())
        self.rows += piece["truncated"].size

    def notes(self) -> list[str]:
        warning = say(
            "Truncated rows: {truncated:,} of {rows:,}. Their rain adjoins missing data, or the "
            "edge of the period or box, so it may have been greater.",
            truncated=self.truncated,
            rows=self.rows,
        )
        return [warning] if self.truncated else []
