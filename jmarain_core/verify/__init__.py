"""Check a store against its own records, and against its sources."""
