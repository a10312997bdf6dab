"""GRIB2 as JMA writes it for analysed rainfall: bytes -> header and runs -> field. No I/O."""

from jmarain_core.grib.encoder import encode_message
from jmarain_core.grib.message import Message, read_messages

__all__ = ["Message", "encode_message", "read_messages"]
