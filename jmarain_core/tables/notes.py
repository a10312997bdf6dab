"""What the user is told: how a file was understood, and what in it cannot be used."""

import logging
from collections.abc import Iterable

from jmarain_core.errors import UsageError

note = logging.getLogger("jmarain").warning

_LISTED, _LISTED_WHEN_SKIPPED, _SOUGHT = 10, 100, 1000


class Unusable:
    """Gathers the faults of a file's rows or features, to refuse it or to leave them out."""

    def __init__(self, skip: bool) -> None:
        self.skip = skip
        self.faults: list[str] = []
        self.count = 0

    def add(self, fault: str) -> None:
        self.count += 1
        if self.count <= (_LISTED_WHEN_SKIPPED if self.skip else _LISTED):
            self.faults.append(fault)
        elif self.count > _SOUGHT and not self.skip:
            raise UsageError("\n".join([*self.faults, f"And over {_SOUGHT - _LISTED} more."]))

    def settle(self, usable: int) -> None:
        if not self.count:
            return
        more = self.count - len(self.faults)
        lines = self.faults + [f"And {more} more."] * (more > 0)
        if not usable:
            raise UsageError("\n".join(lines))
        if not self.skip:
            remedy = (
                f"--skip-unusable leaves out what cannot be used, and takes the other {usable}."
            )
            raise UsageError("\n".join([*lines, remedy]))
        note("\n".join([f"Left out {self.count} of {self.count + usable}, as unusable:", *lines]))


def listed(names: Iterable[str], most: int = 30) -> str:
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more or "none"


def distinct(names: Iterable[str]) -> list[str]:
    """Number the repeats of a name, "A (2)", so that each place can be selected."""
    taken: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for name in names:
        unique = name
        while unique in taken:
            repeats[name] = repeats.get(name, 1) + 1
            unique = f"{name} ({repeats[name]})"
        taken[unique] = None
    return list(taken)
