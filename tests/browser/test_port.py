"""JupyterLab picks its own port, and reports it."""

import json
import os
import socket

import pytest

pytest.importorskip("playwright", reason="the browser tests need Playwright: pip install '.[dev]'")

from tools import browser  # noqa: E402


def test_the_port_is_read_from_the_servers_own_report(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        report = {"pid": os.getpid(), "port": port}
        (tmp_path / f"jpserver-{os.getpid()}.json").write_text(json.dumps(report))
        assert browser._served_port(tmp_path) == port
