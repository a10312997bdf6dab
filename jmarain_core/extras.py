"""Optional packages, and what to install when one is missing."""

from importlib.util import find_spec

from jmarain_core.errors import JmarainError


def require(extra: str, purpose: str, *modules: str) -> None:
    """Fail before any work is done unless the top-level `modules` can be imported."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise JmarainError(
            f"{purpose} needs {' and '.join(missing)}, from jmarain's '{extra}' extra. "
            f'Install it with `pip install ".[{extra}]"` in the jmarain folder, '
            f"or with `pip install {' '.join(missing)}`."
        )
