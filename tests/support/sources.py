"""Read a source as an ingest does, but with no store, which is far quicker."""

from contextlib import closing

from jmarain_core.ingest.selection import ALL_STEPS
from jmarain_core.sources.discovery import discover
from jmarain_core.sources.extents import SPOOL, Spool
from jmarain_core.sources.loading import load
from jmarain_core.sources.seen import SeenFiles


def found(source):
    """The digest of each analysis by its file's name, and the rejections."""
    with closing(Spool()) as spool:
        findings = discover([str(source)], ALL_STEPS, spool, SeenFiles(None))
        files = list(findings.candidates)
        extents = [file.extent for file in files if file.extent.origin == SPOOL]
        spooled = {extent: spool.open(extent).read() for extent in extents}
        analyses = load(files, spooled, findings, lambda: None)
        return {analysis.source.name: analysis.sha256 for analysis in analyses}, findings.rejections
