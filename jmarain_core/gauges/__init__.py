"""Rain gauges: their annual tables, JMA's downloads, and the store against them."""
