"""Reword the OpenAPI document so that generated clients work. No request or reply changes.

The generators are openapi-python-client and openapi-typescript, with their default settings.
"""

import json
from collections.abc import Iterator
from typing import Any

from tofpeak_api.routers import exports

Node = dict[str, Any]

_BYTES = "application/octet-stream"
_SENDABLE = (_BYTES, "application/json", "multipart/form-data")


def make_portable(document: Node) -> None:
    schemas = document["components"]["schemas"]
    for node in _nodes(document):
        _simplify_tuple(node)
        _list_constants(node)
        _open_mapping(node)
    for path, methods in document["paths"].items():
        if path.endswith(exports.ENDING):
            _part_formats(document["paths"][path.removesuffix(exports.ENDING)], methods)
    operations = [each for methods in document["paths"].values() for each in methods.values()]
    bodies = [each["requestBody"] for each in operations if "requestBody" in each]
    for body in bodies:
        _set_aside_text(body)
        for form in body["content"].values():
            _set_aside_defaults(form["schema"])
    for name in _referred_to(bodies, schemas):
        _set_aside_defaults(schemas[name])
    for operation in operations:
        _declare_bytes(operation["responses"].get("200", {}))


def _simplify_tuple(schema: Node) -> None:
    """Say `items` where a tuple's entries are all alike: many tools mishandle `prefixItems`."""
    entries = schema.get("prefixItems")
    if entries and all(entry == entries[0] for entry in entries):
        schema["items"] = schema.pop("prefixItems")[0]


def _list_constants(schema: Node) -> None:
    """With a `const` in a union, the Python client refuses every other member."""
    for member in schema.get("anyOf", ()):
        if "const" in member:
            member["enum"] = [member.pop("const")]


def _open_mapping(schema: Node) -> None:
    """TypeScript takes an object of which nothing more is said to be empty."""
    if schema.get("type") == "object" and "properties" not in schema:
        schema.setdefault("additionalProperties", True)


def _part_formats(route: Node, export: Node) -> None:
    """The Python client would parse a file as JSON. It leaves out a parameter with `content`."""
    either, files_only = (
        next(each for each in methods["get"]["parameters"] if each["name"] == "format")
        for methods in (route, export)
    )
    schema = either.pop("schema")
    either["content"] = {"text/plain": {"schema": schema}}
    names = [name for node in _nodes(schema) for name in node.get("enum", ()) if name != "json"]
    usual = exports.usual_format(export["get"]["responses"]["200"]["content"])
    files_only["schema"] = {"type": "string", "enum": names, "default": usual}
    files_only["description"] = "The format of the file."


def _set_aside_text(body: Node) -> None:
    """The Python client can send text only as bytes, which such a route takes as well."""
    for media_type in [each for each in body["content"] if each not in _SENDABLE]:
        body.setdefault("x-content", {})[media_type] = body["content"].pop(media_type)
        body["description"] = f"A raw body may also be sent as `{media_type}`."


def _set_aside_defaults(schema: Node) -> None:
    """TypeScript requires a field with a `default`, and Python sends it. That suits only tags."""
    for field in schema.get("properties", {}).values():
        if "default" in field and "const" not in field:
            default = field["x-default"] = field.pop("default")
            if default not in (None, [], ""):
                said = f"Default: `{json.dumps(default)}`."
                field["description"] = f"{field.get('description', '')} {said}".lstrip()


def _declare_bytes(reply: Node) -> None:
    """The Python client skips a reply unless it may be JSON, text or plain bytes."""
    content = reply.get("content")
    if content and not any(each.startswith(("text/", "application/json")) for each in content):
        content.setdefault(_BYTES, next(iter(content.values())))


def _referred_to(start: Any, schemas: Node) -> set[str]:
    found: set[str] = set()
    waiting = [start]
    while waiting:
        refs = (node["$ref"] for node in _nodes(waiting.pop()) if "$ref" in node)
        names = {ref.rpartition("/")[2] for ref in refs} - found
        found |= names
        waiting += [schemas[name] for name in names]
    return found


def _nodes(node: Any) -> Iterator[Node]:
    if isinstance(node, dict):
        yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from _nodes(child)
