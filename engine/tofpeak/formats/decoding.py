"""Turn the bytes of a text file into UTF-8, whichever way it was saved."""

import codecs
import re

import numpy as np

from tofpeak.formats.errors import quoted
from tofpeak.types.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BLOCK = 2**18  # bytes that stay in the processor's cache
_FALLBACK = "cp1252"  # digits are the same in every code page, so only labels can suffer


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of wide characters."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    zeros = [head[start::4].count(0) > 0.7 * len(head[start::4]) for start in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def decode_head(head: bytes) -> str:
    """The start of a file as text, well enough to recognise it by."""
    return head.decode(marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff")


def decode_text(data: bytes, encoding: str | None = None) -> str:
    """Decode by the byte-order mark, else `encoding`, else as UTF-8, else as Windows-1252."""
    known = marked_encoding(data) or encoding
    try:
        return data.decode(known or "utf-8").replace("\ufeff", "")
    except LookupError as error:
        raise InputError(f"{quoted(known or '')} is not a known `encoding`") from error
    except ValueError as error:
        if known == "utf-8-sig":  # a mark in front of code-page text
            return decode_text(data.removeprefix(codecs.BOM_UTF8))
        if known:
            raise InputError(f"the file is not valid {known}: {error}") from error
        return data.decode(_FALLBACK, "replace")


def plain_lines(data: bytes, encoding: str | None = None) -> bytes:
    """The text as UTF-8 with LF or CRLF line ends, without the padding of old programs."""
    unmarked = data.removeprefix(codecs.BOM_UTF8)
    if encoding or not unmarked.isascii() or marked_encoding(unmarked):
        unmarked = decode_text(data, encoding).encode(errors="replace")
    if b"\r" in unmarked and _has_bare_returns(unmarked):
        unmarked = unmarked.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return unmarked.rstrip(b"\x00\x1a")


def without_wrapping(text: str) -> str:
    """Take off the comments above a JSON value, and a code fence around it."""
    above = re.match(r"(\s*+(//|```)[^\r\n]*+)*+\s*+", text)
    return text[above.end() if above else 0 :].rstrip("\x00\x1a` \t\r\n")


def _has_bare_returns(data: bytes) -> bool:
    codes = np.frombuffer(data, np.uint8)
    blocks = (codes[start : start + _BLOCK + 1] for start in range(0, len(codes), _BLOCK))
    bare = (((block[:-1] == ord("\r")) & (block[1:] != ord("\n"))).any() for block in blocks)
    return any(bare)
