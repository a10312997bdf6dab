"""Folders, archives, disc images and URLs -> the analyses found in them, and their bytes."""

from jmarain_core.sources.single import read_analyses, read_analysis

__all__ = ["read_analyses", "read_analysis"]
