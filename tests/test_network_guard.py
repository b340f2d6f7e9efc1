"""The guard in conftest.py. The events are raised by hand: no socket is opened."""

import sys

import pytest


@pytest.mark.parametrize(
    "event",
    [
        ("socket.getaddrinfo", "archive.invalid", 443, 0, 0, 0),
        ("socket.connect", None, ("archive.invalid", 443)),
    ],
)
def test_an_outside_host_is_refused_and_recorded(outside_connections, event):
    with pytest.raises(OSError, match="may not reach"):
        sys.audit(*event)
    assert outside_connections.pop() == f"{event[0]} archive.invalid"
