"""The decorator that every compiled kernel uses."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def kernel(function: Kernel) -> Kernel:
    """Compile on first use, cache on disk and release the GIL.

    Sums may be reordered, so that loops vectorise; infinities and NaN keep their meaning.
    Numba's cache does not notice a change in a kernel that another file's kernel calls, so
    kernels that call each other share a file.
    """
    compile_ = numba.njit(
        cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"}
    )
    return cast(Kernel, compile_(function))
