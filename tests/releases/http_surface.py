"""What a program relies on in an OpenAPI document, and the changes that would break it."""

from dataclasses import dataclass

_PROSE = {"description", "summary", "title", "example", "examples", "tags"}
_NAMES_INSIDE = {"properties", "schemas", "mapping", "default", "x-default"}
_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def without_prose(node, holds_names=False):
    if isinstance(node, list):
        return [without_prose(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {
        key: without_prose(value, not holds_names and key in _NAMES_INSIDE)
        for key, value in node.items()
        if holds_names or key not in _PROSE
    }


def http_breaks(old, new):
    """A sentence for each change that breaks a caller of `old`. Additions are none."""
    sent, received = _Schemas(old, new, sent=True), _Schemas(old, new, sent=False)
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            where = f"{method.upper()} {path}"
            if after := new["paths"].get(path, {}).get(method):
                yield from _request_breaks(sent, before, after, where)
                yield from _reply_breaks(received, before["responses"], after["responses"], where)
            else:
                yield f"{where} is gone"


def _request_breaks(schemas, old, new, where):
    for key in ("operationId", "security"):
        if old.get(key) != new.get(key):
            yield f"{where} has another {key}"
    yield from schemas.breaks(_parameters(old), _parameters(new), where)
    before, after = old.get("requestBody", {}), new.get("requestBody", {})
    if after.get("required") and not before.get("required"):
        yield f"{where} now needs a body"
    yield from _content_breaks(schemas, before, after, f"{where} body")


def _reply_breaks(schemas, old, new, where):
    for status, reply in old.items():
        if status in new:
            yield from _content_breaks(schemas, reply, new[status], f"{where} {status}")
        else:
            yield f"{where} {status} is gone"


def _content_breaks(schemas, old, new, where):
    for media_type, before in _content(old).items():
        if (after := _content(new).get(media_type)) is None:
            yield f"{where} is no longer {media_type}"
        else:
            yield from schemas.breaks(before.get("schema", {}), after.get("schema", {}), where)


def _content(body):
    """`portability.py` says why content, defaults and parameters each have two spellings."""
    return body.get("content", {}) | body.get("x-content", {})


def _default(schema):
    return schema.get("default", schema.get("x-default"))


def _schema(parameter):
    return next(iter(_content(parameter).values()), parameter).get("schema", {})


def _parameters(operation):
    """As the fields of one object, which has the same rules."""
    named = {f"{p['in']}:{p['name']}": p for p in operation.get("parameters", [])}
    return {
        "properties": {name: _schema(p) for name, p in named.items()},
        "required": [name for name, p in named.items() if p.get("required")],
    }


@dataclass
class _Schemas:
    """What is `sent` may only widen. What is received may gain fields, kinds and named values."""

    old: dict
    new: dict
    sent: bool

    def breaks(self, old, new, where):
        if self.sent and _default(old) is not None and not _extends(_default(new), _default(old)):
            yield f"{where} has another default"
        before, after = list(_variants(self.old, old)), list(_variants(self.new, new))
        for variant in before:
            rivals = [each for each in after if self._fits(variant, each)]
            if rivals:
                found = (list(self._variant_breaks(variant, each, where)) for each in rivals)
                yield from min(found, key=len)
            elif self.sent or _kind(variant):
                yield f"{where} can no longer be {_kind(variant) or variant.get('type')}"
        for variant in [] if self.sent else after:
            if not any(_within(variant.get("type"), each.get("type")) for each in before):
                yield f"{where} can now be {variant.get('type', 'anything')}"

    def _fits(self, old, new):
        narrow, wide = (old, new) if self.sent else (new, old)
        has_gained_a_tag = not self.sent and _kind(old) is None
        is_same_kind = has_gained_a_tag or _kind(old) == _kind(new)
        return _within(narrow.get("type"), wide.get("type")) and is_same_kind

    def _variant_breaks(self, old, new, where):
        before, after = _values(old), _values(new)
        if after and before and (lost := [value for value in before if value not in after]):
            yield f"{where} can no longer be {lost[0]!r}"
        if self.sent:
            yield from _tightenings(old, new, where)
        elif old.get("format") not in (None, new.get("format")):
            yield f"{where} has another format"
        yield from self._field_breaks(old, new, where)
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key, {}), dict):
                yield from self.breaks(old[key], new.get(key, {}), f"{where}[]")

    def _field_breaks(self, old, new, where):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.breaks(field, new["properties"][name], f"{where} {name}")
            else:
                yield f"{where} {name} is gone"
        before, after = set(old.get("required", ())), set(new.get("required", ()))
        for name in sorted(after - before if self.sent else before - after):
            if name in new.get("properties", {}):
                yield f"{where} {name} is {'now required' if self.sent else 'now optional'}"


def _tightenings(old, new, where):
    tighter = [key for key in _LOWER_BOUNDS if key in new and new[key] > old.get(key, -1e308)]
    tighter += [key for key in _UPPER_BOUNDS if key in new and new[key] < old.get(key, 1e308)]
    tighter += [key for key in ("pattern", "format") if new.get(key) not in (None, old.get(key))]
    tighter += ["enum"] * bool(_values(new) and not _values(old))
    closed = [each.get("additionalProperties") is False for each in (old, new)]
    tighter += ["additionalProperties"] * (closed == [False, True])
    return [f"{where} has a tighter {key}" for key in tighter]


def _variants(document, schema):
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        yield from _variants(document, document["components"]["schemas"][name])
    elif choices := schema.get("anyOf") or schema.get("oneOf"):
        for choice in choices:
            yield from _variants(document, choice)
    else:
        yield schema


def _kind(schema):
    """The constant by which a union tells this member from the others."""
    fields = schema.get("properties", {})
    return fields.get("kind", fields.get("method", {})).get("const")


def _values(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _within(narrow, wide):
    return wide in (None, narrow) or (narrow, wide) == ("integer", "number")


def _extends(new, old):
    if isinstance(new, dict) and isinstance(old, dict):
        return all(_extends(new.get(key), value) for key, value in old.items())
    return new == old
