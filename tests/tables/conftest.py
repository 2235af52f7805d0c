import json

import pandas as pd
import pytest

from mpset.tables.reading import ReadOptions, read_records


@pytest.fixture
def read(tmp_path):
    """Saves text, bytes or a DataFrame as a file, and reads that."""

    def call(content, like=None, loss=None, on_error=None, **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        options = ReadOptions(**options)
        if like is not None:
            saved = json.loads(json.dumps(like.reading.given()))
            options = ReadOptions.among(saved).overridden_by(options)
        return read_records(path, options, loss, on_error)

    return call
