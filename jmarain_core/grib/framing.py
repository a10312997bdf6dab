"""Find the messages in a file, and the sections in a message."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from jmarain_core.errors import GribError, OtherProductError
from jmarain_core.language import say

COPY_AGAIN = say("Copy it from the disc again.")
MAX_BULLETIN_BYTES = 1024  # a WMO bulletin's heading is under a hundred

_START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
_PADDING = b"\x00\xff\x1a \r\n"
_SECTION_0_BYTES = 16
_END = b"7777"


@dataclass(frozen=True)
class Section:
    """One section, addressed as the specification does: its octets count from 1."""

    number: int
    data: memoryview

    def octets(self, first: int, last: int) -> memoryview:
        if last > len(self.data):
            raise GribError(
                say(
                    "section {section} has {size} octets where {needed} are needed. {remedy}",
                    section=self.number,
                    size=len(self.data),
                    needed=last,
                    remedy=COPY_AGAIN,
                )
            )
        return self.data[first - 1 : last]

    def unsigned(self, first: int, last: int | None = None) -> int:
        return int.from_bytes(self.octets(first, last or first))

    def signed(self, first: int, last: int | None = None) -> int:
        """GRIB integers are a sign bit and a magnitude, not two's complement."""
        sign_bit = 1 << (8 * ((last or first) - first + 1) - 1)
        value = self.unsigned(first, last)
        return sign_bit - value if value & sign_bit else value

    def fault(self, octets: str, problem: str, remedy: str = COPY_AGAIN) -> GribError:
        return GribError(
            say(
                "{problem} (section {section}, octet {octets}). {remedy}",
                problem=problem,
                section=self.number,
                octets=octets,
                remedy=remedy,
            )
        )


def starts_like_grib(head: bytes) -> bool:
    return _START.search(head, 0, MAX_BULLETIN_BYTES + 8) is not None


def split_messages(data: bytes) -> Iterator[bytes]:
    """Yield each message, less bulletin headings and padding.

    Broken stretches are yielded too, for `split_sections` to refuse: none is dropped unseen.
    """
    position = 0
    while True:
        found = _START.search(data, position)
        start = found.start() if found else len(data)
        between = data[position:start]
        if len(between.strip(_PADDING)) > MAX_BULLETIN_BYTES or not (found or position):
            yield between
        if not found:
            return
        position = start + int.from_bytes(data[start + 8 : start + _SECTION_0_BYTES])
        if not (start + _SECTION_0_BYTES < position <= len(data)) or not data.endswith(
            _END, start, position
        ):
            following = _START.search(data, start + 4)
            position = following.start() if following else len(data)
        yield data[start:position]


def split_sections(message: bytes) -> list[Section]:
    """Sections 0 to 7 in the order they come, once every length has been checked."""
    _check_envelope(message)
    view = memoryview(message)
    sections = [Section(0, view[:_SECTION_0_BYTES])]
    position, end = _SECTION_0_BYTES, len(message) - len(_END)
    while position < end:
        size = int.from_bytes(view[position : position + 4])
        number = message[position + 4]
        if not 5 <= size <= end - position:
            raise GribError(
                say(
                    "the section at byte {position:,} claims {size:,} bytes, and {left:,} are "
                    "left. {remedy}",
                    position=position,
                    size=size,
                    left=end - position,
                    remedy=COPY_AGAIN,
                )
            )
        if number not in _MAY_FOLLOW[sections[-1].number]:
            raise GribError(
                say(
                    "section {number} follows section {previous} at byte {position:,}. {remedy}",
                    number=number,
                    previous=sections[-1].number,
                    position=position,
                    remedy=COPY_AGAIN,
                )
            )
        sections.append(Section(number, view[position : position + size]))
        position += size
        if len(sections) > _MAX_SECTIONS:
            raise OtherProductError(
                say("it holds thousands of fields, so it is not analysed rainfall.")
            )
    if sections[-1].number != 7:
        raise GribError(
            say(
                "the message ends after section {previous}. {remedy}",
                previous=sections[-1].number,
                remedy=COPY_AGAIN,
            )
        )
    return sections


_MAY_FOLLOW = {0: (1,), 1: (2, 3), 2: (3,), 3: (4,), 4: (5,), 5: (6,), 6: (7,), 7: (2, 3, 4)}
_MAX_SECTIONS = 20_000


def _check_envelope(message: bytes) -> None:
    if not message:
        raise GribError(say("the file is empty. {remedy}", remedy=COPY_AGAIN))
    if not _START.match(message):
        raise GribError(
            say(
                "{size:,} bytes hold no GRIB message. {remedy}",
                size=len(message),
                remedy=COPY_AGAIN,
            )
        )
    if message[7] == 1:
        raise OtherProductError(say("it is GRIB edition 1, and analysed rainfall is edition 2."))
    if len(message) < _SECTION_0_BYTES:
        raise GribError(
            say(
                "the file ends after {size} bytes, in section 0. {remedy}",
                size=len(message),
                remedy=COPY_AGAIN,
            )
        )
    declared = int.from_bytes(message[8:_SECTION_0_BYTES])
    if len(message) < declared:
        raise GribError(
            say(
                "the file ends after {size:,} of {declared:,} bytes. {remedy}",
                size=len(message),
                declared=declared,
                remedy=COPY_AGAIN,
            )
        )
    if len(message) > declared or not message.endswith(_END):
        raise GribError(
            say(
                "the end mark 7777 is not at byte {declared:,}. {remedy}",
                declared=declared,
                remedy=COPY_AGAIN,
            )
        )
