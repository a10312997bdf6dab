"""These have moved to `tables.notes`."""

import logging

from jmarain_core.tables.notes import Unusable, listed

__all__ = ["Unusable", "listed", "note"]

note = logging.getLogger("jmarain").warning
