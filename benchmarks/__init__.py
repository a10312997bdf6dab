"""Measure jmarain beside its peers: `python -m benchmarks`."""
