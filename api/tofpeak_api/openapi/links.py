"""OpenAPI links: which reply holds the id that another route takes."""

import re
from itertools import pairwise
from typing import Any

from tofpeak_store.specs import RESULTS

Methods = dict[str, Any]
Paths = dict[str, Methods]

_ONE_ITEM = re.compile(r"(/v1/[\w-]+)/{(\w+)}")
_JOB = "/v1/jobs/{job_id}"
_STARTERS = ("/v1/spectra", "/v1/images", "/v1/sample-sheets", "/v1/jobs")
_IN_RESULTS = {name for result in RESULTS.values() for name in result.model_fields}


def add_links(paths: Paths) -> None:
    for path in _STARTERS:
        _link(paths[path]["post"], paths[_JOB]["get"], "job_id", "$response.body#/id")
    for path, methods in paths.items():
        if found := _ONE_ITEM.fullmatch(path):
            _link_to_reading(paths, methods, *found.groups())
            _link_changes(methods, *found.groups())


def _link_to_reading(paths: Paths, methods: Methods, collection: str, name: str) -> None:
    """From the list, and from whatever makes one."""
    read, field = methods["get"], "id" if name.endswith("_id") else "name"
    _link(paths[collection]["get"], read, name, f"$response.body#/items/0/{field}")
    maker = methods.get("put") or paths[collection].get("post")
    if maker and collection not in _STARTERS:
        _link(maker, read, name, f"$response.body#/{field}")
    if f"{name}s" in _IN_RESULTS:
        _link(paths[_JOB]["get"], read, name, f"$response.body#/result/{name}s/0")
    elif name in _IN_RESULTS:
        _link(paths[_JOB]["get"], read, name, f"$response.body#/result/{name}")


def _link_changes(methods: Methods, collection: str, name: str) -> None:
    """Read, rename, delete, and find it gone. A key stays, as revoked."""
    order = ["get", "patch", "delete"] + ["get"] * (collection != "/v1/keys")
    for earlier, later in pairwise(methods[each] for each in order if each in methods):
        _link(earlier, later, name, f"$request.path.{name}")


def _link(source: dict[str, Any], target: dict[str, Any], name: str, value: str) -> None:
    link = {"operationId": target["operationId"], "parameters": {name: value}}
    for status, reply in source["responses"].items():
        if status.startswith("2"):
            reply.setdefault("links", {})[target["operationId"]] = link
