"""Questions put to the store: lazy xarray in and out."""
