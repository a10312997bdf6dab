"""One file, or one Shapefile's parts, out of a zip."""

import lzma
import shutil
import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from jmarain_core.errors import UsageError, describe_error
from jmarain_core.language import joined, note, say
from jmarain_core.tables.notes import about, listed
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
                    say(
                        "{path}: {member} expands to over {size}, the limit. "
                        "Save the part that you need as a file of its own.",
                        path=path,
                        member=chosen.name,
                        size=describe_size(limits[ending]),
                    )
                )
            for target, member in parts.items():
                with archive.open(member) as packed, target.open("wb") as copy:
                    shutil.copyfileobj(packed, copy)
    except ZIP_FAULTS as error:
        raise UsageError(
            say(
                "{path}: {error}. Unzip it, and give the file inside.",
                path=path,
                error=describe_error(error),
            )
        ) from None
    return scratch / f"unpacked{ending}", layer


def choose(name: str, layers: Sequence[str], layer: str | None, *, of_sheets: bool = False) -> str:
    if layer in layers or (layer is None and len(layers) == 1):
        return layer or layers[0]
    if layer is None and of_sheets:
        fault = say("there are several sheets.")
    elif layer is None:
        fault = say("there are several layers.")
    elif of_sheets:
        fault = say("there is no sheet {layer!r}.", layer=layer)
    else:
        fault = say("there is no layer {layer!r}.", layer=layer)
    remedy = say("Choose one with --layer: {layers}.", layers=listed(layers))
    raise UsageError(about(name, joined([fault, remedy])))


def _member(
    path: Path, names: list[PurePosixPath], endings: list[str], layer: str | None
) -> tuple[PurePosixPath, str | None]:
    usable = [name for name in names if name.suffix.lower() in endings and name.name[:2] != "._"]
    if not usable:
        raise UsageError(
            say(
                "{path}: no file in it ends in {endings}. Give one that does.",
                path=path,
                endings=listed(endings),
            )
        )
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
        note(
            say(
                "{path}: read {chosen}, and not {others}. --layer chooses.",
                path=path,
                chosen=chosen,
                others=listed(map(str, others)),
            )
        )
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
