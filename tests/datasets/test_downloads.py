import datetime as dt
import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
import yfinance
from support import paper_config, real_series

from mpset import InputError
from mpset.datasets import downloads
from mpset.files import read_csv, read_json
from mpset.pipeline.data_jobs import download, make_series
from mpset.pipeline.schema import validated
from mpset.pipeline.sources import load_series, raw_file, series_in

CBOE = b"DATE,OPEN,CLOSE\n03/24/2025,1,17.480000\n03/25/2025,1,17.150000\n03/26/2025,1,18.33\n"
STEPS = {"column": "Close", "start": "2025-03-24", "end": "2025-03-25", "round": 2}
STEPS["fingerprint"] = {"sum": 34.63}


@pytest.fixture
def server(tmp_path, monkeypatch):
    """On loopback. It gives the replies queued in `script`, and then the file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(downloads.MIRROR_VARIABLE, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(downloads, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(downloads, "SILENCE_SECONDS", 0.5)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            httpd.requests += 1
            reply = httpd.script.pop(0) if httpd.script else 200
            if reply == "silence":
                return time.sleep(1)
            self.send_response(200 if reply == "cut" else reply)
            self.send_header("Content-Length", len(CBOE))
            self.end_headers()
            self.wfile.write(CBOE[:20] if reply == "cut" else CBOE)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.script, httpd.requests, httpd.url = (
            [],
            0,
            f"http://127.0.0.1:{httpd.server_port}/v.csv",
        )
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield httpd
        httpd.shutdown()


def fetch(**source):
    source["save_as"] = "v.csv"
    record = downloads.obtain(source, STEPS, lambda path: series_in(path, source, STEPS))
    assert load_series(source, STEPS, 0).series["y"].tolist() == [17.48, 17.15]
    return record


@pytest.mark.parametrize("trouble", [503, 429, "cut", "silence"])
def test_passing_trouble_is_retried_and_the_file_is_kept(server, trouble):
    server.script = [trouble]
    assert fetch(url=server.url, sha256=hashlib.sha256(CBOE).hexdigest())["origin"] == server.url
    assert fetch(url=server.url)["origin"] == "the data folder"
    assert server.requests == 2


@pytest.mark.parametrize(
    ("script", "checksum", "requests", "cause"),
    [([500] * 9, None, 3, "HTTP 500"), ([404], None, 1, "HTTP 404"), ([], "0" * 64, 1, "SHA-256")],
)
def test_failure_says_what_to_get_and_leaves_nothing(server, script, checksum, requests, cause):
    server.script = script
    with pytest.raises(InputError, match=rf"{cause}.*save it as data/v\.csv.*MPSET_DATA_MIRROR"):
        fetch(url=server.url, sha256=checksum)
    assert server.requests == requests and not list(downloads.DATA.iterdir())


def test_the_mirror_comes_before_the_network(server, tmp_path, monkeypatch):
    (tmp_path / "v.csv").write_bytes(CBOE)
    monkeypatch.setenv(downloads.MIRROR_VARIABLE, str(tmp_path))
    assert fetch(url=server.url)["origin"] == "the mirror folder" and server.requests == 0


def yahoo_frame(closes=(17.479999542236328, 17.149999618530273), multi_level=True, zone=None):
    dates = pd.DatetimeIndex(["2025-03-24", "2025-03-25"], name="Date", tz=zone)
    frame = pd.DataFrame({"Adj Close": closes, "Close": closes, "Volume": 0}, dates)
    if multi_level:
        frame.columns = pd.MultiIndex.from_product(
            [frame.columns, ["^VIX"]], names=["Price", "Ticker"]
        )
    return frame


@pytest.mark.parametrize(
    ("frame", "usable"),
    [
        (yahoo_frame(), True),
        (yahoo_frame(multi_level=False, zone="America/Chicago"), True),
        (yahoo_frame().iloc[:0], False),
        (None, False),
        (yahoo_frame(closes=(17.48, 99.0)), False),
    ],
)
def test_yahoo_then_the_fallback(server, monkeypatch, frame, usable):
    calls = []
    monkeypatch.setattr(yfinance, "download", lambda *given, **_: calls.append(given) or frame)
    record = fetch(ticker="^VIX", fallback_url=server.url)
    assert calls[0] == ("^VIX", "2025-03-24", "2025-03-26")
    assert record["origin"] == ("Yahoo Finance (^VIX)" if usable else server.url)
    assert len(record["failed_sources"]) == (not usable)


@pytest.fixture
def yahoo(tmp_path, monkeypatch):
    """Fetches a ticker from a stand-in that has a bar for every day, today's included."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(downloads.MIRROR_VARIABLE, raising=False)
    monkeypatch.setattr(downloads, "PAUSE_SECONDS", 0)

    def bars(ticker, start, end, **_):
        days = pd.date_range(start, dt.datetime.now(dt.UTC).date())
        return pd.DataFrame({"Close": 1.0}, days[(days < end) | (days == days[-1])])

    def fetch_ticker(ticker="A", **steps):
        source = {"ticker": ticker, "save_as": "a.csv"}
        record = downloads.obtain(source, steps, lambda path: series_in(path, source, steps))
        dates = load_series(source, steps, 0).series["date"].astype(str)
        return record, (dates.iloc[0], dates.iloc[-1])

    monkeypatch.setattr(yfinance, "download", bars)
    return fetch_ticker


