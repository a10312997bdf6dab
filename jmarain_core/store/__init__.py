"""The Zarr store: its schema, how it is changed safely, and how it is read."""
