"""The per-user folder for downloads and compiled code."""

import contextlib
import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """HEDGEMODELS_CACHE, or else the system's usual place."""
    return Path(os.environ.get("HEDGEMODELS_CACHE") or platformdirs.user_cache_dir("hedgemodels"))


def keep_compiled_code() -> None:
    """Keep traced and compiled code on disk, so that later processes start in seconds.

    This changes JAX's settings for the whole process, so the library does it only on request. Call
    it before the first fit. A cache that JAX already has is kept. Its content is run as code, so
    a folder that others can write to is not used.
    """
    import jax

    from hedgemodels import traces

    if jax.config.values["jax_compilation_cache_dir"] is None:
        folder = cache_folder() / "compiled"
        # Without a cache everything still works, only more slowly.
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            found = folder.stat()
            private = os.name != "posix" or (
                found.st_uid == os.getuid() and not found.st_mode & 0o022
            )
            if private and os.access(folder, os.W_OK):
                jax.config.update("jax_compilation_cache_dir", str(folder))
                jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
                traces.keep_in(folder)
