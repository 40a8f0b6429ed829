import hashlib
import socket
import ssl
import threading
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ecgstudio.core.progress import Cancelled, Progress
from ecgstudio.ecg.errors import EcgStudioError
from ecgstudio.tasks.download import fetch_ludb, tls_context

FILES = {"RECORDS": b"data/1\n", "data/1.hea": b"header", "data/1.dat": bytes(range(256)) * 40}
SUMS = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in FILES.items())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.removeprefix("/ludb/")
        server.requests.append((name, self.headers["Range"]))
        if name not in server.files:
            self.send_error(404)
            return
        if name == server.stalls:
            server.stalled.set()
            server.released.wait(30)
            return
        start = int(((server.ranges and self.headers["Range"]) or "bytes=0-")[6:-1])
        body = server.files[name][start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: server.most_bytes])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = FILES | {"SHA256SUMS.txt": SUMS.encode()}
        server.requests, server.ranges, server.most_bytes, server.stalls = [], True, None, None
        server.stalled, server.released = threading.Event(), threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/ludb"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


def complete(folder):
    return all((folder / name).read_bytes() == body for name, body in FILES.items())


def test_a_second_run_fetches_only_what_is_wrong(server, tmp_path):
    seen = []
    fetch_ludb(tmp_path, Progress(lambda done, _: seen.append(done)), server.url)
    assert complete(tmp_path) and seen == sorted(seen) and seen[-1] == 1
    (tmp_path / "data/1.hea").write_bytes(b"edited")
    server.requests.clear()
    fetch_ludb(tmp_path, base_url=server.url)
    assert [name for name, _ in server.requests] == ["SHA256SUMS.txt", "data/1.hea"]
    assert complete(tmp_path)
    assert [path.read_bytes() for path in tmp_path.rglob("*.old")] == [b"edited"]


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_download_resumes(server, tmp_path, ranges):
    server.most_bytes = 1000
    with pytest.raises(EcgStudioError, match="broke off"):
        fetch_ludb(tmp_path, base_url=server.url)
    assert not (tmp_path / "data/1.dat").exists()
    server.most_bytes, server.ranges = None, ranges
    fetch_ludb(tmp_path, base_url=server.url)
    assert ("data/1.dat", "bytes=3000-") in server.requests
    assert complete(tmp_path) and not list(tmp_path.rglob("*.part"))


@pytest.mark.parametrize(
    ("name", "body", "cause"),
    [
        ("data/1.dat", b"other", "checksum"),
        ("data/1.dat", None, "HTTP 404"),
        ("SHA256SUMS.txt", b"<html>Log in</html>", "not a valid list"),
        ("SHA256SUMS.txt", SUMS.replace("data/1.dat", "../1.dat").encode(), "not a valid list"),
    ],
)
def test_wrong_answers_are_refused(server, tmp_path, name, body, cause):
    server.files = {key: value for key, value in (server.files | {name: body}).items() if value}
    with pytest.raises(EcgStudioError, match=cause):
        fetch_ludb(tmp_path / "ludb", base_url=server.url)
    assert not list(tmp_path.rglob("1.dat"))


def test_cancel_does_not_wait_for_a_silent_server(server, tmp_path):
    server.stalls = "data/1.dat"
    with pytest.raises(Cancelled):
        fetch_ludb(tmp_path, Progress(cancelled=server.stalled.is_set), server.url)
    assert not (tmp_path / "data/1.dat").exists()


def test_offline(tmp_path):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        with pytest.raises(EcgStudioError, match="offline"):
            fetch_ludb(tmp_path, base_url=f"http://127.0.0.1:{not_listening.getsockname()[1]}/")
    assert not list(tmp_path.iterdir())


def test_an_untrusted_certificate_is_not_called_being_offline(tmp_path, monkeypatch):
    def refuse(*_, **__):
        error = ssl.SSLCertVerificationError()
        error.verify_message = "self-signed certificate"
        raise urllib.error.URLError(error)

    monkeypatch.setattr(urllib.request, "urlopen", refuse)
    with pytest.raises(EcgStudioError, match=r"not trusted \(self-signed") as caught:
        fetch_ludb(tmp_path, base_url="https://127.0.0.1/ludb")
    assert "offline" not in str(caught.value)


def test_authorities_are_known_where_the_systems_cannot_be_found(tmp_path, monkeypatch):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    context = tls_context()
    assert context.cert_store_stats()["x509_ca"] > 50
    assert (context.verify_mode, context.check_hostname) == (ssl.CERT_REQUIRED, True)
