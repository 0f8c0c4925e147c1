"""Talking to the server over one connection, and saying what is wrong when that fails."""

from __future__ import annotations

import os
import random
import socket
import ssl
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

if TYPE_CHECKING:
    import requests

PHYSIONET = "https://physionet.org/files"
CONNECT_SECONDS = 8.0  # to look a name up, and to connect; a firewall may just stay silent
STALL_SECONDS = 30.0  # for a server that took the connection to send its next byte
MEMORY_SECONDS = 60.0  # how long the answer to "is the server there?" is trusted
LONGEST_WAIT = 120.0  # s; asked to wait for longer, we give up and ask nothing until then
BACKOFF: dict[str, Any] = {"backoff_factor": 1.0, "backoff_max": 4.0, "backoff_jitter": 1.0}
MOST_WAITS = 10  # how often a request may be put off with Retry-After

_reached: dict[str, tuple[float, str | None]] = {}  # until when it holds, and what was wrong


class DownloadError(OSError):
    """The server did not deliver; the message is a clause that says why."""


class Lasting(DownloadError):
    """Trying again at once would not help."""


def server() -> str:
    """PhysioNet, or the copy of it that `AFTEACH_MIRROR` names."""
    return (os.environ.get("AFTEACH_MIRROR") or PHYSIONET).rstrip("/")


def obstacle() -> str | None:
    """Why nothing at all can be downloaded now, or None. A single file's failure is no obstacle."""
    if os.environ.get("AFTEACH_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        return "AFTEACH_OFFLINE forbids downloads"
    url = server()
    if url not in _reached or time.monotonic() > _reached[url][0]:
        doubt()
        trouble = _knock()
        _reached.setdefault(url, (time.monotonic() + MEMORY_SECONDS, trouble))
    return _reached[url][1]


def doubt() -> None:
    """Make `obstacle` ask the server again."""
    _reached.pop(server(), None)


def request(method: str, path: str, headers: dict[str, str] | None = None) -> requests.Response:
    """Ask for `path` on the server, and wait if it says so. The body is not yet read."""
    try:
        response = _session(os.getpid()).request(
            method,
            f"{server()}/{path}",
            headers=headers,
            timeout=(CONNECT_SECONDS, STALL_SECONDS),
            stream=method == "GET",
            allow_redirects=method == "GET",
        )
    except OSError as error:
        raise explained(error) from error
    if response.status_code in (429, 503) and "Retry-After" in response.headers:
        response.close()
        raise Lasting(f"{_named(server())} is too busy (error {response.status_code})")
    if response.status_code == 407:
        response.close()
        raise Lasting(f"the proxy {_named(_proxy())} wants a login (see HTTPS_PROXY)")
    return response


def explained(error: OSError) -> DownloadError:
    """What an error of `requests` means: a certificate, a proxy, no network, or the server."""
    import requests
    import urllib3

    def caused_by(*kinds: type[BaseException]) -> bool:
        return any(isinstance(cause, kinds) for cause in _causes(error))

    where = _named(server())
    for cause in _causes(error):
        if isinstance(cause, Lasting):
            return Lasting(str(cause))
        if isinstance(cause, ssl.SSLCertVerificationError):
            return Lasting(
                f"the certificate of {where} is not trusted ({cause.verify_message}; check this "
                "computer's date, or name your institution's certificate in REQUESTS_CA_BUNDLE)"
            )
    if not isinstance(error, requests.RequestException):  # a file of certificates is missing
        return Lasting(f"the certificates cannot be read ({error}; see REQUESTS_CA_BUNDLE)")
    # A failure to connect is a ConnectTimeoutError, whether it took long or not.
    never_connected = caused_by(urllib3.exceptions.ConnectTimeoutError)
    if isinstance(error, requests.exceptions.ProxyError) or (never_connected and _proxy()):
        return DownloadError(
            f"the proxy {_named(_proxy())} does not pass us on to {where} (see HTTPS_PROXY)"
        )
    if isinstance(error, ValueError):
        return Lasting(f"{where} is no web address (see AFTEACH_MIRROR and HTTPS_PROXY)")
    if caused_by(ConnectionRefusedError):
        return DownloadError(f"the server {where} refuses connections")
    if never_connected:
        return DownloadError(f"there is no network connection to {where}")
    if caused_by(TimeoutError):
        return DownloadError(f"the server {where} is too slow (silent for {STALL_SECONDS:g} s)")
    if isinstance(error, requests.exceptions.SSLError):
        return DownloadError(f"no secure connection to {where} could be agreed on")
    return DownloadError(f"the connection to {where} broke off")


def status_error(status: int, file: str) -> DownloadError:
    """The error for an answer that is not the file."""
    kind = DownloadError if status >= 500 or status in (408, 416, 429) else Lasting
    return kind(f"{_named(server())} answered with error {status} for {file}")


@cache
def _session(process: int) -> requests.Session:
    """One for each process, since a forked child must not speak on its parent's connection."""
    import requests
    import urllib3

    class Retry(urllib3.Retry):
        def parse_retry_after(self, retry_after: str) -> float:
            with suppress(urllib3.exceptions.InvalidHeader):
                return _granted(super().parse_retry_after(retry_after))
            return 0

    # Only a Retry-After is dealt with here. A download that fails goes on from where it broke.
    retry = Retry(MOST_WAITS, connect=0, read=False, other=0, raise_on_status=False, **BACKOFF)
    session = requests.Session()
    for scheme in ("http://", "https://"):
        session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
    return session


def _granted(wait: float) -> float:
    """The wait that the server asks for, and up to a quarter more to spread out a class."""
    busy = f"{_named(server())} is busy"
    if wait > LONGEST_WAIT:
        reason = f"{busy} and asks to be left alone for {wait / 60:.0f} minutes"
        _reached[server()] = (time.monotonic() + wait, reason)
        raise Lasting(reason)
    print(f"{busy}; waiting {wait:.0f} s.", file=sys.stderr, flush=True)
    return wait * random.SystemRandom().uniform(1, 1.25)


def _knock() -> str | None:
    """What keeps the server from answering, or None. Any answer will do, even a late error."""
    if not _proxy() and not _name_is_known():
        return f"there is no network connection to {_named(server())}"
    notice = threading.Timer(3, print, [f"Waiting for {_named(server())}..."], {"file": sys.stderr})
    notice.start()
    try:
        request("HEAD", "")
    except DownloadError as error:
        # A server that hangs up is there, if crowded: its files get their own attempts.
        dropped = any(isinstance(cause, ConnectionResetError) for cause in _causes(error))
        return None if dropped and not _proxy() else str(error)
    finally:
        notice.cancel()
    return None


def _name_is_known() -> bool:
    """In a thread, since a name's look-up has no timeout, and without a network it may hang."""
    host, known = urlsplit(server()).hostname, threading.Event()

    def look_up() -> None:
        with suppress(OSError, UnicodeError):
            socket.getaddrinfo(host, None)
            known.set()

    thread = threading.Thread(target=look_up, daemon=True)
    thread.start()
    thread.join(CONNECT_SECONDS)
    return known.is_set() or host is None  # what is no address is reported as that


def _proxy() -> str:
    from requests.utils import get_environ_proxies, select_proxy

    return select_proxy(server(), get_environ_proxies(server())) or ""


def _named(address: str) -> str:
    """An address without the name and password that it may hold."""
    scheme, slashes, rest = address.rpartition("://")
    return scheme + slashes + rest.rpartition("@")[2]


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
