"""The errors jmarain raises on purpose. Each message names the thing, the cause and the remedy."""


class JmarainError(Exception):
    """Something the user can put right. The command line prints it without a traceback."""


class UsageError(JmarainError, ValueError):
    """An argument or setting that cannot work."""


class GribError(JmarainError, ValueError):
    """Bytes that are not a sound GRIB2 message of analysed rainfall."""


class OtherProductError(GribError):
    """A GRIB message of another product."""


class SourceError(JmarainError):
    """A source that cannot be found or read, or that holds nothing to ingest."""


class StoreError(JmarainError):
    """A store that cannot be read or written as it stands."""


class ClusterError(JmarainError):
    """A dask cluster or Prefect server that cannot do the job."""


class TransientError(JmarainError):
    """An I/O fault that may pass. Flows retry these, and nothing else."""


class StoreIOError(StoreError, TransientError):
    pass


class SourceIOError(SourceError, TransientError):
    pass
