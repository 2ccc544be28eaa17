"""Rename anything. A spectrum has more that can change, and a route of its own."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Request
from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool

from tofpeak.types.base import Record
from tofpeak_api.incoming.auth import Administered, Writable
from tofpeak_api.incoming.bodies import json_body
from tofpeak_api.lists.collections import COLLECTIONS, SPECTRA
from tofpeak_api.openapi.request_bodies import json_request
from tofpeak_api.outgoing.replies import Reply
from tofpeak_store.naming.names import Name
from tofpeak_store.naming.renaming import rename
from tofpeak_store.store import Project
from tofpeak_store.tables import KeyRow, ResultRow, WebhookRow

router = APIRouter()


class Renaming(Record):
    name: Name
    """Any text without control characters. It need not be unique."""


class Renamed(Reply):
    id: str
    name: str


_RENAMING = TypeAdapter(Renaming)
_BODY = json_request(Renaming, {"name": "Plate 7, second run"})


def _add_route(path: str, kind: str, tag: str, table: Any, access: Any = Writable) -> None:
    of_kind = [ResultRow.kind == kind] if table is ResultRow else []

    def save(project: Project, id_: str, name: str) -> Renamed:
        with project.store.database.writing() as session:
            rename(session, project, table, id_, name)
        return Renamed(id=id_, name=name)

    @router.patch(
        f"/{path}/{{{kind}_id}}",
        name=f"rename_{kind}",
        description="Give it another name. Nothing else about it changes.",
        tags=[tag],
        openapi_extra=_BODY,
    )
    async def route(
        request: Request, project: access, id_: Annotated[str, Path(alias=f"{kind}_id")]
    ) -> Renamed:
        await run_in_threadpool(
            project.require, table, [id_], *of_kind, noun=kind.replace("_", " ")
        )
        wanted = await json_body(request, _RENAMING)
        return await run_in_threadpool(save, project, id_, wanted.name)


for _each in COLLECTIONS:
    if _each is not SPECTRA:
        _add_route(_each.path, _each.kind, _each.tag, _each.table)
_add_route("webhooks", "webhook", "webhooks", WebhookRow, Administered)
_add_route("keys", "key", "keys", KeyRow, Administered)
