"""Presets, webhooks and keys."""

import builtins
from collections.abc import Mapping
from typing import Any, Literal

from tofpeak_cli.client.replies import Reply, Stored
from tofpeak_cli.client.resources.collection import Listing
from tofpeak_cli.client.routes import Route


class Presets:
    """Stored choices for uploads, known by their names."""

    def __init__(self, route: Route) -> None:
        self._route = route

    def list(self, *, limit: int | None = None, search: str | None = None) -> builtins.list[Reply]:
        """The newest `limit`, or all."""
        return self._route.given({"search": search}).collect(Reply, limit)

    def get(self, name: str) -> Reply:
        """One preset's choices."""
        return (self._route / name).read(Reply)

    def save(self, name: str, choices: Mapping[str, Any]) -> Reply:
        """Store one, or replace it whole, as `{"settings": {"false_peaks": 0.01}}`."""
        return (self._route / name).call(Reply, "PUT", json=dict(choices))

    def delete(self, name: str) -> None:
        """Delete one that no key is bound to."""
        (self._route / name).request("DELETE", repeatable=False)


class Webhooks(Listing[Stored, Stored]):
    """URLs that are told when a job ends. Their only filter is `search`."""

    def create(self, url: str, **fields: Any) -> Stored:
        """Register a URL, optionally with `name` and `events`. Only this reply has the `secret`."""
        return self._route.call(Stored, "POST", json={"url": url} | fields, repeatable=False)

    def delete(self, id: str) -> None:
        """Remove one, with any messages not yet sent."""
        (self._route / id).request("DELETE", repeatable=False)

    def deliveries(
        self, id: str, *, limit: int | None = None, status: str | None = None
    ) -> list[Reply]:
        """Its messages, newest first, each with its attempts."""
        return (self._route / id / "deliveries").given({"status": status}).collect(Reply, limit)

    def resend(self, id: str, delivery_id: str) -> Reply:
        """Send a message again now."""
        return (self._route / id / "deliveries" / delivery_id / "resend").call(Reply, "POST")


class Keys(Listing[Stored, Stored]):
    """The project's keys, revoked ones included. Their only filter is `search`."""

    def create(
        self,
        name: str,
        *,
        scope: Literal["read", "write", "admin"] = "write",
        preset: str | None = None,
    ) -> Stored:
        """Make a key to this project. Only this reply has the `secret`."""
        wanted = {"name": name, "scope": scope, "preset": preset}
        return self._route.call(Stored, "POST", json=wanted, repeatable=False)

    def revoke(self, id: str, *, force: bool = False) -> None:
        """Stop a key from working. The project's last admin key needs `force`."""
        (self._route / id).given({"force": force}).request("DELETE", repeatable=False)
