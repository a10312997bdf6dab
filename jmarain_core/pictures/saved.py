"""The former home of `answers.saved.open_result`."""

from jmarain_core.answers.saved import open_result as open_saved

__all__ = ["open_saved"]
