"""A small file system that a test can really fill."""

import errno
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

_MEBIBYTES = 400


class Disk:
    def __init__(self, path, mounted):
        self.path, self._mounted = path, mounted

    def require_mounted(self):
        if not self._mounted:
            pytest.skip("this user may not mount a tmpfs to fill")

    @contextmanager
    def full(self):
        self.require_mounted()
        ballast = self.path / "ballast"
        try:
            with ballast.open("wb", buffering=0) as file, pytest.raises(OSError) as refusal:
                for _ in range(_MEBIBYTES + 1):
                    file.write(bytes(2**20))
            assert refusal.value.errno == errno.ENOSPC
            yield
        finally:
            ballast.unlink()


@contextmanager
def small_disk():
    """A tmpfs where the user may mount one, and otherwise a plain folder."""
    with tempfile.TemporaryDirectory(prefix="tofpeak-disk-") as folder:
        command = ["mount", "-t", "tmpfs", "-o", f"size={_MEBIBYTES}m", "tmpfs", folder]
        attempt = shutil.which("mount") and subprocess.run(command, capture_output=True)
        mounted = attempt and attempt.returncode == 0
        try:
            yield Disk(Path(folder), mounted)
        finally:
            if mounted:
                subprocess.run(["umount", "--lazy", folder], check=True)
