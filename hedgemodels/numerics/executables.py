"""Compiled programs kept on disk, so that a later process need only load them.

JAX's compilation cache is keyed by the lowered program, so with it alone every process still pays
for tracing and lowering. A program is keyed here by all that goes into it: the function, the static
parts and shapes of its arguments, JAX's settings, the machine, this package's source and the
versions beneath it. A user's own model, prior or objective can change unseen, so a program with one
is never kept.
"""

import contextlib
import functools
import hashlib
import io
import math
import os
import pickle
import sys
import threading
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental import serialize_executable

from hedgemodels.core.errors import HedgeModelsError
from hedgemodels.core.storage import source_hash, write_atomically

_BENEATH = ("jax", "jaxlib", "numpy", "numpyro", "optax", "scipy")
_COVERED = {"builtins", "functools", "hedgemodels", *_BENEATH}
# Programs that stay loaded. That is several times what the largest study uses.
_MOST_LOADED = 1024
_LOOKING_UP = threading.Lock()


class _Shelf(NamedTuple):
    folder: Path
    release: str
    settings: tuple[str, ...]


_shelf: _Shelf | None = None


def keep_in(folder: Path) -> None:
    """Keep programs in this folder from now on. The folder's content is run as code."""
    global _shelf
    release = repr([source_hash(), sys.version, *map(metadata.version, _BENEATH)])
    _shelf = _Shelf(folder, release, tuple(sorted(jax.config.values)))


class Kept:
    """Like `jax.jit`, but each compilation is kept on disk once there is a folder for them."""

    def __init__(
        self, function: Callable[..., Any], static: tuple[str, ...], options: dict[str, Any]
    ) -> None:
        self.function, self.options = function, options
        self._jitted = jax.jit(function, static_argnames=static, compiler_options=options or None)

    def __call__(self, *args: Any, **static: Any) -> Any:
        executable, leaves = self._find(args, static)
        return executable(leaves) if executable else self._jitted(*args, **static)

    def prepare(self, *args: Any, **static: Any) -> Callable[[], object]:
        """Do the tracing that these arguments need, and return a call that does the compiling."""
        executable, _ = self._find(args, static)
        return executable.prepare() if executable else self._jitted.lower(*args, **static).compile

    def _find(self, args: Any, static: dict[str, Any]) -> tuple["_Executable | None", list[Any]]:
        if _shelf is None:
            return None, []
        leaves, structure = jax.tree.flatten(args)
        call = _Call(structure, tuple(map(jax.typeof, leaves)), tuple(static.items()))
        with _LOOKING_UP:
            return _executable(self, call, jax.dtypes.canonicalize_dtype(np.float64)), leaves


class _Call(NamedTuple):
    """What a compilation depends on in a call's arguments."""

    structure: Any
    types: tuple[Any, ...]
    static: tuple[tuple[str, Any], ...]


@functools.lru_cache(maxsize=_MOST_LOADED)
def _executable(program: Kept, call: _Call, precision: Any) -> "_Executable | None":
    """The precision is among the settings in the path. It is given so that each has its entry."""
    path = _path(program.function, program.options, call._replace(types=(repr(call.types),)))
    return _Executable(program, call, path) if path else None


class _Executable:
    """One compilation, which takes and returns flat lists. Threads that need it wait for one."""

    def __init__(self, program: Kept, call: _Call, path: Path) -> None:
        self._program, self._call, self._path = program, call, path
        self._lock = threading.RLock()
        self._stored: bytes | None = None
        self._lowered: Any = None
        self._compiled: Any = None
        self._returned: Any = None

    def __call__(self, leaves: list[Any]) -> Any:
        compiled = self._compiled or self._finish()
        return self._returned.unflatten(compiled(*leaves))

    def prepare(self) -> Callable[[], object]:
        with self._lock:
            if not (self._compiled or self._lowered or self._stored):
                self._stored = _read(self._path)
                self._lowered = None if self._stored else self._lower()
        return self._finish

    def _finish(self) -> Any:
        with self._lock:
            self.prepare()
            if self._stored:
                _link_linear_algebra()
                try:
                    serialized, self._returned = pickle.loads(self._stored)
                    self._compiled = serialize_executable.deserialize_and_load(*serialized)
                except Exception:  # Whatever the cause, the remedy is to compile it again.
                    self._lowered = self._lower()
            if self._lowered:
                with _outside_jax_cache():
                    self._compiled = self._lowered.compile()
                serialized = serialize_executable.serialize(self._compiled)
                _write(self._path, pickle.dumps((serialized, self._returned)))
            self._stored = self._lowered = None
            return self._compiled

    def _lower(self) -> Any:
        function, (structure, types, static) = self._program.function, self._call

        def flat(*leaves: Any) -> list[Any]:
            result = function(*structure.unflatten(leaves), **dict(static))
            outputs, self._returned = jax.tree.flatten(result)
            return outputs

        flat.__name__ = f"kept_{function.__name__}"
        shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=x.weak_type) for x in types]
        return jax.jit(flat, compiler_options=self._program.options or None).lower(*shapes)


def _outside_jax_cache() -> Any:
    """A context in which JAX writes nothing to its own cache.

    A program that was loaded from there loses its machine code when it is serialised again. So no
    program whose name starts with `kept_` may ever be found there.
    """
    from jax._src.config import persistent_cache_min_compile_time_secs

    return persistent_cache_min_compile_time_secs(math.inf)


@functools.cache
def _link_linear_algebra() -> None:
    """JAX links LAPACK when it first lowers a call to it, which a loaded program has skipped."""
    jax.jit(jax.lax.linalg.lu).lower(np.eye(2))


def _read(path: Path) -> bytes | None:
    """A file that is missing or damaged costs only time."""
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return stored[32:]
    return None


def _write(path: Path, content: bytes) -> None:
    """So does one that cannot be written."""
    with contextlib.suppress(HedgeModelsError):
        write_atomically(path, hashlib.sha256(content).digest() + content)


def _path(*inputs: Any) -> Path | None:
    if _shelf is None:
        return None
    values, description = jax.config.values, io.BytesIO()
    settings = repr([values[name] for name in _shelf.settings])
    try:
        _Describer(description).dump((_shelf.release, _machine(), settings, inputs))
    except (pickle.PicklingError, AttributeError, RecursionError, TypeError, ValueError):
        return None
    return _shelf.folder / f"{hashlib.sha256(description.getvalue()).hexdigest()}.program"


def _machine() -> str:
    """What machine code depends on, as JAX's own cache tells it."""
    from jax._src.lib import xla_client  # type: ignore[attr-defined]

    topology = xla_client.get_topology_for_devices(jax.devices())
    return repr([jax.default_backend(), topology.fingerprint(), os.environ.get("XLA_FLAGS")])


class _Describer(pickle.Pickler):
    """Spells out closures too, and refuses code that the release's hash does not cover."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        # Without a memo, equal objects are spelled alike whether or not they are one object.
        self.fast = True

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType):
            module, code = _covered(thing.__globals__.get("__name__", "")), thing.__code__
            place = module, code.co_qualname, tuple(code.co_positions())
            closure = [cell.cell_contents for cell in thing.__closure__ or ()]
            return tuple, ([place, closure, thing.__defaults__, thing.__kwdefaults__],)
        _covered((thing if isinstance(thing, type) else type(thing)).__module__)
        return NotImplemented


def _covered(module: str) -> str:
    if module.partition(".")[0] not in _COVERED:
        raise pickle.PicklingError(module)
    return module
