"""Make, list and revoke the keys of a project. All of it needs an admin key of that project."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, TypeAdapter
from starlette.concurrency import run_in_threadpool

from tofpeak.types.base import Record
from tofpeak_api.incoming.auth import Administered
from tofpeak_api.incoming.bodies import json_body
from tofpeak_api.lists.filtering import SearchQuery
from tofpeak_api.openapi.request_bodies import json_request
from tofpeak_api.outgoing.replies import Page, Reply
from tofpeak_api.problems import naming_inputs
from tofpeak_store.naming.names import Name
from tofpeak_store.records import keys
from tofpeak_store.tables import KeyRow, Scope

router = APIRouter(prefix="/keys", tags=["keys"])


class KeyRequest(Record):
    name: Name = "unnamed"
    """Who or what will use the key."""
    scope: Scope = "write"
    """Each includes those before it."""
    preset: str | None = Field(None, max_length=80)
    """The stored preset for its uploads that name none."""


class Key(Reply):
    id: str
    name: str
    prefix: str
    """The start of the secret, to recognise it by. Empty for a short key of the operator's."""
    scope: Scope
    preset: str | None
    created_at: datetime
    revoked_at: datetime | None
    """Null while the key works."""


class NewKey(Key):
    secret: str
    """Send it as `Authorization: Bearer SECRET`. It is shown only this once."""


_REQUEST = TypeAdapter(KeyRequest)
_BODY = json_request(KeyRequest, {"name": "maldi-1", "scope": "write"})


@router.post("", status_code=201, openapi_extra=_BODY)
async def create_key(request: Request, response: Response, project: Administered) -> NewKey:
    """Make a key to this project."""
    wanted = await json_body(request, _REQUEST)
    database = project.store.database
    with naming_inputs():
        row, secret = await run_in_threadpool(
            keys.issue_key, database, wanted.name, wanted.scope, project.name, wanted.preset
        )
    response.headers["Cache-Control"] = "no-store"
    return NewKey(**dict(Key.model_validate(row)), secret=secret)


@router.get("")
def list_keys(project: Administered, query: Annotated[SearchQuery, Query()]) -> Page[Key]:
    """This project's keys, newest first, the revoked ones included."""
    rows, cursor = query.page(project, KeyRow)
    return Page[Key](items=[Key.model_validate(row) for row in rows], next=cursor)


@router.get("/{key_id}")
def read_key(project: Administered, key_id: str) -> Key:
    """A key's name and scope. Its secret is not stored."""
    return Key.model_validate(project.get(KeyRow, key_id))


@router.delete("/{key_id}", status_code=204)
def revoke_key(
    project: Administered,
    key_id: str,
    force: Annotated[bool, Query(description="Revoke even the last admin key.")] = False,
) -> None:
    """Revoke a key, from the next request on. 409 if it is the project's last admin key."""
    keys.revoke_in_project(project, key_id, force=force)
