"""Decide what a deletion takes and what it leaves, without changing anything."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from tofpeak_store.deletion.outcomes import Dependent
from tofpeak_store.deletion.relations import Relations, of_kind, reached, union
from tofpeak_store.ids import kind_of

Cause: TypeAlias = Literal["request", "retention"]

_NAMED_IN_A_REASON = 10
_UNFINISHED = "The job has not ended. Wait for it, or cancel it first."
_NEEDED_BY = {
    "image": "This is the total spectrum of {}, which cannot be read without it. "
    "It goes when the image is deleted.",
    "spectrum": "This is the current peak list of {}. Make another one current first, "
    "or delete the spectrum.",
    "peak_list": "{} was calibrated or assigned from this peak list, and cannot do without it. "
    "Delete that one first.",
}


@dataclass(frozen=True)
class Policy:
    force: bool = False
    cause: Cause = "request"

    def obstacles(self, dependents: set[str]) -> set[str]:
        """Nothing expires from under a job."""
        if not self.force:
            return dependents
        return set(of_kind(dependents, "job")) if self.cause == "retention" else set()


@dataclass(frozen=True)
class Hold:
    """Why a thing stays."""

    by: set[str]
    need: str | None = None
    """The reason, if force would not help."""

    def reason(self, id_: str, dependents: Sequence[Dependent]) -> str:
        names = [f"the preset {d.id}" if d.kind == "preset" else d.id for d in dependents]
        more = len(names) - _NAMED_IN_A_REASON
        named = ", ".join(names[:_NAMED_IN_A_REASON]) + (f" and {more} more" if more > 0 else "")
        return self.need or (
            f"These depend on the {kind_of(id_).replace('_', ' ')}: {named}. Add ?force=true to "
            "delete it all the same; results made from it then stay as they are."
        )


@dataclass(frozen=True)
class Plan:
    going: set[str]
    """What was chosen and is not held, its parts, and the uploads that they release."""
    held: dict[str, Hold]
    dependents: set[str]
    """What stays, and directly depends on something that goes."""


def plan(
    relations: Relations, chosen: Collection[str], policy: Policy, later: Collection[str] = ()
) -> Plan:
    """A dependent is no obstacle if it goes too, now or `later` in the same deletion."""
    wholes = relations.wholes(chosen)
    going = union(wholes.values())
    dependents, needs = relations.dependents(going), relations.needs(going)
    unfinished, own = relations.unfinished(chosen), relations.own_calibrations(chosen)
    users_of_own = relations.made_from(union(own.values()))

    def hold_on(id_: str) -> Hold | None:
        whole = wholes[id_]
        if id_ in unfinished:
            return Hold(set(), _UNFINISHED)
        if needing := reached(needs, whole) - whole - going:
            return Hold(needing, _NEEDED_BY[kind_of(max(needing))].format(max(needing)))
        # The calibration that came with a spectrum holds it only through what else uses that.
        users = reached(dependents, whole) - own[id_] | reached(users_of_own, own[id_])
        staying = {user for user in users - whole - going if user not in later}
        return Hold(obstacles) if (obstacles := policy.obstacles(staying)) else None

    # What is held stays, and so may hold another in its turn.
    while stopped := [id_ for id_ in chosen if id_ in going and hold_on(id_)]:
        going -= union(wholes[id_] for id_ in stopped)
    held = {id_: hold for id_ in chosen if id_ not in going and (hold := hold_on(id_))}
    released = _released(relations, going) if policy.cause == "request" else set()
    return Plan(going | released, held, reached(dependents, going) - going)


def all_dependents(relations: Relations, id_: str) -> set[str]:
    """Direct or not. A part of one of them, or of the thing itself, is not listed."""
    whole = relations.wholes([id_])[id_]
    found = latest = union(relations.dependents(whole).values()) - whole
    while latest:
        latest = union(relations.made_from(latest).values()) - whole - found
        found = found | latest
    parts = union(each - {owner} for owner, each in relations.wholes(found).items())
    return found - parts | relations.needs([id_])[id_]


def _released(relations: Relations, going: set[str]) -> set[str]:
    uploads = relations.uploads(going)
    users = relations.dependents(uploads)
    return {id_ for id_ in uploads if users[id_] <= going}
