"""One module a command. Each imports its heavy packages only when it runs."""

# In the order of --help. Each is the function of its name in <name>.py, with _ for -.
COMMANDS = (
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
