"""Delete spectra, knowing what depends on them."""

from typing import Annotated

from fastapi import APIRouter, Query

from tofpeak.types.base import Record
from tofpeak_api.auth import Readable, Writable
from tofpeak_api.replies import Page
from tofpeak_store.records import deletion
from tofpeak_store.records.deletion import Deletion, Dependent

router = APIRouter(prefix="/spectra", tags=["spectra"])


class DeletionQuery(Record):
    force: bool = False
    """Delete it even though something depends on it."""


@router.get("/{spectrum_id}/dependents")
def list_dependents(project: Readable, spectrum_id: str) -> Page[Dependent]:
    """What was made from a spectrum, its own peak lists aside, and the jobs about to use it."""
    return Page[Dependent](items=deletion.find_dependents(project, spectrum_id), next=None)


@router.delete("/{spectrum_id}")
def delete_spectrum(
    project: Writable, spectrum_id: str, query: Annotated[DeletionQuery, Query()]
) -> Deletion:
    """Delete a spectrum and its peak lists for good. 409, naming them, if it has dependents."""
    return deletion.delete_spectrum(project, spectrum_id, force=query.force)
