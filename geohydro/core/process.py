"""Settings for a process that is all ours: the command's, and its helper's. Make them before any library loads."""

import ctypes
import gc
import os
import platform
import sys

#: The parameters of glibc's mallopt, and their values in bytes.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_MALLOC_BYTES = {_TRIM_THRESHOLD: 128 << 20, _TOP_PAD: 64 << 20, _MMAP_THRESHOLD: 32 << 20}


def tune_process(*, has_memory_to_spare: bool = True) -> None:
    # The libraries make a million lasting objects as they load. Looking for cycles among them takes as long as a
    # small study does.
    gc.set_threshold(200_000)
    # A thread that comes back from a kernel waits this long if another is busy in Python.
    sys.setswitchinterval(0.0005)
    # Our own threads keep the cores busy. Those of the linear algebra would only spin beside them.
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # Otherwise numpy's passing arrays go back to the system, and each of their pages must be fetched and cleared anew.
    if has_memory_to_spare and platform.libc_ver()[0] == "glibc":
        for parameter, size in _MALLOC_BYTES.items():
            ctypes.CDLL(None).mallopt(parameter, size)
