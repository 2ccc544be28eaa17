"""Requests with a key, repeated while the service is away."""

import logging
import random
import re
import ssl
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any

import certifi
import httpx
import truststore

from tofpeak.types.errors import InputError
from tofpeak_cli.errors import ServiceError

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0
_LONGEST_RETRY_AFTER = 3600.0  # a wrong clock or header must not silence an instrument for days
_TIMEOUT = httpx.Timeout(120, connect=10)  # the service syncs gigabytes to disk before it answers
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_TRUST_REMEDY = (
    " Check the host name, and add the certificate's authority to this system's trust store, "
    "or name its file in SSL_CERT_FILE."
)

log = logging.getLogger(__name__)


class Connection:
    def __init__(self, url: str, key: str, retry_seconds: float) -> None:
        address, self._key = _address(url), key.strip()
        if not re.fullmatch(r"[ -~]+", self._key):
            fault = "The key has characters that no key has" if self._key else "There is no key"
            raise InputError(f"{fault}. Set TOFPEAK_API_KEY to one from `tofpeak keys create`.")
        self._retry_seconds = retry_seconds
        self._http = httpx.Client(
            base_url=address,
            headers={"Authorization": f"Bearer {self._key}"},
            timeout=_TIMEOUT,
            verify=_authorities(),
            trust_env=address.host not in _THIS_MACHINE,  # a proxy cannot reach this machine
        )

    def close(self) -> None:
        self._http.close()

    def request(
        self,
        method: str,
        path: str,
        *,
        repeatable: bool = True,
        into: Path | None = None,
        **arguments: Any,
    ) -> httpx.Response:
        """A request that is not `repeatable` is sent again only if it was turned away unread.

        `into` is a file to stream the body to.
        """
        if not path.startswith("/") or path.startswith("//"):
            raise InputError("Give a path such as /v1/spectra: the key goes to no other address.")
        deadline, failures = time.monotonic() + self._retry_seconds, 0
        while True:
            try:
                return self._request_once(method, path, arguments, into)
            except ServiceError as error:
                failures += 1
                pause = pause_after(failures, error)
                may_repeat = error.temporary if repeatable else error.status == 429
                if not may_repeat or time.monotonic() + pause > deadline:
                    raise
                log.warning("%s Trying again in %.1f s.", error, pause)
            time.sleep(pause)

    def _request_once(
        self, method: str, path: str, arguments: dict[str, Any], into: Path | None
    ) -> httpx.Response:
        try:
            with self._http.stream(method, path, **arguments) as reply:
                if into and reply.is_success:
                    _save(reply, into)
                else:
                    reply.read()
        except httpx.RequestError as error:
            cause = str(error).rstrip(".") or type(error).__name__
            remedy = _TRUST_REMEDY if "certificate" in cause.lower() else ""
            raise ServiceError(f"No answer from {self._http.base_url}: {cause}.{remedy}") from None
        if reply.is_success:
            return reply
        detail = _detail(reply).replace(self._key, "[key]")
        raise ServiceError(detail, reply.status_code, _retry_after(reply))


def pause_after(failures: int, error: ServiceError) -> float:
    """Doubles with each failure. The jitter keeps a lab's instruments from returning together."""
    backoff = min(_FIRST_PAUSE * 2.0 ** min(failures - 1, 16), _LONGEST_PAUSE)
    return max(error.retry_after, backoff * random.uniform(0.5, 1))


def _save(reply: httpx.Response, path: Path) -> None:
    """A download that breaks off leaves no file, and harms none that was there."""
    partial = path.with_name(f".{path.name}.part")
    try:
        with partial.open("wb") as file:
            file.writelines(reply.iter_bytes())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _authorities() -> ssl.SSLContext:
    """The system's, where a laboratory's own is, and the public ones that a bare system lacks."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())
    context.set_default_verify_paths()  # SSL_CERT_FILE, which macOS and Windows would pass over
    return context


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url.strip())
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError("Give the service's URL, such as http://HOST:8000, or set TOFPEAK_URL.")
    if address.userinfo or address.query:
        raise InputError("The URL takes no password or query. Give the key in TOFPEAK_API_KEY.")
    return address.copy_with(path=re.sub(r"/v1/?$", "/", address.path))


def _detail(reply: httpx.Response) -> str:
    try:
        return str(reply.json()["detail"])
    except (ValueError, KeyError, TypeError):
        answer = f"The server answered {reply.status_code} {reply.reason_phrase}."
    if reply.has_redirect_location:
        return f"{answer} It points to {reply.headers['location']}: correct the URL."
    return answer


def _retry_after(reply: httpx.Response) -> float:
    text = reply.headers.get("retry-after", "").strip()
    try:
        if text.isdigit():
            return min(float(text), _LONGEST_RETRY_AFTER)
        seconds = (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0.0
    return min(max(seconds, 0.0), _LONGEST_RETRY_AFTER)
