from tests.support.weather import chunk_reads, rain, store

__all__ = ["chunk_reads", "rain", "store"]
