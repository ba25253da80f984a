import hashlib
import re
import threading
import time
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from tailtree.study.cases.download import UnavailableError, _seconds, obtain
from tailtree.study.settings.cases import DanubeSource


class BusyAtFirst(SimpleHTTPRequestHandler):
    def do_GET(self):
        if self.path.startswith(("/busy", "/cut")) and not hasattr(self.server, "asked"):
            self.server.asked = True
            self.send_response(200 if self.path == "/cut" else 503)
            self.send_header("Retry-After", self.path.removeprefix("/busy").strip("/cut"))
            self.send_header("Content-Length", "5")
            self.end_headers()
            return self.wfile.write(b"ri")
        self.path = re.sub("busy.*|cut", "right", self.path)
        return super().do_GET()


@pytest.fixture
def source(tmp_path, monkeypatch):
    """Makes a data source whose addresses are files of a server on loopback."""
    for name in ("TAILTREE_OFFLINE", "TEST_FILE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "right").write_bytes(b"right")
    (tmp_path / "wrong").write_bytes(b"wrong")
    server = HTTPServer(("127.0.0.1", 0), partial(BusyAtFirst, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield lambda *names: DanubeSource(
        env="TEST_FILE",
        sha256=hashlib.sha256(b"right").hexdigest(),
        urls=tuple(f"http://127.0.0.1:{server.server_port}/{name}" for name in names),
    )
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("names", [("absent", "right"), ("wrong", "right"), ("busy",), ("cut",)])
def test_a_failure_is_overcome(source, tmp_path, names):
    obtain(source(*names), tmp_path / "out" / "file")
    assert (tmp_path / "out" / "file").stat().st_mode == (tmp_path / "right").stat().st_mode
    assert (tmp_path / "out" / "file").read_bytes() == b"right"


def test_a_server_gets_the_pause_that_it_asks_for(source, tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    obtain(source("busy7"), tmp_path / "file")
    assert pauses == [7]


def test_a_server_that_asks_for_an_hour_is_left_alone(source, tmp_path):
    with pytest.raises(UnavailableError, match="download failed"):
        obtain(source("busy3600"), tmp_path / "file")


def test_wrong_checksum_is_an_error_if_no_address_serves(source, tmp_path):
    with pytest.raises(ValueError, match="wrong checksum"):
        obtain(source("wrong", "absent"), tmp_path / "out" / "file")
    assert not (tmp_path / "out").exists()


def test_unavailable(source, tmp_path, monkeypatch):
    with pytest.raises(UnavailableError, match="download failed"):
        obtain(source("absent"), tmp_path / "file")
    monkeypatch.setenv("TAILTREE_OFFLINE", "1")
    with pytest.raises(UnavailableError, match="TAILTREE_OFFLINE"):
        obtain(source("right"), tmp_path / "file")


def test_local_file_is_checked_even_when_a_good_copy_is_there(source, tmp_path, monkeypatch):
    monkeypatch.setenv("TEST_FILE", str(tmp_path / "right"))
    obtain(source(), tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == b"right"
    monkeypatch.setenv("TEST_FILE", str(tmp_path / "wrong"))
    with pytest.raises(ValueError, match="wrong checksum"):
        obtain(source(), tmp_path / "file")


@pytest.mark.parametrize("form", ["%a %b %d %H:%M:%S %Y", "%a, %d %b %Y %H:%M:%S GMT"])
def test_a_date_to_retry_at_is_in_utc(form, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        patch.setattr(time, "time", lambda: 1e9)
        wait = _seconds(time.strftime(form, time.gmtime(1e9 + 20)))
    time.tzset()
    assert wait == 20
