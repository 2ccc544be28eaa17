"""A small file system that a test can really fill."""

import errno
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest


class Disk:
    def __init__(self, path, mounted, mebibytes):
        self.path, self._mounted, self._mebibytes = path, mounted, mebibytes

    def require_mounted(self):
        if not self._mounted:
            pytest.skip("this user may not mount a tmpfs to fill")

    @contextmanager
    def full(self):
        self.require_mounted()
        ballast = self.path / "ballast"
        try:
            with ballast.open("wb", buffering=0) as file, pytest.raises(OSError) as refusal:
                for _ in range(self._mebibytes + 1):
                    file.write(bytes(2**20))
            assert refusal.value.errno == errno.ENOSPC
            yield
        finally:
            ballast.unlink()


@contextmanager
def small_disk(mebibytes=400):
    """A tmpfs where the user may mount one, and otherwise a plain folder."""
    with tempfile.TemporaryDirectory(prefix="tofpeak-disk-") as folder:
        command = ["mount", "-t", "tmpfs", "-o", f"size={mebibytes}m", "tmpfs", folder]
        attempt = shutil.which("mount") and subprocess.run(command, capture_output=True)
        mounted = attempt and attempt.returncode == 0
        try:
            yield Disk(Path(folder), mounted, mebibytes)
        finally:
            if mounted:
                subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def unmounted(folder):
    """An empty folder takes its place, and what is written there is later out of sight."""
    away = folder.rename(folder.with_name("away"))
    folder.mkdir(exist_ok=True)
    try:
        yield
    finally:
        while away.exists():
            shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):  # a writer has made the folder again
                away.rename(folder)
