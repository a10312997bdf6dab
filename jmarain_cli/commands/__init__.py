"""One module a command. Each imports its heavy packages only when it runs."""

# In the order of --help. Each is the function of its name in <name>.py.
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
    "frequency",
    "design",
    "export",
    "plot",
    "view",
)
