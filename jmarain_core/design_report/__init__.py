"""What `jmarain design` writes: a page to attach to a report, and its tables as CSV."""
