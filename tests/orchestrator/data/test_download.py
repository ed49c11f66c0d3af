import shlex
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.orchestrator.data.french_files import french_file, zipped

ARCHIVE = zipped("portfolios.csv", french_file(rows=120)[0])
SWEEP = ("+sweep=paper", "grid.assets=[4]", "grid.scenarios=[100]", "methods=[tight]")


@pytest.fixture
def server(monkeypatch):
    """Answers with its `replies` in turn: a status, a body, and the length it announces."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 0.5  # a TLS greeting may hold no line end

        def do_GET(self):
            status, body, length = self.server.replies.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

        do_CONNECT = do_GET  # noqa: N815

    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"dataset.url=http://127.0.0.1:{server.server_port}/portfolios.zip"
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        yield server
        server.shutdown()


@pytest.mark.usefixtures("without_tables")
def test_the_file_is_fetched_with_retries_and_only_once(experiment, server):
    size = len(ARCHIVE)
    server.replies = [(503, b"", 0), (200, ARCHIVE, size)]
    assert "Data french: 110 rows, 4 assets, 1963-07-01" in experiment.run(*SWEEP, server.url).text
    assert (experiment.folder / "datasets" / "portfolios.zip").read_bytes() == ARCHIVE
    assert "6 already done" in experiment.run(*SWEEP, server.url).text


@pytest.mark.parametrize(
    "replies", [[(404, b"", 0)], [(200, b"<html>", 6)], [(200, ARCHIVE[:99], len(ARCHIVE))]]
)
def test_a_bad_answer_leaves_no_file(experiment, server, replies):
    server.replies = replies
    assert experiment.run(*SWEEP, server.url).code == 2
    assert not list(experiment.folder.glob("datasets/*"))


@pytest.mark.usefixtures("without_tables")
def test_without_a_network_the_printed_commands_work(experiment, server):
    server.shutdown()
    server.server_close()
    ended = experiment.run(*SWEEP, server.url)
    commands = [shlex.split(line)[3:] for line in ended.text.splitlines() if "python -m" in line]
    assert (ended.code, len(commands), experiment.output.exists()) == (2, 3, False)
    (experiment.folder / "portfolios.zip").write_bytes(ARCHIVE)
    french_file(rows=120)[2].to_csv("returns.csv")
    assert [experiment.run(*command).code for command in commands] == [0, 0, 0]


def test_a_failed_handshake_and_a_stale_bundle_are_named(experiment, server, monkeypatch):
    secure = server.url.replace("http:", "https:")
    monkeypatch.delenv("CURL_CA_BUNDLE", raising=False)
    monkeypatch.delenv("REQUESTS_CA_BUNDLE", raising=False)
    assert "SSLError" in experiment.run(*SWEEP, secure).text
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "gone.pem")
    text = experiment.run(*SWEEP, secure).text
    assert "gone.pem" in text and "cannot write" not in text


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_certificate_that_nobody_vouches_for_is_named(experiment, monkeypatch):
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -keyout key.pem -out own.pem"
    subprocess.run(["openssl", *request.split()], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("own.pem", "key.pem")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        ended = experiment.run(*SWEEP, f"dataset.url=https://127.0.0.1:{server.server_port}/a.zip")
        server.shutdown()
    assert "certificate verify failed: self" in ended.text


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_wants_a_login_is_named(experiment, server, monkeypatch, scheme):
    server.replies = [(407, b"", 0)] * 3
    address = f"127.0.0.1:{server.server_port}"
    for name in ("NO_PROXY", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv(f"{scheme}_proxy", f"http://{address}")
    ended = experiment.run(*SWEEP, f"dataset.url={scheme}://{address}/portfolios.zip")
    assert "407" in ended.text and "HTTPS_PROXY" in ended.text
