import gzip
import io
import tarfile
import zipfile

import pytest
import xarray as xr

from jmarain_core.sources import extents
from tests.support.archives import imaged, tarred, zipped
from tests.support.stores import (
    HALF_HOUR,
    T0,
    WEEK,
    as_lists,
    contents,
    ingest,
    message,
    patch_for,
    snapshot,
    standard_name,
)

PATCHES = {time: patch_for(n) for n, time in enumerate([T0, T0 + HALF_HOUR, T0 + 2 * HALF_HOUR])}
(NAME, NAME_2, _), (DATA, DATA_2, DATA_3) = zip(
    *((standard_name(time), message(time, patch)) for time, patch in PATCHES.items()), strict=True
)
FILES = {
    f"DATA/{NAME}": DATA,
    f"DATA/{NAME_2}.gz": gzip.compress(DATA_2),
    "DATA/表示.bin": DATA_3,  # in CP932, 表 ends with the byte of a backslash
    "DOC/Readme.txt": b"read me",
}


def cp932_zip(files):
    """As Japanese Windows writes it: the name's bytes are CP932, and nothing says so."""
    return zipped({name.replace("表示", "@@@@"): data for name, data in files.items()}).replace(
        b"@@@@", "表示".encode("cp932")
    )


PACKERS = {
    "zip": lambda files, _: zipped(files),
    "stored zip": lambda files, _: zipped(files, zipfile.ZIP_STORED),
    "lzma zip": lambda files, _: zipped(files, zipfile.ZIP_LZMA),
    "cp932 zip": lambda files, _: cp932_zip(files),
    "tar": lambda files, _: tarred(files),
    "tar.gz": lambda files, _: tarred(files, "gz"),
    "tar.bz2": lambda files, _: tarred(files, "bz2"),
    "tar.xz": lambda files, _: tarred(files, "xz"),
    "joliet": lambda files, folder: imaged(files, folder, "-J"),
    "udf": lambda files, folder: imaged(files, folder, "-udf"),
    "rock ridge": lambda files, folder: imaged(files, folder, "-R"),
    "8.3": lambda files, folder: imaged(files, folder),
    "iso.gz": lambda files, folder: gzip.compress(imaged(files, folder, "-J")),
    "iso in zip": lambda files, folder: zipped({"a.iso": imaged(files, folder, "-J")}),
    "zip in tar": lambda files, _: tarred({"empty.zip": zipped({}), "a.zip": zipped(files)}),
    "three deep": lambda files, _: tarred({"b": zipped({"a.tgz": tarred(files, "gz")})}, "gz"),
}


def as_source(tmp_path, data, name="disc.zip"):
    (tmp_path / "in").mkdir(exist_ok=True)
    (tmp_path / "in" / name).write_bytes(data)
    return tmp_path / "in"


@pytest.mark.parametrize("kind", PACKERS)
def test_archives_are_read_where_they_lie(tmp_path, store, kind):
    source = as_source(tmp_path, PACKERS[kind](FILES, tmp_path / "tree"), "ディスク")
    before = snapshot(source)
    report = ingest(source, store)
    assert (report["rejected_files"], report["skipped_by_kind"]) == ([], {"disc_documents": 1})
    assert contents(store) == as_lists(PATCHES)
    assert kind == "8.3" or xr.open_zarr(store).source_name.values[-1] == "表示.bin"
    assert snapshot(source) == before
    assert ingest(source, store)["unchanged"] == 3


def test_the_preliminary_edition_is_known_by_a_name_that_joliet_has_cut(tmp_path, store):
    preliminary = standard_name(T0 - HALF_HOUR).replace("_ANAL", "_Aper10min_ANAL")
    files = FILES | {preliminary: message(T0 - HALF_HOUR, [[1]])}
    report = ingest(as_source(tmp_path, imaged(files, tmp_path / "tree", "-J")), store)
    assert (report["ingested"], report["skipped_by_kind"]["preliminary"]) == (3, 1)


@pytest.mark.parametrize("kind", ["zip", "tar", "tar.gz", "joliet"])
def test_an_archive_is_not_read_again_for_each_slab(tmp_path, store, monkeypatch, kind):
    padding = bytes(range(256)) * 2 + b"\0" * 100_000
    times = [T0 + week * WEEK for week in range(8)]
    files = {standard_name(time): message(time, [[1]]) + padding for time in times}
    packed = zipped(files, 0) if kind == "zip" else PACKERS[kind](files, tmp_path / "tree")
    sizes = []

    class Counting(io.FileIO):
        def read(self, size=-1):
            sizes.append(len(data := super().read(size)))
            return data

    monkeypatch.setattr(extents, "open", Counting, raising=False)
    assert ingest(as_source(tmp_path, packed), store)["ingested"] == 8
    assert 0 < sum(sizes) <= 3 * len(packed)


