import socket

import pytest

from scenarios.fetch import line, sources
from tests.scenarios.fetch.mirror import Mirror


class Clock:
    """Time passes only by sleeping."""

    def __init__(self):
        self.now, self.pauses = 0.0, []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        self.pauses.append(seconds)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(line, "time", Clock())
    return line.time


@pytest.fixture(autouse=True)
def mirror(monkeypatch, clock):
    """The mock server, which is all that a test can reach."""
    server, resolve = Mirror(clock.monotonic), socket.getaddrinfo

    def only_the_mirror(host, port, *more, **options):
        if f"http://{host}:{port}" != server.url:
            pytest.fail(f"a request was aimed at {host}")
        return resolve(host, port, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_the_mirror)
    monkeypatch.setenv("CLEARRUN_MIRROR", server.url)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(sources, "CORE", ("BE", "DE-LU", "RO"))
    yield server
    server.close()
