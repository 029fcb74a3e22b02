"""A connection to one service, which keeps to its rate limit, backs off on errors and guards its token."""

import datetime as dt
import logging
import re
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import quote, quote_plus, urlsplit

import requests

TIMEOUT_SECONDS = (15, 180)  # to connect, and between two pieces of an answer
BACK_OFF_SECONDS = (2, 6, 20, 60)  # before each further try
BUSY_SECONDS = 61  # after "too many requests", unless the service says how long
LONGEST_WAIT_SECONDS = 900
_MINUTE = 61.0  # with a second to spare
_TRANSIENT = (408, 429, 500, 502, 503, 504)
_TOKEN = "securityToken"


@dataclass(frozen=True)
class Service:
    """A publisher's web service."""

    name: str
    terms: str
    per_minute: int  # calls
    when_busy: int  # the same, once it has answered "too many requests"
    no_data_is_404: bool = False

    @property
    def folder(self) -> str:
        """Where its files are kept."""
        return self.name.lower()


class NoDataError(Exception):
    """The service has nothing for this request, which does not mean zeros."""


class FetchError(Exception):
    """A request failed."""


class ServiceDownError(FetchError):
    """The service cannot be reached or refuses us, so that its other requests would fail too."""


class Line(requests.Session):
    """Every request to a service goes through here, also those that `jao-py` and `entsoe-py` make."""

    def __init__(
        self, service: Service, mirror: str | None, token: str | None, tell: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.service, self._mirror, self._token, self._tell = service, mirror, token, tell
        self.headers["User-Agent"] = "clearrun"
        self.replies: list[tuple[str, bytes]] = []  # each one's address, without a token, and its content
        self._calls: deque[float] = deque(maxlen=service.per_minute)
        self._per_minute = service.per_minute
        if token:
            logging.getLogger("urllib3").setLevel(logging.CRITICAL)  # It logs addresses, token and all.

    def get(self, url: Any, params: Any = None, **_: Any) -> requests.Response:
        """A good answer. Raises NoDataError or FetchError, which never hold the token."""
        if self._mirror:
            url = self._mirror.rstrip("/") + urlsplit(url).path
        params = dict(params or {})
        secret = {_TOKEN: self._token} if params.pop(_TOKEN, None) else {}
        reply = self._tried(url, params | secret)
        status, content = reply.status_code, self._scrubbed(reply.content)
        if status == 204 or (status == 404 and self.service.no_data_is_404):
            raise NoDataError
        if b"No matching data found" in content[:5000]:
            raise NoDataError
        if status in (401, 403):
            raise ServiceDownError(f"it refuses {'the token' if secret else 'access'} (HTTP {status})")
        if status != 200:
            raise FetchError(f"HTTP {status}: {_gist(content)}")
        address = requests.Request("GET", url, params=params).prepare().url or ""
        self.replies.append((re.sub(r"//[^/]*@", "//", address), content))
        return reply

    def _tried(self, url: str, params: dict[str, Any]) -> requests.Response:
        """The first answer that another try would not change."""
        for back_off in (*BACK_OFF_SECONDS, None):
            self._keep_pace()
            pause, down = float(back_off or 0), True
            try:
                reply = self.request("GET", url, params=params, timeout=TIMEOUT_SECONDS)
            except requests.RequestException as error:
                trouble = f"no answer came ({type(error).__name__})"  # Its text has the token.
            else:
                if reply.status_code not in _TRANSIENT:
                    return reply
                if busy := reply.status_code == 429:
                    self._per_minute = self.service.when_busy
                trouble = f"HTTP {reply.status_code}" + ", too many requests" * busy
                pause = _asked_pause(reply) or (BUSY_SECONDS if busy else pause)
                down = busy
            if back_off is None or pause > LONGEST_WAIT_SECONDS:
                break
            self._tell(f"{self.service.name}: {trouble}. Trying again in {pause:,.0f} s.")
            time.sleep(pause)
        raise (ServiceDownError if down else FetchError)(trouble)

    def _keep_pace(self) -> None:
        if len(self._calls) >= self._per_minute:
            time.sleep(max(0.0, self._calls[-self._per_minute] + _MINUTE - time.monotonic()))
        self._calls.append(time.monotonic())

    def _scrubbed(self, content: bytes) -> bytes:
        """An answer may repeat its request."""
        for spelling in {self._token, quote(self._token), quote_plus(self._token)} if self._token else ():
            content = content.replace(spelling.encode(), b"TOKEN")
        return content


def _asked_pause(reply: requests.Response) -> float | None:
    """`Retry-After` in seconds. It is a number of them, or a time."""
    asked = reply.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return max(1.0, float(asked))
    with suppress(ValueError, TypeError):
        return max(1.0, (parsedate_to_datetime(asked) - dt.datetime.now(dt.UTC)).total_seconds())
    return None


def _gist(content: bytes) -> str:
    """The reason in an error's page."""
    text = content[:20_000].decode(errors="replace")
    reason = re.search(r"(?s)<text>(.*?)</text>", text)
    return " ".join((reason[1] if reason else re.sub(r"<[^>]*>", " ", text)).split())[:200]
