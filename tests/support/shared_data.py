import pytest

from likeness.benchmarks.shared_data import (
    CACHE,
    DATA,
    ROOT,
    SCANS,
    SHARED,
    ict_folder,
    ict_model,
    london_ids,
)

__all__ = [
    "CACHE",
    "DATA",
    "ROOT",
    "SCANS",
    "SHARED",
    "ict_folder",
    "ict_model",
    "london_ids",
    "needs_shared",
]

needs_shared = pytest.mark.skipif(not DATA.is_dir(), reason="the real photos and scans are not in ../shared")
