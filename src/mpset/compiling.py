"""How kernels are compiled."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba import njit

logger = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _note_no_cache() -> None:
    logger.warning(
        "no folder for compiled code can be written, so each start compiles it again; "
        "set NUMBA_CACHE_DIR to a writable folder"
    )


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Numba's `njit`, cached on disk wherever a cache folder can be written."""

    def compile_lazily(function: Function) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            _note_no_cache()
            return njit(**options)(function)

    return compile_lazily
