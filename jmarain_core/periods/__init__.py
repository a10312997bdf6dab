"""Times as people type them, and JST days, months and years."""
