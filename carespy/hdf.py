"""Reading HDF5 files."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import h5py


def open_hdf(path: Path) -> "h5py.File":
    """Open for reading without a lock, which some network drives lack and other programs hold."""
    import h5py

    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        # A script may have the file open already, and one process must open it in one way.
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")
