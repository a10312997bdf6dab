"""When a file last changed. Unlike its date, this is not something that a copy can put back."""

import os
import sys

if sys.platform == "win32":
    import _winapi
    import ctypes
    from contextlib import suppress

    _READ_ATTRIBUTES, _SHARE_ALL, _BASIC_INFO = 0x80, 0x7, 0
    _information_of = ctypes.WinDLL("kernel32").GetFileInformationByHandleEx

    def changed_at(path: str, status: os.stat_result) -> int:
        """Python's st_ctime is the time of creation here, though NTFS keeps a change time too."""
        with suppress(OSError):
            handle = _winapi.CreateFile(
                path, _READ_ATTRIBUTES, _SHARE_ALL, 0, _winapi.OPEN_EXISTING, 0, 0
            )
            try:
                info = (ctypes.c_int64 * 5)()  # created, read, written, changed, attributes
                if _information_of(ctypes.c_void_p(handle), _BASIC_INFO, info, ctypes.sizeof(info)):
                    return int(info[3]) or status.st_ctime_ns  # FAT and discs have none
            finally:
                _winapi.CloseHandle(handle)
        return status.st_ctime_ns

else:

    def changed_at(path: str, status: os.stat_result) -> int:
        return status.st_ctime_ns
