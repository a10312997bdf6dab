"""One file, or one Shapefile's parts, out of a zip."""

import lzma
import shutil
import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from jmarain_core.errors import UsageError
from jmarain_core.language import note
from jmarain_core.tables.notes import listed
from jmarain_core.text import describe_size

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    OSError,
    UnicodeError,
)


def unpack(
    path: Path, limits: dict[str, int], layer: str | None, scratch: Path
) -> tuple[Path, str | None]:
    """Copy out the member that `layer` names, or the only one, and return what is left to choose.

    `limits` gives the largest size for each ending that is wanted, the preferred first.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            members = {_name(member): member for member in archive.infolist()}
            chosen, layer = _member(path, list(members), list(limits), layer)
            ending = chosen.suffix.lower()
            # Under plain names, which cannot leave the folder and which GDAL can open anywhere.
            parts = {
                scratch / f"unpacked{name.suffix.lower()}": member
                for name, member in members.items()
                if str(name.with_suffix("")).lower() == str(chosen.with_suffix("")).lower()
                and name.suffix.lower() in (SHAPEFILE_PARTS if ending == ".shp" else [ending])
            }
            if sum(member.file_size for member in parts.values()) > limits[ending]:
                raise UsageError(
                    f"{path}: {chosen.name} expands to over {describe_size(limits[ending])}, the "
                    "limit. Save the part that you need as a file of its own."
                )
            for target, member in parts.items():
                with archive.open(member) as packed, target.open("wb") as copy:
                    shutil.copyfileobj(packed, copy)
    except ZIP_FAULTS as error:
        raise UsageError(f"{path}: {error}. Unzip it, and give the file inside.") from None
    return scratch / f"unpacked{ending}", layer


def choose(name: str, layers: Sequence[str], layer: str | None, kind: str = "layer") -> str:
    if layer in layers or (layer is None and len(layers) == 1):
        return layer or layers[0]
    fault = f"there are several {kind}s" if layer is None else f"there is no {kind} {layer!r}"
    raise UsageError(f"{name}: {fault}. Choose one with --layer: {listed(layers)}.")


def _member(
    path: Path, names: list[PurePosixPath], endings: list[str], layer: str | None
) -> tuple[PurePosixPath, str | None]:
    usable = [name for name in names if name.suffix.lower() in endings and name.name[:2] != "._"]
    if not usable:
        raise UsageError(f"{path}: no file in it ends in {listed(endings)}. Give one that does.")
    layer = layer and layer.replace("\\", "/")
    if named := [name for name in usable if layer in (str(name), name.name)]:
        usable, layer = named, None
    # 国土数値情報 gives the same shapes in two formats, under one name.
    sets: dict[PurePosixPath, list[PurePosixPath]] = {}
    for name in sorted(usable, key=lambda name: endings.index(name.suffix.lower())):
        sets.setdefault(name.with_suffix(""), []).append(name)
    stems = Counter(stem.name for stem in sets)
    labels = {stem.name if stems[stem.name] == 1 else str(stem): stem for stem in sets}
    meant = [label for label, stem in labels.items() if layer in (str(stem), *stem.parts)]
    if len(meant) == 1 or len(labels) == 1:
        label, layer = (meant[0], None) if meant else (next(iter(labels)), layer)
    else:
        label, layer = choose(str(path), list(labels), layer), None
    chosen, *others = sets[labels[label]]
    if others:
        note(f"{path}: read {chosen}, and not {listed(map(str, others))}. --layer chooses.")
    return chosen, layer


def _name(member: zipfile.ZipInfo) -> PurePosixPath:
    name = member.orig_filename
    if not member.flag_bits & 0x800:  # not marked as UTF-8
        try:
            name = name.encode("cp437").decode()
        except UnicodeDecodeError:
            name = name.encode("cp437").decode("cp932", "replace")
    path = PurePosixPath(name.replace("\\", "/"))
    return path if path.name else PurePosixPath("folder")
