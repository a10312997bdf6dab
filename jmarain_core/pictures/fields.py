"""The former home of `fields.reading`."""

from jmarain_core.fields.reading import THREADS, Fields, Tenths, in_threads, open_fields

__all__ = ["THREADS", "Fields", "Tenths", "in_threads", "open_fields"]
