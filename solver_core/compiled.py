"""The decorator that every compiled kernel uses, and where compiled code is kept."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def kernel(function: Kernel) -> Kernel:
    """Compile on first use, cache on disk and release the GIL.

    Sums may be reordered, so that loops vectorise; infinities and NaN keep their meaning.
    Numba's cache does not notice a change in a kernel that another file's kernel calls, so
    kernels that call each other share a file. Nor does it notice a new order of the fields of a
    named tuple, or a new value of a constant, from another file: delete `__pycache__` after one.
    """
    compile_ = numba.njit(
        nogil=True,
        error_model="numpy",
        fastmath={"reassoc", "contract"},
        no_cfunc_wrapper=True,  # it serves only to pass a kernel as a value, and is slow to compile
    )
    compiled = compile_(function)
    compiled._cache = _Caches(function)
    return cast(Kernel, compiled)


def _read_only_cache() -> Any:
    """Numba's first choice of folder, `NUMBA_CACHE_DIR` or `__pycache__`, with no write check."""
    locators = [
        type(locator.__name__, (locator,), {"ensure_cache_path": lambda _: None})
        for locator in caching.CompileResultCacheImpl._locator_classes[:2]  # their names vary
    ]
    finder = type("Finder", (caching.CompileResultCacheImpl,), {"_locator_classes": locators})
    return type("ReadOnlyCache", (caching.FunctionCache,), {"_impl_class": finder})


_ReadOnlyCache = _read_only_cache()


class _Caches(caching.NullCache):  # type: ignore[misc]
    """In place of `cache=True`, which reads no folder that it cannot write, and needs one.

    Code is loaded from a read-only folder too, and saved wherever Numba finds room, if anywhere.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._shipped = self._writable = caching.NullCache()
        with contextlib.suppress(RuntimeError):
            self._shipped = _ReadOnlyCache(function)
        with contextlib.suppress(RuntimeError):
            self._writable = caching.FunctionCache(function)

    def load_overload(self, signature: Any, target: Any) -> Any:
        for cache in (self._shipped, self._writable):
            with contextlib.suppress(OSError):
                if (found := cache.load_overload(signature, target)) is not None:
                    return found
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next start its time
            self._writable.save_overload(signature, compiled)