def corrupt(data, needle, offset=0):
    at = data.index(needle) + offset
    return data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :]


TWO = {NAME: DATA, NAME_2: DATA_2}
LONG_TGZ = tarred({NAME: DATA, "filler": bytes(range(251)) * 4000, NAME_2: DATA_2}, "gz")


@pytest.mark.parametrize(
    ("data", "kept", "cause"),
    [
        (zipped(TWO)[:-30], 0, "damaged or cut short"),
        (corrupt(zipped(TWO, zipfile.ZIP_STORED), DATA_2, 170), 1, "Bad CRC-32"),
        (tarred(TWO)[:1700], 1, "ends after|cut short"),
        (tarred(TWO)[:1024], 1, "cut short"),
        (corrupt(tarred(TWO), NAME_2.encode()), 1, "no header or end mark"),
        (LONG_TGZ[: len(LONG_TGZ) // 2], 1, "damaged or cut short"),
        (b"\0" * 32769 + b"CD001" + b"\0" * 9000, 0, "disc image is damaged"),
        (b"\0" * 32769 + b"BEA01" + b"\0" * 9000, 0, "Mount it"),
        (zipped({"1": zipped({"2": zipped({"3": zipped(TWO)})})}), 0, "nested beyond the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_archive_gives_what_it_can_and_is_reported(tmp_path, store, data, kept, cause):
    report = ingest(as_source(tmp_path, data), store)
    assert report["ingested"] == kept
    assert "disc.zip" in report["rejected_files"][0]["path"]
    assert any(part in report["rejected_files"][0]["cause"] for part in cause.split("|"))


def test_a_compressed_tar_whose_checksum_is_wrong_gives_nothing(tmp_path, store):
    stored = gzip.compress(tarred({"filler": bytes(100_000), **TWO}), compresslevel=0)
    report = ingest(as_source(tmp_path, corrupt(stored, DATA_2, 210)), store)
    assert report["ingested"] == 0
    assert "CRC" in report["rejected_files"][-1]["cause"]


@pytest.mark.parametrize("flag", ["-J", "-R"])
def test_an_image_that_is_cut_short_gives_the_files_before_the_cut(tmp_path, store, flag):
    image = imaged(TWO, tmp_path / "tree", flag)
    cut = max(image.index(DATA), image.index(DATA_2)) + 100
    report = ingest(as_source(tmp_path, image[:cut], "disc.iso"), store)
    assert (report["ingested"], report["rejected"]) == (1, 1)


def test_an_encrypted_member_is_named(tmp_path, store):
    data = bytearray(zipped({NAME: DATA}))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    (rejected,) = ingest(as_source(tmp_path, bytes(data)), store)["rejected_files"]
    assert rejected["path"].endswith(f"disc.zip!{NAME}")
    assert "encrypted" in rejected["cause"]


def test_the_limits_on_size_and_expansion(tmp_path, store):
    zeros = gzip.compress(bytes(2**24))
    huge_member = tarfile.TarInfo("huge.iso")
    huge_member.size = 2**36
    source = as_source(tmp_path, gzip.compress(DATA) + zeros * 17, f"{NAME}.gz")
    as_source(tmp_path, gzip.compress(huge_member.tobuf(tarfile.GNU_FORMAT)) + zeros, "bomb.tgz")
    with open(source / NAME_2, "wb") as sparse:
        sparse.truncate(2**28 + 1)
    causes = sorted(file["cause"] for file in ingest(source, store)["rejected_files"])
    assert [cause[:44] for cause in causes] == [
        "it expands beyond the limit of 256 MiB for o",
        "it expands beyond the limit of 500 times its",
        "its 268,435,457 bytes are over the limit of ",
    ]


@pytest.mark.parametrize("name", [standard_name(T0), "{}.bin"])
def test_a_zip_bomb_is_refused_from_its_directory(tmp_path, store, name):
    """The members only claim their size, so any that was read would be called damaged."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for index in range(100):
            archive.writestr(f"{index}/{name}", bytes(2000))
            archive.filelist[-1].file_size = 200 * 2**20
    for data in (buffer.getvalue(), tarred({"inner.zip": buffer.getvalue()})):
        (rejected,) = ingest(as_source(tmp_path, data), store)["rejected_files"]
        assert "expands beyond the limit of 500 times" in rejected["cause"]


def test_small_bombs_in_an_archive_are_not_expanded_to_the_limit(tmp_path, store):
    bomb = gzip.compress(bytes(2**23))[:-8]  # whose end, if it were reached, would be called cut
    files = {f"{standard_name(T0 + n * HALF_HOUR)}.gz": bomb for n in range(3)}
    rejected = ingest(as_source(tmp_path, tarred(files)), store)["rejected_files"]
    assert ["expands to over 4 MiB" in file["cause"] for file in rejected] == [True] * 3
