"""What looking at source files yields."""

from collections import Counter
from dataclasses import dataclass, field

from jmarain_core.language import joined
from jmarain_core.sources.extents import Extent
from jmarain_core.sources.names import Skip


@dataclass(frozen=True, slots=True)
class Candidate:
    """A file, or one message of it, that should hold the analysis of a step."""

    label: str
    name: str
    extent: Extent
    size: int
    step: int
    by_name: bool  # the step is a standard name's claim, and the file is still unopened
    part: int | None = None  # which message, in a file that joins several
    version: str | None = None  # changes whenever the content does


@dataclass(frozen=True, slots=True)
class Rejection:
    path: str
    cause: str
    name: str = ""
    step: int | None = None  # if it is known which step the file was for

    def __str__(self) -> str:
        return joined([self.path, self.cause], ": ")


@dataclass
class Findings:
    candidates: list[Candidate] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    skipped: Counter[Skip] = field(default_factory=Counter)
