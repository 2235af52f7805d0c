import io

import pandas as pd
import pytest

from mpset import InputError
from mpset.tables.reader import ReadOptions
from mpset.tables.records import read_records

CLEAN = "date,café,b\n2021-03-04,1.5,2000.25\n2021-03-05,0.25,3\n2021-03-15,7,0.001\n"
EXPECTED = pd.read_csv(io.StringIO(CLEAN), index_col=0, parse_dates=True).rename_axis("t")
HEADER, *ROWS = CLEAN.splitlines()


def lines(*rows):
    return "\n".join(rows) + "\n"


def with_dates(form):
    return EXPECTED.rename_axis("date").to_csv(date_format=form)


@pytest.fixture
def read(tmp_path):
    def call(content, actual=None, horizon=None, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_records(path, ReadOptions(**options), actual, horizon=horizon)

    return call


def binary(write, frame=EXPECTED, **options):
    getattr(frame, write)(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


SAME_TABLE = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("2000", "2.000"),
    "thousands": CLEAN.replace("2000.25", '"2,000.25"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": lines("Losses, by day", "", HEADER, *ROWS),
    "padded title": lines("Losses,,", "2021,,", HEADER, *ROWS),
    "empty rows": lines("", HEADER, ROWS[0], ",,", "", *ROWS[1:], " "),
    "spaces": CLEAN.replace(",", " , "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "write.csv": lines('"",' + HEADER, *(f'"{i}",{row}' for i, row in enumerate(ROWS, 1))),
    "write.table": lines(HEADER, *(f'"{i}",{row}' for i, row in enumerate(ROWS, 1))),
    "dates as row names": CLEAN.removeprefix("date"),
    "yfinance": lines("Price,café,b", "Ticker,^VIX,^VIX", "Date,,", *ROWS),
    "newest first": lines(HEADER, *ROWS[::-1]),
    **{
        f: with_dates(f)
        for f in ("%m/%d/%Y", "%d/%m/%y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "%B %d, %Y")
    },
    "offsets": CLEAN.replace("04,", "04 00:00:00-05:00,").replace("15,", "15 00:00:00-04:00,"),
    "xlsx": binary("to_excel", startrow=2),
    "parquet": binary("to_parquet"),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_files_as_people_save_them(form, read):
    (record,) = read(SAME_TABLE[form])
    pd.testing.assert_frame_equal(record.losses, EXPECTED, check_index_type=False, check_exact=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.25,", ".,"), "row 3, column 'café': the value is missing"),
        (CLEAN.replace(",3\n", ",\n"), "row 3, column 'b': the value is missing"),
        (CLEAN.replace(",3\n", ",Inf\n"), "row 3, column 'b': the value is infinite"),
        ("Title\n\n" + CLEAN.replace(",7,", ",seven,"), "row 6, column 'café': 'seven' is not a"),
        (CLEAN.replace("03-15", "03-04"), "row 4, column 'date': 2021-03-04 is already in row 2"),
        (CLEAN.replace("03-15", "13-45"), "row 4, column 'date': '2021-13-45' is not a date"),
        (CLEAN.replace(",b", ",café"), "columns 2 and 3 are both 'café'"),
        (CLEAN.replace(",3\n", ",3,4\n"), "row 3 has a value in column 4"),
        (CLEAN + lines(*ROWS * 99, "1,2,3,4,5,6"), "row 302 has more cells"),
        ("date,a\n2021-03-04,1,5\n2021-03-05,2,5\n", "row 2 has more cells"),
        (lines(*ROWS), "add a header"),
        (HEADER, "no rows"),
        ("", "empty"),
        (b"PK\x03\x04 cut short", "xlsx"),
        (binary("to_parquet")[:200], "Parquet"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "binary",
)
def test_problems_are_located(content, message, read):
    with pytest.raises(InputError, match=message):
        read(content)


def test_real_ambiguity_names_the_option_that_settles_it(read):
    dates, numbers = "date,a\n03/04/2021,1\n04/04/2021,2\n", "t;a\n1;1,234\n2;5\n"
    with pytest.raises(InputError, match=r"row 2.*--date-order"):
        read(dates)
    assert read(dates, date_order="dmy")[0].losses.index[0] == pd.Timestamp("2021-04-03")
    with pytest.raises(InputError, match=r"row 2.*--decimal"):
        read(numbers)
    assert [read(numbers, decimal=mark)[0].losses["a"][1] for mark in ".,"] == [1234, 1.234]


def test_which_columns_are_models(read):
    assert list(read("normal,t\n0.5,0.7\n0.2,0.1\n")[0].losses) == ["normal", "t"]
    assert list(read("a,week\n1,4\n0,9\n1,1\n")[0].losses) == ["a", "week"]
    counted = lines("t,date,a", *(f"{t},2021-03-0{t},0.5" for t in range(1, 8)))
    assert list(read(counted)[0].losses) == ["a"]
    assert list(read("0,1\n0.5,0.7\n0.2,0.1\n")[0].losses) == ["0", "1"]
    assert list(read("t,a,note\n1,2,ok\n2,3,\n", ignore=["Note"])[0].losses) == ["a"]
    assert list(read(binary("to_excel", EXPECTED.rename(columns={"b": "=b"})))[0].losses) == [
        "café",
        "=b",
    ]


def test_forecasts_with_the_next_period_pending(read):
    (record,) = read("t, Actual Sales ,a,b\n1,5,4,7\n2,6,6,3\n3,,1,2\n", actual="actual sales")
    assert record.losses.to_numpy().tolist() == [[1, 4], [0, 9]]
    assert record.upcoming.to_dict() == {"a": 1, "b": 2}


def cross_validation(cutoffs):
    rows = [f"{name},{c + h},{c},0,{h},{c},9" for name in "AB" for c in cutoffs for h in (1, 2)]
    return lines("unique_id,ds,cutoff,y,step,level,level-lo-90", *rows)


def test_cross_validation_tables(read):
    first, second = read(cross_validation([2, 4]))
    assert (first.name, second.name) == ("A", "B")
    assert first.losses.to_dict("index") == {
        4: {"step": 2.5, "level": 4},
        6: {"step": 2.5, "level": 16},
    }
    with pytest.raises(InputError, match=r"overlap.*--horizon"):
        read(cross_validation([2, 3]))
    assert read(cross_validation([2, 3]), horizon=2)[0].losses["level"].to_dict() == {4: 4, 5: 9}


def test_long_lines_are_read_and_too_many_models_are_refused(read):
    def wide(models, digits):
        return lines(
            ",".join(f"m{i}" for i in range(models)), ",".join(["0." + "1" * digits] * models)
        )

    assert read(wide(300, 500))[0].losses.shape == (1, 300)
    with pytest.raises(InputError, match="limit of 10,000 models"):
        read(wide(20_000, 1))
