"""Read request bodies within limits. Routes call this after the key has been checked."""

from collections.abc import AsyncIterator
from typing import Any, TypeVar

from fastapi import HTTPException, Request
from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json

from tofpeak.types.errors import InputError
from tofpeak_api.problems import describe_faults

Parsed = TypeVar("Parsed")

MAX_JSON_BYTES = 4 * 2**20
BLOCK_BYTES = 2**20  # large enough that handing a block to a thread costs little


async def blocks(request: Request, limit: int, remedy: str) -> AsyncIterator[bytes]:
    """The body in blocks, of which only the last is short. 413 once it passes the limit."""
    too_large = HTTPException(413, f"The body is over the limit of {limit:,} bytes. {remedy}")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    block, received = bytearray(), 0
    async for chunk in request.stream():
        received += len(chunk)
        if received > limit:
            raise too_large
        block += chunk
        if len(block) >= BLOCK_BYTES:
            yield bytes(block)
            block.clear()
    if block:
        yield bytes(block)


async def json_body(request: Request, adapter: TypeAdapter[Parsed]) -> Parsed:
    """The body as JSON whatever its Content-Type, since `curl -d` calls it a form."""
    parts = [block async for block in blocks(request, MAX_JSON_BYTES, "Split the request.")]
    return validate(adapter, parse_json(b"".join(parts), "The body"))


def parse_json(text: bytes, subject: str) -> Any:
    try:
        return from_json(text.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise InputError(f"{subject} must be JSON, but is not: {error}.") from None


def validate(adapter: TypeAdapter[Parsed], data: Any, subject: str = "") -> Parsed:
    try:
        return adapter.validate_python(data)
    except ValidationError as error:
        raise InputError(describe_faults(error.errors(), subject)) from None
