"""Maps, animations and hyetographs. Only drawing one imports matplotlib."""

from jmarain_core.pictures.files import (
    PICTURE_SUFFIXES,
    check_hyetograph,
    save_hyetograph,
    save_preview,
)

__all__ = ["PICTURE_SUFFIXES", "check_hyetograph", "save_hyetograph", "save_preview"]
