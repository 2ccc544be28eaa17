"""Delete anything, one by its id or many by a filter, knowing what depends on it."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request
from pydantic import create_model

from tofpeak.types.base import Record
from tofpeak.types.errors import InputError
from tofpeak_api.incoming.auth import Readable, Writable
from tofpeak_api.lists.collections import COLLECTIONS, SPECTRA, Collection
from tofpeak_api.outgoing.replies import WITHOUT_SOURCE, Page
from tofpeak_store.deletion.deleting import delete_matching, delete_one, find_dependents
from tofpeak_store.deletion.outcomes import BulkRemoval, Dependent, Removal
from tofpeak_store.deletion.planning import Policy
from tofpeak_store.search.filters import Conditions, Filter
from tofpeak_store.store import Project
from tofpeak_store.tables import SpectrumRow

router = APIRouter()

_WHAT_GOES = {
    "upload": "a raw file. Spectra and images that were read from it go on working without it",
    "job": "a job that has ended, and the files sent with it that nothing else needs",
    "peak_list": "a peak list, but not the current one, or one that another was made from",
    "model": "a model or a library",
    "image": "an image, its total spectrum, and its raw files if nothing else needs them",
    "segmentation": "a segmentation, and the spectra of its regions",
}


class DeletionQuery(Record):
    force: bool = False
    """Delete even though something depends on it. That stays as it is, and a job fails."""


class BulkQuery(DeletionQuery):
    dry_run: bool = False
    """Only say what would be deleted, and what would be held back."""
    all: bool = False
    """In place of a filter: the whole collection, superseded spectra included."""


class Deletion(Record):
    """What went with a spectrum, and what stays."""

    spectrum_id: str
    peak_list_ids: list[str]
    """Its peak lists, which are gone too."""
    upload: Literal["deleted", "kept"]
    """The file that it came in stays while anything else needs it."""
    dependents: list[Dependent]
    """These stay as they are, and still name the spectrum."""


@router.delete("/spectra/{spectrum_id}", tags=["spectra"])
def delete_spectrum(
    project: Writable, spectrum_id: str, query: Annotated[DeletionQuery, Query()]
) -> Deletion:
    """Delete a spectrum and its peak lists for good. 409, naming them, if it has dependents."""
    upload = project.get(SpectrumRow, spectrum_id).upload
    removal = delete_one(project, spectrum_id, force=query.force)
    is_gone = upload.deleted_at or any(each.id == upload.id for each in removal.deleted)
    return Deletion(
        spectrum_id=spectrum_id,
        peak_list_ids=[each.id for each in removal.deleted if each.kind == "peak_list"],
        upload="deleted" if is_gone else "kept",
        dependents=removal.dependents,
    )


def _add_routes_for_one(collection: Collection[Any]) -> None:
    kind, noun = collection.kind, collection.kind.replace("_", " ")
    path = f"/{collection.path}/{{{kind}_id}}"
    its_id: Any = Annotated[str, Path(alias=f"{kind}_id")]

    def require(project: Project, id_: str) -> None:
        project.require(collection.table, [id_], *_whole(collection, project), noun=noun)

    @router.get(
        f"{path}/dependents",
        name="list_dependents" if collection is SPECTRA else f"list_{kind}_dependents",
        description=f"What stands in the way of deleting the {noun}: what was made from it, "
        "directly or not, and the unfinished jobs, presets and unsent messages that name it.",
        tags=[collection.tag],
    )
    def list_dependents(project: Readable, id_: its_id) -> Page[Dependent]:
        require(project, id_)
        return Page[Dependent](items=find_dependents(project, id_), next=None)

    def delete(project: Writable, id_: its_id, query: Annotated[DeletionQuery, Query()]) -> Removal:
        require(project, id_)
        return delete_one(project, id_, force=query.force)

    if collection is not SPECTRA:
        router.delete(
            path,
            name=f"delete_{kind}",
            description=f"Delete for good {_WHAT_GOES.get(kind, f'the {noun}')}. "
            "409, naming them, if it has dependents.",
            tags=[collection.tag],
        )(delete)


def _add_route_for_many(collection: Collection[Any]) -> None:
    bases = BulkQuery, collection.filters
    shape = create_model("BulkDeletionQuery", __base__=bases, __cls_kwargs__=WITHOUT_SOURCE)
    its_query: Any = Annotated[shape, Query()]

    @router.delete(
        f"/{collection.path}",
        name=f"delete_{collection.path.replace('-', '_')}",
        description="Delete all that the list shows under these filters, each as if by its id. "
        "One that cannot go is held back, and the others go. A dependent that goes too is no "
        "obstacle. If the request is cut off, send it again.",
        tags=[collection.tag],
    )
    def delete_by_filter(request: Request, project: Writable, query: its_query) -> BulkRemoval:
        _refuse_slips(request, narrows=query.narrows(request), takes_all=query.all)
        conditions = (
            _whole(collection, project)
            if query.all
            else collection.conditions(request, project, query)
        )
        policy = Policy(query.force)
        return delete_matching(project, collection.table, conditions, policy, dry_run=query.dry_run)


def _whole(collection: Collection[Any], project: Project) -> Conditions:
    return Filter(include_superseded=True).conditions(project, collection.table, collection.kind)


def _refuse_slips(request: Request, *, narrows: bool, takes_all: bool) -> None:
    """A list passes over these. Here they would delete more than was meant."""
    query = request.query_params
    for name, value in query.multi_items():
        if not value.strip():
            raise InputError(f"{name[:80]}: it is empty. Give it a value, or leave it out.")
        if len(query.getlist(name)) > 1 and not name.startswith("metadata."):
            raise InputError(f"{name[:80]}: it is given more than once. Give one value.")
    if takes_all and narrows:
        raise InputError("all: give either a filter or all=true, and not both.")
    if not (takes_all or narrows):
        raise InputError(
            "Give a filter, such as `job_id` or `created_before`, or all=true to delete the whole "
            "collection. Add dry_run=true to see first what would go."
        )


for _each in COLLECTIONS:
    _add_routes_for_one(_each)
    _add_route_for_many(_each)
