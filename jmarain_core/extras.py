"""Optional packages, and what to install when one is missing."""

from functools import reduce
from importlib.util import find_spec

from jmarain_core.errors import JmarainError
from jmarain_core.language import say


def require(extra: str, purpose: str, *modules: str) -> None:
    """Fail before any work is done unless the top-level `modules` can be imported."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise JmarainError(
            say(
                "{purpose} needs {modules}, from jmarain's '{extra}' extra. Install it with "
                '`pip install ".[{extra}]"` in the jmarain folder, or with `pip install '
                "{packages}`.",
                purpose=purpose,
                modules=reduce(
                    lambda one, other: say("{one} and {other}", one=one, other=other), missing
                ),
                extra=extra,
                packages=" ".join(missing),
            )
        )
