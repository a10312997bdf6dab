"""The members of zips, tars and disc images, in the order they are stored."""

import tarfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from jmarain_core.errors import JmarainError
from jmarain_core.language import say
from jmarain_core.sources.extents import ZipMember
from jmarain_core.sources.limits import RefusedError
from jmarain_core.sources.names import decode_name, without_version

_UTF8_NAME, _ENCRYPTED = 0x800, 0x1
_LOCKED = say("it is encrypted. Unpack the zip with its password.")
_CUT_IMAGE = say("the image is cut short. Copy it from the disc again.")


@dataclass(frozen=True)
class Member:
    """Either `offset` and `stored_size` place it in the archive, or `stream` gives it, once."""

    path: str
    size: int
    offset: int = 0
    stored_size: int = 0
    zipped: ZipMember | None = None
    stream: IO[bytes] | None = None
    refusal: str | None = None


def zip_members(stream: IO[bytes]) -> Iterator[Member]:
    try:
        archive = zipfile.ZipFile(stream)
    except (NotImplementedError, ValueError) as error:
        raise zipfile.BadZipFile(error) from error
    infos = sorted(archive.infolist(), key=lambda info: info.header_offset)
    ends = [*(info.header_offset for info in infos), archive.start_dir][1:]
    for info, end in zip(infos, ends, strict=True):
        name = info.orig_filename
        if not info.flag_bits & _UTF8_NAME:
            name = decode_name(name.encode("cp437"))
        if not name.endswith(("/", "\\")):
            locked = info.flag_bits & _ENCRYPTED
            yield Member(
                name.replace("\\", "/"),
                info.file_size,
                info.header_offset,
                max(end - info.header_offset, 0),
                ZipMember(info.compress_type, info.compress_size, info.file_size, info.CRC),
                refusal=_LOCKED if locked else None,
            )


def tar_members(stream: IO[bytes], *, seekable: bool) -> Iterator[Member]:
    with tarfile.open(fileobj=stream, mode="r:" if seekable else "r|", encoding="utf-8") as archive:
        while info := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # they would pile up
            if not info.isreg():
                continue
            if seekable and not info.issparse():
                yield Member(info.name, info.size, info.offset_data, info.size)
            else:
                yield Member(
                    info.name, info.size, info.offset_data, stream=archive.extractfile(info)
                )
        # tarfile takes a damaged header for the end, and would drop all that follows.
        if not _ends_cleanly(archive):
            raise tarfile.ReadError(say("no header or end mark at byte {at:,}", at=archive.offset))


def _ends_cleanly(archive: Any) -> bool:
    rest = archive.fileobj.read(2**20)  # for a compressed stream, this reaches its checksum
    return bool(rest) and not rest.strip(b"\0")


def iso_members(stream: IO[bytes]) -> Iterator[Member]:
    stream.seek(32769)
    if stream.read(5) != b"CD001":
        raise RefusedError(
            say("it is a UDF image with no ISO 9660 part. Mount it, and ingest that.")
        )
    try:
        members = list(_read_image(stream))
    except (OSError, RefusedError, JmarainError):
        raise
    except Exception as error:  # pycdlib meets a damaged image with errors of any type
        raise RefusedError(
            say(
                "the disc image is damaged or cut short: {cause}. Copy it from the disc again.",
                cause=error,
            )
        ) from error
    yield from sorted(members, key=lambda member: member.offset)


def _read_image(stream: IO[bytes]) -> Iterator[Member]:
    from pycdlib import PyCdlib

    image: Any = PyCdlib()
    image.open_fp(stream)
    # Whole names first: Joliet cuts JMA's 69 characters to 64, and ISO 9660 to 8.3 or 30.
    trees = {"udf_path": image.has_udf(), "rr_path": image.has_rock_ridge()}
    trees |= {"joliet_path": image.has_joliet(), "iso_path": True}
    tree = next(name for name, present in trees.items() if present)
    # By record, not by path as image.walk() would have it: cut names need not be unique.
    folders, visited = [("", image.get_record(**{tree: "/"}))], set()
    while folders:
        folder, directory = folders.pop()
        for name, record in _children(directory, tree):
            path = folder + without_version(name)
            if record.is_dir():
                if record.extent_location() not in visited:
                    visited.add(record.extent_location())
                    folders.append((f"{path}/", record))
            elif not record.is_symlink():
                size = record.get_data_length()  # negative where pycdlib finds the image cut
                offset = record.inode.extent_location() * image.logical_block_size if size else 0
                yield Member(path, size, offset, size, refusal=_CUT_IMAGE if size < 0 else None)


def _children(directory: Any, tree: str) -> Iterator[tuple[str, Any]]:
    if tree == "udf_path":
        for entry in directory.fi_descs.values():
            if entry.file_entry and not entry.is_parent():
                yield entry.fi.decode(entry.encoding), entry.file_entry
        return
    for record in directory.children:
        if not (record.is_dot() or record.is_dotdot()):
            raw = record.rock_ridge.name() if tree == "rr_path" else record.file_identifier()
            is_joliet = tree == "joliet_path"
            yield raw.decode("utf-16-be", "replace") if is_joliet else decode_name(raw), record
