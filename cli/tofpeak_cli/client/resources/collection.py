"""What can be done with everything that is stored."""

import builtins
from typing import Any, Generic, TypeVar

from tofpeak.types.errors import InputError
from tofpeak_cli.client.replies import Reply, Thing
from tofpeak_cli.client.routes import Route

Item = TypeVar("Item", bound=Reply)
Whole = TypeVar("Whole", bound=Reply)


class Listing(Generic[Item, Whole]):
    """Things with ids and names. `Item` is one as listed, and `Whole` one that is read alone."""

    def __init__(self, route: Route, item: type[Item], whole: type[Whole]) -> None:
        self._route, self._item, self._whole = route, item, whole

    def list(self, *, limit: int | None = None, **filters: Any) -> builtins.list[Item]:
        """The newest `limit`, or all.

        The filters are `search` (part of a name), `job_id`, `sample_id`, `instrument`, `metadata`,
        `created_after` and `created_before`, and a few that belong to one collection.
        """
        return self._route.given(filters).collect(self._item, limit)

    def get(self, id: str) -> Whole:
        """One, with all its fields."""
        return (self._route / id).read(self._whole)

    def rename(self, id: str, name: str) -> None:
        """Give it another name."""
        (self._route / id).call(Reply, "PATCH", json={"name": name})


class Collection(Listing[Item, Whole]):
    """Data and results, which can also be deleted."""

    def dependents(self, id: str) -> list[Thing]:
        """What was made from it, or is about to use it."""
        return list(map(Thing.model_validate, (self._route / id / "dependents").items()))

    def delete(self, id: str, *, force: bool = False) -> Reply:
        """Delete it with its files, for good. If it has dependents, only `force` does."""
        return (self._route / id).given({"force": force}).call(Reply, "DELETE", repeatable=False)

    def delete_where(self, *, dry_run: bool = False, force: bool = False, **filters: Any) -> Reply:
        """Delete what `list` gives for these filters; `all=True` takes the whole collection.

        The reply has `matched`, `deleted` and `held_back`. A `dry_run` only reports them.
        """
        for name, value in filters.items():
            if value is None or value in ([], ()):
                raise InputError(f"{name} is {value!r}, and so would not narrow what is deleted.")
        route = self._route.given(filters | {"dry_run": dry_run, "force": force})
        return route.call(Reply, "DELETE", repeatable=dry_run)


class CsvCollection(Collection[Item, Item]):
    """Comparisons, predictions and jobs."""

    def export(self, id: str) -> bytes:
        """One as CSV. Of a job, that is its predictions."""
        return (self._route / id / "export").content()
