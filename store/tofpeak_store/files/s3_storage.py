"""Storage in an S3 bucket, through fsspec."""

import io
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO, cast

import fsspec
from aiohttp import ClientError as TransferError
from botocore.exceptions import BotoCoreError, ClientError

from tofpeak_store.errors import SetupError, StorageOutage
from tofpeak_store.files.map_cache import MapCache
from tofpeak_store.files.storage import LoadedArrays, NewFile, Storage
from tofpeak_store.settings import Settings

# What a transfer holds in memory. S3 takes 10,000 parts of at least 5 MiB, so files reach 78 GiB.
_BLOCK_BYTES = 8 * 2**20
# botocore repeats a request that meets a 5xx, throttling or a broken connection, with pauses of up
# to 3 s in all. s3fs would repeat each of those tries, and a caller wait minutes for its 503.
_RETRIES = {"mode": "standard", "total_max_attempts": 3}
_PASSING_STATUSES = (408, 429, *range(500, 600))
_ANSWER_SECONDS = 60  # a server can take more than the default of 15 to join a large file's parts
_CONNECTIONS = 40  # as many as the API has threads
_DELETIONS_AT_ONCE = 16


class S3Storage(Storage):
    trust_seconds = 5.0  # a bucket cannot be unmounted, and each look is a request

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._bucket, _, prefix = settings.storage_url.removeprefix("s3://").partition("/")
        self._prefix = f"{prefix.strip('/')}/".lstrip("/")
        if not self._bucket or set("@:?") & set(self._bucket + prefix):
            raise SetupError("TOFPEAK_STORAGE_URL must look like s3://BUCKET/PREFIX")
        self._options = _client_options(settings)
        self._clients: dict[int, Any] = {}
        self._maps = MapCache(super().map_arrays, settings.cache_bytes)

    def create_at(self, place: str) -> NewFile:
        with _as_os_error():
            return _NewObject(self._client().open(self._path(place), "wb"))

    def open(self, id_: str) -> BinaryIO:
        """The copy has no name, so that not even a killed process leaves it behind."""
        with self.open_stream(id_) as source, ExitStack() as on_failure:
            copy = on_failure.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(source, copy, _BLOCK_BYTES)
            copy.seek(0)
            on_failure.pop_all()
        return copy

    def put_at(self, place: str, content: bytes) -> None:
        with _as_os_error():
            self._client().pipe_file(self._path(place), content)

    def open_at(self, place: str) -> BinaryIO:
        with _as_os_error():
            return cast(BinaryIO, _Stream(self._client().open(self._path(place), "rb")))

    def exists_at(self, place: str) -> bool:
        try:
            with _as_os_error():
                self._client().call_s3("head_object", Bucket=self._bucket, Key=self._prefix + place)
        except FileNotFoundError:
            return False
        return True

    def map_arrays(self, id_: str) -> LoadedArrays:
        return self._maps.get(id_)

    def delete(self, id_: str) -> None:
        self._maps.forget(id_)
        super().delete(id_)

    def delete_all(self, ids: Iterable[str]) -> None:
        """Side by side, since not every server takes today's form of the request for many."""
        with ThreadPoolExecutor(_DELETIONS_AT_ONCE) as threads:
            list(threads.map(self.delete, ids))

    def _delete_at(self, place: str) -> None:
        with _as_os_error():
            self._client().rm_file(self._path(place))

    def move(self, source: str, target: str) -> None:
        with _as_os_error():
            self._client().cp_file(self._path(source), self._path(target))
        self._delete_at(source)

    def _list_places(self, prefix: str) -> Iterator[str]:
        """Page by page, where fsspec's `find` would hold every name at once."""
        prefix = self._prefix + prefix
        query = {"Bucket": self._bucket, "Prefix": prefix}
        while True:
            with _as_os_error():
                page = self._client().call_s3("list_objects_v2", **query)
            yield from (entry["Key"].removeprefix(prefix) for entry in page.get("Contents", ()))
            if not page.get("IsTruncated"):
                return
            query["ContinuationToken"] = page["NextContinuationToken"]

    def _try_writing(self) -> None:
        self.put_at("probe", b"?")

    def _path(self, place: str) -> str:
        return f"{self._bucket}/{self._prefix}{place}"

    def _client(self) -> Any:
        """One for each process, made at first use: it has a thread, which a fork would lose."""
        if os.getpid() not in self._clients:
            client = fsspec.filesystem("s3", **self._options)
            client.retries = 1
            self._clients.setdefault(os.getpid(), client)
        return self._clients[os.getpid()]


def _client_options(settings: Settings) -> dict[str, Any]:
    """Address and keys are always given, so that the client never goes looking for any."""
    if not (settings.s3_endpoint and settings.s3_access_key and settings.s3_secret_key):
        raise SetupError(
            "Storage in S3 needs TOFPEAK_S3_ENDPOINT, TOFPEAK_S3_ACCESS_KEY and "
            "TOFPEAK_S3_SECRET_KEY."
        )
    if not settings.s3_endpoint.startswith(("http://", "https://")):
        raise SetupError("TOFPEAK_S3_ENDPOINT must look like https://HOST")
    return {
        "endpoint_url": settings.s3_endpoint,
        "key": settings.s3_access_key,
        "secret": settings.s3_secret_key.get_secret_value(),
        "client_kwargs": {"region_name": settings.s3_region},
        "config_kwargs": {
            "retries": _RETRIES,
            "read_timeout": _ANSWER_SECONDS,
            "max_pool_connections": _CONNECTIONS,
        },
        "default_block_size": _BLOCK_BYTES,
        "fixed_upload_size": True,  # some servers insist on parts of one size
        "use_listings_cache": False,  # other processes write too
        "skip_instance_cache": True,
    }


@contextmanager
def _as_os_error() -> Iterator[None]:
    """s3fs translates the server's refusals, but not the network's faults."""
    try:
        yield
    except (BotoCoreError, ClientError, TransferError, OSError) as error:
        if _may_pass(error):
            raise StorageOutage(f"S3: {error}") from error
        if isinstance(error, OSError):
            raise
        raise OSError(f"S3: {error}") from error


def _may_pass(error: BaseException) -> bool:
    """A fault of the server or the network, as against a refusal of this very request."""
    for cause in (error, error.__cause__):
        if isinstance(cause, ClientError):
            status = cause.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status in _PASSING_STATUSES
    return isinstance(error, BotoCoreError | TransferError | ConnectionError | TimeoutError)


class _Stream(io.RawIOBase):
    """An fsspec file that raises only OSError, and that closing does not commit."""

    def __init__(self, file: Any) -> None:
        self._file = file

    def read(self, size: int = -1) -> bytes:
        with _as_os_error():
            return cast(bytes, self._file.read(size))

    def write(self, data: Any) -> int:
        if self._file.closed:  # as fsspec leaves it after a failed write
            raise OSError("S3: the upload has broken off")
        with _as_os_error():
            return cast(int, self._file.write(data))

    def tell(self) -> int:
        return cast(int, self._file.tell())


class _NewObject:
    """Sent in one request if it is small, and otherwise in parts that show only once joined."""

    def __init__(self, file: Any) -> None:
        self._file, self.stream = file, cast(BinaryIO, _Stream(file))

    def commit(self) -> None:
        with _as_os_error():
            self._file.close()

    def discard(self) -> None:
        self._file.closed = True  # or the garbage collector would close it, which commits
        with suppress(OSError), _as_os_error():  # what stays is an orphan, to be collected
            self._file.fs.rm_file(self._file.path)
            self._file.discard()
