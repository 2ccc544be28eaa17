"""Delete one thing, or all that meet some conditions.

Rows go first, in one transaction with their entries in the record of deletions. A crash thus leaves
at worst files that the record says are still to be removed.
"""

import logging
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from sqlalchemy import ColumnElement
from sqlalchemy.orm import Session

from tofpeak_store import database
from tofpeak_store.deletion import record
from tofpeak_store.deletion.files import remove_files
from tofpeak_store.deletion.outcomes import (
    BulkRemoval,
    Dependent,
    HeldBack,
    Removal,
    as_deleted,
    as_dependents,
)
from tofpeak_store.deletion.planning import Hold, Plan, Policy, all_dependents, plan
from tofpeak_store.deletion.relations import Relations, union
from tofpeak_store.deletion.rows import delete_rows, lock_spectra
from tofpeak_store.errors import ConflictError, NotFoundError
from tofpeak_store.ids import kind_of
from tofpeak_store.store import Project
from tofpeak_store.tables import Owned

_PER_TRANSACTION = 100  # the project's jobs cannot end meanwhile, nor on SQLite anything be written

log = logging.getLogger(__name__)


def find_dependents(project: Project, id_: str) -> list[Dependent]:
    """The id must be the project's, here and in `delete_one`."""
    with project.store.database.reading() as session:
        relations = Relations(session, project.id)
        return as_dependents(relations, all_dependents(relations, id_))


def delete_one(project: Project, id_: str, *, force: bool) -> Removal:
    with _turn(project, [id_]) as turn:
        if not turn.present:
            raise NotFoundError(f"This project has no {id_!r} any more: it has just been deleted.")
        planned = plan(turn.relations, [id_], Policy(force))
        dependents = as_dependents(turn.relations, all_dependents(turn.relations, id_))
        if hold := planned.held.get(id_):
            raise ConflictError(hold.reason(id_, dependents))
        turn.carry_out(planned, "request")
    staying = [each for each in dependents if each.id not in turn.deleted]
    return Removal(id=id_, deleted=as_deleted(turn.deleted), dependents=staying)


def delete_matching(
    project: Project,
    table: type[Owned],
    conditions: Sequence[ColumnElement[bool]],
    policy: Policy,
    *,
    dry_run: bool = False,
) -> BulkRemoval:
    """In several transactions, newest first, so that whatever needs a thing has gone before it."""
    matching = project.select(table).with_only_columns(table.id).where(*conditions)
    with project.store.database.reading() as session:
        matched = session.scalars(matching.order_by(table.id.desc())).all()
        outcome = plan(Relations(session, project.id), matched, policy)
    if not dry_run:
        outcome = _in_turns(project, matched, outcome, policy)
    with project.store.database.reading() as session:
        relations = Relations(session, project.id)
        return BulkRemoval(
            dry_run=dry_run,
            matched=len(matched),
            deleted=as_deleted(outcome.going),
            held_back=[_held_back(relations, *each) for each in sorted(outcome.held.items())],
            dependents=as_dependents(relations, outcome.dependents),
        )


def _in_turns(project: Project, matched: Sequence[str], whole: Plan, policy: Policy) -> Plan:
    """Each turn decides anew, since things may have gained dependents meanwhile."""
    free = [id_ for id_ in matched if id_ not in whole.held]
    deleted, held, dependents = set[str](), dict(whole.held), set[str]()
    for start in range(0, len(free), _PER_TRANSACTION):
        with _turn(project, free[start : start + _PER_TRANSACTION]) as turn:
            planned = plan(turn.relations, turn.present, policy, later=whole.going)
            turn.carry_out(planned, policy.cause)
        deleted |= turn.deleted
        held |= planned.held
        dependents |= planned.dependents
    return Plan(deleted, held, dependents - deleted)


def _held_back(relations: Relations, id_: str, hold: Hold) -> HeldBack:
    holders = as_dependents(relations, hold.by)
    return HeldBack(id=id_, kind=kind_of(id_), reason=hold.reason(id_, holders), dependents=holders)


class _Turn:
    """One transaction in which nothing else is deleted from the project, or made in it."""

    def __init__(self, session: Session, project_id: int, ids: Collection[str]) -> None:
        self._session, self._project_id = session, project_id
        record.take_turn_to_delete(session, project_id)
        self.relations = Relations(session, project_id)
        self.present = set(ids) - record.deleted_among(session, ids)
        self.deleted: set[str] = set()
        lock_spectra(session, union(self.relations.wholes(self.present).values()))

    def carry_out(self, planned: Plan, cause: str) -> None:
        self.deleted = planned.going
        record.add_entries(self._session, self._project_id, self.deleted, cause)
        delete_rows(self._session, self._project_id, self.deleted)


@contextmanager
def _turn(project: Project, ids: Collection[str]) -> Iterator[_Turn]:
    with project.store.database.writing() as session:
        yield (turn := _Turn(session, project.id, ids))
    try:
        remove_files(project.store, turn.deleted)
    except (OSError, *database.OUTAGES) as error:
        log.warning("The files of a deletion are left for a worker to remove: %s", error)
