"""Keeping compiled code on disk from one process to the next."""

import contextlib
import os
from pathlib import Path

from hedgemodels.core.errors import HedgeModelsError
from hedgemodels.core.storage import cache_folder, check_writable, write_atomically

# Lists the compiled entries that have been read whole, so that each is checked only once.
_CHECKED = "checked-entries.txt"


def keep_compiled_code() -> None:
    """Keep compiled code on disk, so that later processes start in seconds.

    This changes JAX's settings for the whole process, so the library does it only on request. Call
    it before the first fit. A cache that JAX already has is kept. Its content is run as code, so
    a folder that others can write to is not used. An entry that an earlier process left half
    written is removed, and so compiled and kept afresh.

    The folder is the user's cache, or that named by the environment variable HEDGEMODELS_CACHE.

    Example:
        It is shown in a process of its own, whose settings it changes.

        >>> import subprocess, sys
        >>> script = "import hedgemodels as hm; hm.keep_compiled_code()"
        >>> subprocess.run([sys.executable, "-c", script]).returncode
        0
    """
    import jax

    from hedgemodels.numerics import executables

    if jax.config.values["jax_compilation_cache_dir"] is None:
        folder = cache_folder() / "compiled"
        # Without a cache everything still works, only more slowly.
        with contextlib.suppress(OSError, HedgeModelsError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
            private = os.name != "posix" or (
                status.st_uid == os.getuid() and not status.st_mode & 0o022
            )
            if private:
                check_writable(folder, "HEDGEMODELS_CACHE")
                _remove_damaged_entries(folder)
                jax.config.update("jax_compilation_cache_dir", str(folder))
                jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
                executables.keep_in(folder)


def _remove_damaged_entries(folder: Path) -> None:
    """Delete the entries of JAX's compilation cache that it cannot decompress.

    JAX writes an entry in place and never replaces one, so after a kill or a full disk it would
    warn of that entry, and compile its program again, in every later process.
    """
    try:
        from jax._src.compilation_cache import decompress_executable
    except ImportError:  # It is private to JAX. Without it, a damaged entry costs only time.
        return

    checked, whole = set(), set()
    with contextlib.suppress(OSError):
        checked = set((folder / _CHECKED).read_bytes().splitlines())
    for entry in folder.glob("*-cache"):
        try:
            status = entry.stat()
            stamp = f"{entry.name} {status.st_size} {status.st_mtime_ns}".encode()
            if stamp not in checked and not decompress_executable(entry.read_bytes()):
                raise EOFError(entry)
            whole.add(stamp)
        except Exception:  # Each compression library that JAX may use has errors of its own.
            with contextlib.suppress(OSError):
                entry.unlink()
    if whole != checked:
        with contextlib.suppress(HedgeModelsError):
            write_atomically(folder / _CHECKED, b"\n".join(sorted(whole)))
