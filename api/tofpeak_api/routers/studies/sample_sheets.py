"""Metadata for many spectra at once."""

import re
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, TypeAdapter

from tofpeak.types.errors import InputError
from tofpeak.types.studies.sample_sheet import SheetOptions
from tofpeak_api.incoming.bodies import validate
from tofpeak_api.incoming.receiving import MAX_FILENAME_LENGTH, receive
from tofpeak_api.incoming.starting import STARTS_A_JOB, Start
from tofpeak_api.openapi.request_bodies import SHEET_BODY
from tofpeak_store.specs.studies import AnnotateSpec

router = APIRouter(tags=["studies"])

_ANNOTATE = TypeAdapter(AnnotateSpec)
_ID_LISTS = ("spectrum_ids", "after")
_ID = re.compile(r'[^\s,"\[\]]+')


class SheetQuery(SheetOptions):
    filename: str | None = Field(None, max_length=MAX_FILENAME_LENGTH)
    name: str | None = None
    """For the job."""
    job_id: str | None = None
    """Look only among the spectra of this job, such as an upload's. The sheet waits for it."""
    spectrum_ids: str | None = None
    """Or only among these spectra, or those of these jobs: a JSON list, or ids with commas."""
    after: str | None = None
    """Jobs that must succeed first, listed in the same way."""
    metadata: str | None = None
    """A JSON object: look only among the spectra that have all its values."""


@router.post("/sample-sheets", **STARTS_A_JOB, openapi_extra=SHEET_BODY)
async def upload_sample_sheet(
    request: Request, start: Start, query: Annotated[SheetQuery, Query()]
) -> Response:
    """Store a CSV sheet, and start a job that gives its cells to the spectra that its rows name."""
    await start.admit(AnnotateSpec.queue)
    fields = query.model_dump(exclude={"filename"})
    async with receive(request, start.project, query.filename, fields) as delivery:
        if len(delivery.uploads) > 1:
            raise InputError("The request has several files. Send one sample sheet at a time.")
        given = delivery.fields() | {"upload_id": delivery.uploads[0].id}
        given |= {name: _ID.findall(given[name]) for name in _ID_LISTS if name in given}
        job = await start.submit(validate(_ANNOTATE, given), delivery)
    return await start.answer(job)
