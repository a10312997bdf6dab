"""What a file's name says about it. Where it says nothing sure, content decides."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from enum import StrEnum

from jmarain_core.language import say


class Skip(StrEnum):
    """Kinds of file that are passed over. The values are keys in JSON reports."""

    DISC_DOCUMENTS = "disc_documents"
    BY_PRODUCTS = "by_products"
    SYSTEM_FILES = "system_files"
    OTHER_PRODUCTS = "other_products"
    PRELIMINARY = "preliminary"
    TEST_PRODUCTS = "test_products"
    RAP = "rap"
    UNSUPPORTED_ARCHIVES = "unsupported_archives"
    OUTSIDE_PERIOD = "outside_period"
    ARRIVING = "still_arriving"
    NOT_GRIB = "not_grib"


SKIP_MEANINGS = {
    Skip.DISC_DOCUMENTS: say("the disc's documents and programs"),
    Skip.BY_PRODUCTS: say("by-products of other decoders (_int.bin, .nc, .tif)"),
    Skip.SYSTEM_FILES: say("system files (._*, .DS_Store, Thumbs.db)"),
    Skip.OTHER_PRODUCTS: say("other JMA or GRIB products"),
    Skip.PRELIMINARY: say("速報版, the preliminary 10-minute edition"),
    Skip.TEST_PRODUCTS: say("test products (production status 1)"),
    Skip.RAP: say(
        "RAP, JMA's format for the coarser analyses of 1988-2005, which jmarain cannot read"
    ),
    Skip.UNSUPPORTED_ARCHIVES: say("7z, RAR, LZH or zstd archives, which must be unpacked first"),
    Skip.OUTSIDE_PERIOD: say("analyses outside the period asked for"),
    Skip.ARRIVING: say("files that are still being copied or downloaded"),
    Skip.NOT_GRIB: say("not GRIB"),
}

_STANDARD = re.compile(
    r"z__?c_rjtd_(\d{14})_srf_gpv_ggis1km_prr60lv_anal_grib2\.bin(\.gz|\.bz2|\.xz)?", re.ASCII
)
_COMPRESSED = r"(\.gz|\.bz2|\.xz)?$"
_BY_NAME = {
    Skip.SYSTEM_FILES: re.compile(r"^\._|^(\.ds_store|thumbs\.db|desktop\.ini)$"),
    Skip.BY_PRODUCTS: re.compile(r"(_int\.bin|\.nc4?|\.tiff?)" + _COMPRESSED),
    Skip.PRELIMINARY: re.compile(r"prr60lv_aper10min_anal"),
    Skip.RAP: re.compile(r"\.rap" + _COMPRESSED),
    Skip.NOT_GRIB: re.compile(r"\.(docx|xlsx|xlsm|pptx|npz|kmz)$"),  # zips, but not archives
}
# What a file is called until all of it has come.
_TEMPORARY = re.compile(
    r"""
    ^\..+\.[a-z0-9]{6}$                 # rsync
    | ^\..+\.~[0-9a-f]+$                # Nextcloud, ownCloud
    | \.[a-z0-9]{2,4}\.(?!(19|20)\d{6})[0-9a-f]{8}$     # aws s3 and boto3, but not a date
    | ^\.(pending-\d+-|getxfer\.|~?tmp[._-])
    | ^(\.in\.|\.pureftpd-|\.azdownload-|\.goutputstream-|\.unison\.|\.syncthing\.|~syncthing~)
    | \.(~?tmp~?|ffs_tmp|temp|part|partial|rsync-partial)$
    | \.(filepart|part\.minio|gstmp|_copying_|incomplete|inprogress|uploading|downloading)$
    | \.((cr|op|fdm)?download|crswap|!qb|!ut|!sync|bts|bc!)$
    """,
    re.VERBOSE,
)
_WAITING_ROOMS = {".rsync-partial", ".~tmp~"}  # rsync's, in which a file has its own name
_DISC_FOLDERS = {"doc", "rav_grib", "sample_c"}
_ARCHIVE = re.compile(r"\.(iso|zip|tar|tgz|tbz2?|txz)" + _COMPRESSED)
_GRIB = re.compile(r"(^z__?c_.*\.bin|grib2.*\.bin|\.gri?b2?)" + _COMPRESSED)
_OTHER_PRODUCT = re.compile(r"z__?c_[a-z]{4}_\d{14}_(?!.*prr60lv_anal)\w+_gpv_")


def without_version(name: str) -> str:
    """ISO 9660 appends `;1` to every name."""
    return re.sub(r";\d+$", "", name)


def time_in_name(name: str) -> datetime | None:
    """The time in a standard name, if it is one and its digits are a date."""
    if match := _STANDARD.fullmatch(name.lower()):
        digits = match[1]
        try:
            rest = (int(digits[at : at + 2]) for at in range(4, 14, 2))
            return datetime(int(digits[:4]), *rest).replace(tzinfo=UTC)  # type: ignore[arg-type]
        except ValueError:
            pass
    return None


def skip_by_name(path: Sequence[str]) -> Skip | None:
    """Why a file without a standard name need not be opened. `path` starts at the source."""
    *folders, name = (part.lower() for part in path)
    for kind, pattern in _BY_NAME.items():
        if pattern.search(name):
            return kind
    # A user's own "doc" folder may well hold discs.
    nearest = next((part for part in reversed(folders) if part in {*_DISC_FOLDERS, "data"}), None)
    if nearest in _DISC_FOLDERS and not _ARCHIVE.search(name):
        return Skip.DISC_DOCUMENTS
    return None


def is_temporary(path: Sequence[str]) -> bool:
    """Whether a copy, sync or download tool, or a browser, may still be writing this file."""
    *folders, name = (part.lower() for part in path)
    is_waiting = bool(folders) and folders[-1] in (*_WAITING_ROOMS, f"{name}.download")  # Safari
    return is_waiting or _TEMPORARY.search(name) is not None


def promises_data(name: str) -> bool:
    """Whether a file of this name that holds no analysis is a broken one rather than a stranger."""
    return bool(_GRIB.search(name.lower()) or _ARCHIVE.search(name.lower()))


def names_other_product(name: str) -> bool:
    return _OTHER_PRODUCT.match(name.lower()) is not None


def decode_name(raw: bytes) -> str:
    """Archives made on Japanese Windows hold CP932 names, unmarked."""
    for encoding in ("utf-8", "cp932"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            pass
    return raw.decode("ascii", "backslashreplace")


def printable(text: str) -> str:
    """A name that any log or JSON file can take, and that cannot steer a terminal."""
    if text.isprintable():
        return text
    text = decode_name(text.encode("utf-8", "surrogateescape" if _escaped(text) else "replace"))
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: f"\\x{ord(match[0]):02x}", text)


def _escaped(text: str) -> bool:
    return not re.search("[\ud800-\udc7f\udd00-\udfff]", text)
