"""What a name may be, and the form in which it is searched."""

import re
from typing import Annotated, TypeAlias
from unicodedata import normalize

from pydantic import AfterValidator, Field

from tofpeak_store.plain_data import plain_text

MAX_LENGTH = 255

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_MAX_SEARCHED_BYTES = 2400  # a Postgres index entry holds about 2,700


def _checked(name: str) -> str:
    if found := _CONTROL.search(name):
        raise ValueError(f"it holds the control character U+{ord(found[0]):04X}; leave that out")
    if not name.strip():
        raise ValueError("it is blank; give at least one visible character")
    return name.strip()


Name: TypeAlias = Annotated[
    str, Field(min_length=1, max_length=MAX_LENGTH), AfterValidator(_checked)
]


def fitted(text: str, length: int = MAX_LENGTH) -> str:
    """Any text as a valid name. A long one loses its middle, since siblings differ at the ends."""
    text = _CONTROL.sub(" ", text).strip() or "unnamed"
    if len(text) <= length:
        return text
    head = length // 2
    return f"{text[:head]}…{text[head + 1 - length :]}"


def folded(text: str) -> str:
    """The same whatever the case, and however accents are encoded.

    Neither database can do this: SQLite folds only ASCII, and Postgres what its locale knows.
    """
    return normalize("NFKC", normalize("NFKC", plain_text(text)).casefold())


def searchable(*names: str) -> str:
    """One text that holds them all."""
    text = ""
    for name in map(folded, names):
        text += "" if name in text else f"\n{name}"
    return text[1:].encode()[:_MAX_SEARCHED_BYTES].decode(errors="ignore")