def test_todays_unfinished_bar_is_dropped(yahoo):
    yesterday = dt.datetime.now(dt.UTC).date() - dt.timedelta(days=1)
    assert yahoo(start="2025-01-01")[1] == ("2025-01-01", str(yesterday))


def test_a_kept_file_serves_only_what_it_was_fetched_for(yahoo, monkeypatch):
    for ticker, start, end, origin in [
        ("A", "2024-02-01", "2024-03-01", "Yahoo Finance (A)"),
        ("A", "2024-02-05", "2024-02-09", "the data folder"),
        ("A", "2024-02-01", "2024-03-02", "Yahoo Finance (A)"),
        ("A", "2024-01-31", "2024-03-02", "Yahoo Finance (A)"),
        ("B", "2024-01-31", "2024-03-02", "Yahoo Finance (B)"),
    ]:
        record, held = yahoo(ticker, start=start, end=end)
        assert (record["origin"], held) == (origin, (start, end))
    monkeypatch.setattr(yfinance, "download", lambda *_, **__: None)
    with pytest.raises(InputError, match="fetched for other days"):
        yahoo("B", start="2024-01-31", end="2024-03-04")
    assert yahoo("B", start="2024-01-31", end="2024-03-02")[0] == {"origin": "the data folder"}


def test_the_users_own_file_is_checked_and_never_replaced(yahoo):
    downloads.DATA.mkdir()
    (downloads.DATA / "a.csv").write_bytes(CBOE)
    assert yahoo(column="Close", start="2025-03-22", end="2025-03-26")[0]["notes"] == []
    for steps in ({"end": "2025-03-27"}, {"start": "2025-03-21", "end": "2025-03-26"}, {}):
        assert "only 2025-03-24 to 2025-03-26" in yahoo(column="Close", **steps)[0]["notes"][0]
    for steps in ({"end": "2025-05"}, {"start": "2025"}):
        with pytest.raises(InputError, match="holds only 2025-03-24 to 2025-03-26, but prepare"):
            yahoo(column="Close", **steps)
    assert (downloads.DATA / "a.csv").read_bytes() == CBOE


def test_yahoo_and_cboe_give_the_papers_vix(tmp_path, monkeypatch):
    expected, entry = real_series("vix"), validated(paper_config())["experiments"]["vix"]
    source, steps = {"ticker": "^VIX", "save_as": "vix-daily.csv"}, entry["prepare"]
    cboe = raw_file(source) or pytest.skip("vix-daily.csv is not in MPSET_DATA_MIRROR")
    uncorrected = series_in(cboe, source, steps | {"corrections": []})
    assert (
        uncorrected.series["y"].equals(expected) and not series_in(cboe, source, steps).corrections
    )
    closes = pd.read_csv(cboe, index_col=0, parse_dates=True)["CLOSE"].rename("Close")
    closes[["2021-08-11", "2021-10-01"]] = 16.17, 21.10
    frame = closes.astype("float32").astype(float).to_frame()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(downloads.MIRROR_VARIABLE, raising=False)
    monkeypatch.setattr(yfinance, "download", lambda *_, **__: frame)
    download("origin.json", source, steps)
    make_series("origin.json", "series.csv", "levels.csv", "source.json", source, steps, 0)
    assert read_csv("series.csv", "t")["y"].tolist() == expected.tolist()
    assert read_json("source.json")["corrections_applied"] == steps["corrections"]
