"""Store, read and delete presets."""

from typing import Annotated, Self, TypeAlias

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import TypeAdapter
from starlette.concurrency import run_in_threadpool

from tofpeak_api.incoming.auth import Readable, Writable
from tofpeak_api.incoming.bodies import json_body
from tofpeak_api.lists.filtering import SearchQuery
from tofpeak_api.openapi.request_bodies import json_request
from tofpeak_api.outgoing.replies import Page
from tofpeak_api.problems import naming_inputs
from tofpeak_store.records import presets
from tofpeak_store.records.presets import Preset
from tofpeak_store.tables import PresetRow

router = APIRouter(prefix="/presets", tags=["presets"])

_Name: TypeAlias = Annotated[
    str,
    Path(
        pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$",
        max_length=80,
        description="Letters, digits, dots, hyphens and underscores.",
        examples=["maldi-1"],
    ),
]


class NamedPreset(Preset):
    name: str

    @classmethod
    def of(cls, row: PresetRow) -> Self:
        return cls.model_validate(row.choices | {"name": row.name})


_PRESET = TypeAdapter(Preset)


@router.put(
    "/{preset_name}",
    responses={201: {"model": NamedPreset, "description": "The name is new."}},
    openapi_extra=json_request(Preset, {"settings": {"method": "joint", "false_peaks": 0.01}}),
)
async def save_preset(
    request: Request, response: Response, project: Writable, preset_name: _Name
) -> NamedPreset:
    """Store a preset, or replace it whole. Jobs that exist keep the choices they started with."""
    preset = await json_body(request, _PRESET)
    with naming_inputs():
        await run_in_threadpool(preset.check_inputs, project)
    row, is_new = await run_in_threadpool(presets.save_preset, project, preset_name, preset)
    response.status_code = 201 if is_new else 200
    return NamedPreset.of(row)


@router.get("")
def list_presets(project: Readable, query: Annotated[SearchQuery, Query()]) -> Page[NamedPreset]:
    """Presets, newest first."""
    rows, cursor = query.page(project, PresetRow)
    return Page[NamedPreset](items=[NamedPreset.of(row) for row in rows], next=cursor)


@router.get("/{preset_name}")
def read_preset(project: Readable, preset_name: _Name) -> NamedPreset:
    """A preset's choices."""
    return NamedPreset.of(presets.get_preset(project, preset_name))


@router.delete("/{preset_name}", status_code=204)
def delete_preset(project: Writable, preset_name: _Name) -> None:
    """Remove a preset. 409 while a key is bound to it."""
    presets.remove_preset(project, preset_name)
