"""A private S3-compatible server on a free loopback port."""

import itertools
import os
import sys
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler

import httpx

from tests.support.processes import Process, free_port
from tests.support.stand_ins.http_servers import LoopbackServer

BUCKET = "spectra"
SECRET_KEY = "a-dummy-s3-secret"

# With these a client reads no credentials from this machine and asks no other host for any.
ISOLATION = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "NO_PROXY": "127.0.0.1",
}


class S3:
    """moto, with one bucket. It keeps everything in memory."""

    def __init__(self, folder):
        self._port, self._log = free_port(), folder / "s3.log"
        self.endpoint = f"http://127.0.0.1:{self._port}"

    def __enter__(self):
        command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", self._port]
        self.process = Process(command, self._log, ISOLATION)
        self.process.wait_until(self._make_bucket)
        return self

    def __exit__(self, *_):
        self.process.stop()

    def settings(self, prefix):
        return {
            "storage_url": f"s3://{BUCKET}/{prefix}",
            "s3_endpoint": self.endpoint,
            "s3_access_key": "dummy",
            "s3_secret_key": SECRET_KEY,
        }

    def environment(self, prefix):
        return ISOLATION | {f"TOFPEAK_{n.upper()}": v for n, v in self.settings(prefix).items()}

    def _make_bucket(self):
        try:
            return httpx.put(f"{self.endpoint}/{BUCKET}", trust_env=False, timeout=60).is_success
        except httpx.TransportError:
            return False


class Unsteady(LoopbackServer):
    """A proxy for an S3 server, which answers every nth PUT with a status of its own."""

    def __init__(self, s3, every, status):
        self.refused, self.every, puts = 0, every, itertools.count(1)
        proxy = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def relay(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                if self.command == "PUT" and next(puts) % proxy.every == 0:
                    proxy.refused += 1
                    return self.answer(status, [("Content-Length", 0)], b"")
                with closing(HTTPConnection(s3.endpoint.removeprefix("http://"))) as server:
                    headers = {n: v for n, v in self.headers.items() if n.lower() != "expect"}
                    server.request(self.command, self.path, body, headers)
                    reply = server.getresponse()
                    return self.answer(reply.status, reply.getheaders(), reply.read())

            def answer(self, code, headers, body):
                self.send_response_only(code)
                for name, value in headers:
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

            do_GET = do_HEAD = do_PUT = do_DELETE = relay

        super().__init__(Handler)
        self.endpoint = f"http://{self.host}"
