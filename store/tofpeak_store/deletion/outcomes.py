"""What a caller is told of a deletion."""

from collections.abc import Collection

from tofpeak.types.base import Record
from tofpeak_store.deletion.relations import Relations
from tofpeak_store.ids import kind_of


class Deleted(Record):
    id: str
    kind: str
    """Such as `upload`, `job`, `spectrum`, `peak_list`, `table` or `image`."""


class Dependent(Record):
    """What was made from a thing, or an unfinished job, preset or unsent message that names it."""

    id: str
    """Of a preset, its name."""
    kind: str
    """Such as `spectrum`, `table`, `model`, `calibration`, `job`, `preset` or `delivery`."""


class Removal(Record):
    """What went, and what stays."""

    id: str
    deleted: list[Deleted]
    """The thing, its parts, and the uploads that nothing else needed."""
    dependents: list[Dependent]
    """These stay as they are, and still name it. Only an unsent message is dropped."""


class HeldBack(Record):
    """Something that matches the filter, and stays."""

    id: str
    kind: str
    reason: str
    dependents: list[Dependent]
    """Those that hold it directly."""


class BulkRemoval(Record):
    """What went, or in a dry run would go, and what stays."""

    dry_run: bool
    matched: int
    """How many things the filter matches. Each is either deleted or held back."""
    deleted: list[Deleted]
    """With their parts, and the uploads that nothing else needs."""
    held_back: list[HeldBack]
    dependents: list[Dependent]
    """These stay as they are, and directly name something in `deleted`. Messages are dropped."""


def as_deleted(ids: Collection[str]) -> list[Deleted]:
    return [Deleted(id=id_, kind=kind_of(id_)) for id_ in sorted(ids)]


def as_dependents(relations: Relations, ids: Collection[str]) -> list[Dependent]:
    return [Dependent(id=relations.public_id(id_), kind=kind_of(id_)) for id_ in sorted(ids)]
