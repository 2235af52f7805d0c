import numba.core.caching

from mpset import compiling


def test_kernels_run_where_no_cache_can_be_written(monkeypatch, caplog):
    """Every folder that Numba would try is refused, as for a read-only install and home."""

    def refuse(_):
        raise PermissionError

    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", refuse)
    compiling._note_no_cache.cache_clear()

    def double(x):
        return 2 * x

    first, second = compiling.kernel()(double), compiling.kernel()(double)
    assert (first(2), second(3)) == (4, 6) and first.signatures
    assert caplog.text.count("set NUMBA_CACHE_DIR") == 1
