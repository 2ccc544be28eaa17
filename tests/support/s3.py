"""A private S3-compatible server on a free loopback port."""

import os
import sys

import httpx

from tests.support.processes import Process, free_port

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
