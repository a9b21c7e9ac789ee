import functools
import http.server
import json
import subprocess
import sys
import threading
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def program_trace():
    return ROOT / "fixtures/sort.lackey.zst"


@pytest.fixture
def command():
    """What the package's own `missrate` command prints, with JSON parsed."""

    def run(*words, format="json", program=()):
        line = [Path(sys.executable).with_name("missrate"), *map(str, words), "--format", format]
        line += ["--", *program] if program else []
        text = subprocess.run(line, capture_output=True, text=True, timeout=120).stdout
        return json.loads(text) if format == "json" else text

    return run


@pytest.fixture
def traces(tmp_path):
    """A folder in which trace n cycles five times through 10 + n keys."""
    folder = tmp_path / "traces"
    folder.mkdir()
    for index in range(12):
        (folder / f"{index:02}.txt").write_text("".join(f"{key}\n" for key in range(10 + index)) * 5)
    return folder


@pytest.fixture
def served(traces, monkeypatch):
    """The URL of that folder."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=traces)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
