"""What the user is told: how a file was understood, and what in it cannot be used."""

from collections.abc import Callable, Iterable, Sequence

from jmarain_core.errors import UsageError
from jmarain_core.language import Message, joined, note, say, say_as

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
            more = say("And over {count} more.", count=_SOUGHT - _LISTED)
            raise UsageError(joined([*self.faults, more], "\n"))

    def settle(self, usable: int) -> None:
        if not self.count:
            return
        more = self.count - len(self.faults)
        lines = self.faults + [say("And {count} more.", count=more)] * (more > 0)
        if not usable:
            raise UsageError(joined(lines, "\n"))
        if not self.skip:
            remedy = say(
                "--skip-unusable leaves out what cannot be used, and takes the other {count}.",
                count=usable,
            )
            raise UsageError(joined([*lines, remedy], "\n"))
        heading = say(
            "Left out {count} of {total}, as unusable:", count=self.count, total=self.count + usable
        )
        note(joined([heading, *lines], "\n"))


def about(subject: str, message: str | BaseException) -> Message:
    """A message after the name of the file, row or place that it concerns."""
    return say("{subject}: {message}", subject=subject, message=message)


def note_passed_over(lines: Sequence[int], worded: Callable[[int], Message]) -> None:
    """A note for each of the first few."""
    for line in lines[:_LISTED]:
        note(worded(line))
    if len(lines) > _LISTED:
        note(say("And {count} more.", count=len(lines) - _LISTED))


def listed(names: Iterable[str], most: int = 30) -> Message:
    every = list(names)
    shown = joined(every[:most], ", ")
    if len(every) > most:
        return say("{names} and {count} more", names=shown, count=len(every) - most)
    return shown or say_as("an empty list", "none")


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
