"""Prefect flows over jmarain_core, each in a module of its name: ingest, verify, summarize."""

import os

# Prefect reads these as it is imported, and sends usage analytics unless told not to.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
