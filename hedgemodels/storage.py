"""Writing files so that nothing is lost, and so that text stays text."""

import contextlib
import csv
import functools
import hashlib
import os
import secrets
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hedgemodels.errors import HedgeModelsError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """With ~ expanded. A name such as ~old.yaml, which is nobody's home, stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises for such a name)


@functools.cache
def source_hash() -> str:
    """Of this package's code, so that nothing that other code computed is taken for its own."""
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def check_writable(folder: Path, option: str) -> None:
    """Find trouble now, and not after a long run."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise HedgeModelsError(
            f"Cannot write in {folder}: {error.strerror}. Choose another {option}."
        ) from None


def write_atomically(path: Path, content: bytes) -> None:
    """After a kill or a full disk, the path holds the whole old file or the whole new one."""
    draft = path.parent / f".{secrets.token_hex(8)}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise HedgeModelsError(
            f"Cannot write {path}: {error.strerror}. Any file that was there is unchanged. "
            "Free some space, or choose another place."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """With an apostrophe before any text that a spreadsheet would run as a formula."""

    def inert(cell: Any) -> Any:
        runs = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if runs else cell

    flat = table.reset_index().rename(columns=inert).map(inert)
    # Quoting all text keeps a separator within it from starting a cell of its own.
    return flat.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").encode()
