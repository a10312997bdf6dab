"""Pack {name: bytes} as users do."""

import io
import shutil
import subprocess
import tarfile
import zipfile

import pytest


def zipped(files, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files, compression=""):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=f"w:{compression}") as archive:
        for name, data in files.items():
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def imaged(files, folder, *flags):
    """By genisoimage, which shares nothing with the library that reads it."""
    if not shutil.which("genisoimage"):
        pytest.skip("needs genisoimage on the PATH")
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    command = ["genisoimage", "-quiet", "-input-charset", "utf-8", *flags, folder]
    return subprocess.run(command, capture_output=True, check=True).stdout
