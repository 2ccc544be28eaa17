"""A small server on loopback that takes uploads as the service does, or fails as it is told."""

import hashlib
import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from email.parser import BytesParser
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

KEY = "a-key-that-must-stay-secret"
HANG_UP = "store the upload, and close the connection without an answer"
_KEPT_BYTES = 2**23


@dataclass
class Post:
    route: str
    query: dict
    key: str
    parts: dict
    sha256: str
    time: float

    @property
    def metadata(self):
        return json.loads(self.parts.get("metadata", "{}"))


class StandIn(ThreadingHTTPServer):
    """`answers` are used up first, as (status, headers, detail). New jobs end as in `ending`."""

    def __init__(self, port=0):
        super().__init__(("127.0.0.1", port), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.answers, self.posts, self.stored, self.jobs = [], [], {}, {}
        self.ending = {"status": "succeeded", "result": {}}
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    @property
    def names(self):
        return sorted(post.query["filename"] for post in self.stored.values())

    def store(self, post):
        job_id = f"job_{post.key}"
        self.stored.setdefault(job_id, post)
        job = {"id": job_id, "kind": "ingest", "progress": 0, "result": None, "error": None}
        job |= {"created_at": "2026-01-01T00:00:00Z", "new_field": 1}
        return self.jobs.setdefault(job_id, job | self.ending)


def failed(cause, detail="no spectrum in it"):
    return {"status": "failed", "result": None, "error": {"cause": cause, "detail": detail}}


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        job = self.server.jobs.get(self.path.rpartition("/")[2])
        self._answer(*((200, {}, job) if job else (404, {}, {"detail": "no such job"})))

    def do_POST(self):
        if not (post := self._receive()):
            return
        self.server.posts.append(post)
        answer = self.server.answers.pop(0) if self.server.answers else None
        if self.headers["Authorization"] != f"Bearer {KEY}":
            self._answer(401, {}, {"detail": f"Unknown: {self.headers['Authorization']}"})
        elif answer == HANG_UP:
            self.server.store(post)
        elif answer:
            self._answer(*answer[:2], {"detail": answer[2]})
        else:
            self._answer(202, {}, self.server.store(post))

    def _receive(self):
        size = left = int(self.headers["Content-Length"])
        body, digest = (
            f"Content-Type: {self.headers['Content-Type']}\r\n\r\n".encode(),
            hashlib.sha256(),
        )
        while left and (block := self.rfile.read(min(left, 2**20))):
            left -= len(block)
            digest.update(block)
            body += block if size < _KEPT_BYTES else b""
        if left:
            return None
        parts = {
            part.get_param("name", header="content-disposition"): part.get_payload(decode=True)
            for part in BytesParser().parsebytes(body).walk()
        }
        url, key = urlsplit(self.path), self.headers["Idempotency-Key"]
        query = dict(parse_qsl(url.query))
        return Post(url.path, query, key, parts, digest.hexdigest(), time.monotonic())

    def _answer(self, status, headers, document):
        body = json.dumps(document).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)
