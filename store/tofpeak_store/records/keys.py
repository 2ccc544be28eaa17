"""API keys. Only a hash is kept; a key is random enough that a fast one is safe."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import NamedTuple, get_args

from sqlalchemy import bindparam, or_, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from tofpeak_store.database import Database
from tofpeak_store.errors import ConflictError, NotFoundError
from tofpeak_store.ids import new_id
from tofpeak_store.sql.columns import now
from tofpeak_store.sql.statements import Statement
from tofpeak_store.store import Project
from tofpeak_store.tables import KeyRow, PresetRow, ProjectRow, Scope

DEFAULT_PROJECT = "default"

_PREFIX_LENGTH = 11
_GENERATED_LENGTH = 51
_VALID_KEY = Statement(
    select(
        KeyRow.id, KeyRow.scope, KeyRow.preset, KeyRow.project_id, ProjectRow.name.label("project")
    )
    .join(ProjectRow)
    .where(KeyRow.sha256 == bindparam("sha256"), KeyRow.revoked_at.is_(None))
)


class ValidKey(NamedTuple):
    id: str
    scope: Scope
    preset: str | None
    project_id: int
    project: str


def create_key(
    database: Database,
    name: str,
    scope: Scope,
    project: str = DEFAULT_PROJECT,
    preset: str | None = None,
) -> str:
    """Make a key, and its project if that is new. The text returned cannot be had again."""
    return issue_key(database, name, scope, project, preset)[1]


def issue_key(
    database: Database, name: str, scope: Scope, project: str, preset: str | None
) -> tuple[KeyRow, str]:
    """As `create_key`, with the new row."""
    secret = f"tp_{secrets.token_hex(24)}"
    with database.writing() as session:
        _bind(session, key := _add(session, secret, name, scope, project), preset)
    return key, secret


def adopt_key(database: Database, secret: str) -> None:
    """Register the operator's own admin key. One that was revoked stays revoked."""
    try:
        with database.writing() as session:
            if not session.scalar(select(KeyRow.id).where(KeyRow.sha256 == _hash(secret))):
                _add(session, secret, "TOFPEAK_API_KEY", "admin", DEFAULT_PROJECT)
    except IntegrityError:  # another API that started at the same moment has added it
        pass


def ensure_project(database: Database, name: str) -> int:
    with database.writing() as session:
        session.add(project := _project(session, name))
    return project.id


def find_key(database: Database, secret: str) -> ValidKey | None:
    found = database.read(_VALID_KEY, sha256=_hash(secret))
    return ValidKey(**found[0]) if found else None


def list_keys(database: Database) -> Sequence[KeyRow]:
    with database.reading() as session:
        return session.scalars(select(KeyRow).order_by(KeyRow.id)).all()


def revoke_key(database: Database, which: str) -> KeyRow:
    """Revoke the key that has this id, prefix or name, or that is this text."""
    with database.writing() as session:
        key = _active(session, which)
        key.revoked_at = now()
    return key


def revoke_in_project(project: Project, key_id: str, *, force: bool) -> None:
    """Unless forced, the project keeps an admin key, even if two admins revoke each other's."""
    admins = select(KeyRow.id).filter_by(project_id=project.id, scope="admin", revoked_at=None)
    with project.store.database.writing() as session:
        session.get(ProjectRow, project.id, with_for_update={"key_share": True})  # take turns
        key = project.lock(session, KeyRow, key_id)
        if not force and list(session.scalars(admins)) == [key_id]:
            raise ConflictError(
                "This is the project's last admin key. Make another first, or add ?force=true; "
                "then only `tofpeak keys create` on the server can make keys for the project."
            )
        key.revoked_at = key.revoked_at or now()


def bind_key(database: Database, which: str, preset: str | None) -> KeyRow:
    """Set, or with None clear, the preset for the uploads of a key named as in `revoke_key`."""
    with database.writing() as session:
        key = _active(session, which)
        _bind(session, key, preset)
    return key


def allows(held: Scope, needed: Scope) -> bool:
    """Each scope includes those before it: read, write, admin."""
    order = get_args(Scope)
    return order.index(held) >= order.index(needed)


def _active(session: Session, which: str) -> KeyRow:
    names = [column == which for column in (KeyRow.id, KeyRow.prefix, KeyRow.name)]
    matches = or_(*names, KeyRow.sha256 == _hash(which))
    found = session.scalars(select(KeyRow).where(matches, KeyRow.revoked_at.is_(None))).all()
    if len(found) != 1:
        raise NotFoundError(f"{len(found)} active keys match. Give an id from `tofpeak keys list`.")
    return found[0]


def _bind(session: Session, key: KeyRow, preset: str | None) -> None:
    """The shared lock keeps the preset from being deleted meanwhile."""
    named = select(PresetRow.id).filter_by(project_id=key.project_id, name=preset)
    if preset is not None and not session.scalar(named.with_for_update(read=True)):
        raise NotFoundError(
            f"The project {key.project.name!r} has no preset {preset!r}. "
            "Store it first, with PUT /v1/presets/NAME."
        )
    key.preset = preset


def _project(session: Session, name: str) -> ProjectRow:
    return session.scalar(select(ProjectRow).filter_by(name=name)) or ProjectRow(name=name)


def _add(session: Session, secret: str, name: str, scope: Scope, project: str) -> KeyRow:
    key = KeyRow(
        id=new_id("key"),
        project=_project(session, project),
        name=name,
        # The start of a short key that the operator chose would give too much of it away.
        prefix=secret[:_PREFIX_LENGTH] if len(secret) >= _GENERATED_LENGTH else "",
        sha256=_hash(secret),
        scope=scope,
    )
    session.add(key)
    session.flush()
    return key


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
