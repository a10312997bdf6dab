"""Decoders that share no code with jmarain."""

import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

# In a process of its own: ecCodes' wheel and GDAL's bring libraries that clash.
_ECCODES = """
import sys
import eccodes, numpy
for path in sys.argv[1:]:
    handle = eccodes.codes_new_from_message(open(path, "rb").read())
    shape = eccodes.codes_get(handle, "Nj"), eccodes.codes_get(handle, "Ni")
    mm = eccodes.codes_get_values(handle).reshape(shape)
    numpy.save(path + ".npy", numpy.where(mm == 9999, 65535, numpy.rint(mm * 10)).astype("u2"))
"""


def section_offsets(message):
    offsets, at = {}, 16
    while message[at : at + 4] != b"7777":
        offsets[message[at + 4]] = at
        at += int.from_bytes(message[at : at + 4])
    return offsets


def with_octets(message, section, first, value):
    """A copy with octets from `first` (counted from 1) overwritten."""
    at = (section_offsets(message)[section] if section else 0) + first - 1
    return message[:at] + value + message[at + len(value) :]


def eccodes_tenths(messages):
    """ecCodes lacks template 4.50008, which is 4.8 with 24 more octets."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, str(index))) for index in range(len(messages))]
        for path, message in zip(paths, messages, strict=True):
            at = section_offsets(message)[4]
            message = with_octets(message, 4, 8, (8).to_bytes(2))
            message = with_octets(message, 0, 9, (len(message) - 24).to_bytes(8))
            Path(path).write_bytes(
                message[:at] + (58).to_bytes(4) + message[at + 4 : at + 58] + message[at + 82 :]
            )
        subprocess.run([sys.executable, "-c", _ECCODES, *paths], check=True)
        return [np.load(f"{path}.npy") for path in paths]


def expand_codes(codes, bits, top):
    """The manual's rule, one code at a time."""
    cells, weight = [], 1
    for code in codes:
        if code <= top:
            cells.append(code)
            weight = 1
        else:
            cells += cells[-1:] * (weight * (code - top - 1))
            weight *= 2**bits - 1 - top
    return cells


def disc_maker(shared):
    """The tool that writes a synthetic disc from the real files, and knows its fields."""
    spec = importlib.util.spec_from_file_location("make_disc", shared / "tools/make_disc.py")
    tool = importlib.util.module_from_spec(spec)
    exec(compile(Path(spec.origin).read_bytes(), spec.origin, "exec"), vars(tool))  # leaves no .pyc
    return tool
