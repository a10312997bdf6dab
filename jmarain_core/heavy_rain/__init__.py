"""Heavy rain wherever it fell: events, depth and area, and storms moved over a place."""
