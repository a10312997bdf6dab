"""One module a command. Each imports its heavy packages only when it runs."""

from importlib.util import find_spec

# In the order of --help. Each is the function of its name in <name>.py.
_PLANNED = (
    "demo",
    "inspect",
    "ingest",
    "status",
    "verify",
    "serve",
    "point",
    "basin",
    "total",
    "maxima",
    "storms",
    "climatology",
    "events",
    "depth-area",
    "transpose",
    "frequency",
    "design",
    "compare",
    "export",
    "plot",
    "view",
)
COMMANDS = tuple(name for name in _PLANNED if find_spec(f"{__name__}.{name.replace('-', '_')}"))
