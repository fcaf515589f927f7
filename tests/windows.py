"""The tests that cannot run on Windows, or under Wine, and why. A key is any part of a test's id."""

import ctypes
import sys

UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
NOT_INSTALLED = "R, LibreOffice, Chromium and the other programs of .ci/system-tools are not installed under Wine"

_SIGNAL = "Windows cannot send this signal to one process"
_LINK = "a symbolic link needs a privilege on Windows, and Wine 8 makes none"
NOT_ON_WINDOWS = {
    "test_uploads_and_the_worker_go_however_it_ends[SIG": _SIGNAL,
    "test_ctrl_c_": _SIGNAL,
    "-o link.csv": _LINK,
    "[link to Client X]": _LINK,
}

_DASK = "dask never finishes setting its clock by Wine's"
NOT_UNDER_WINE = {
    "test_dask_gives_the_same_draws": _DASK,
    "test_a_dask_cluster_agrees_though_a_worker_is_killed": _DASK,
}


def why_not_here(test_id):
    reasons = (NOT_ON_WINDOWS if sys.platform == "win32" else {}) | (NOT_UNDER_WINE if UNDER_WINE else {})
    return next((reason for part, reason in reasons.items() if part in test_id), None)
