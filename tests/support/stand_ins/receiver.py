"""A webhook receiver on loopback."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler

from tests.support.stand_ins.http_servers import LoopbackServer


@dataclass
class Received:
    headers: dict[str, str]
    body: bytes


class Receiver(LoopbackServer):
    """Answers 204, unless `answers[path]` is a function that gives a status and headers."""

    def __init__(self):
        self.answers, self._received = {}, defaultdict(list)
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                receiver._received[self.path].append(Received(dict(self.headers), body))
                with suppress(ConnectionError):  # either side may hang up
                    status, headers = receiver.answers.get(self.path, lambda: (204, {}))()
                    self.send_response(status)
                    for name, value in headers.items():
                        self.send_header(name, value)
                    self.end_headers()

            def do_GET(self):
                self.do_POST()

            def log_message(self, *_):
                pass

        super().__init__(Handler)

    def url(self, path="/"):
        return f"http://{self.host}{path}"

    def requests(self, path="/"):
        return list(self._received[path])
