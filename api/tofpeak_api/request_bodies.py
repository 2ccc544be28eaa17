"""OpenAPI for the bodies of image, sheet and metadata requests, which routes read themselves."""

from typing import Any

_FILE = {"type": "string", "format": "binary"}
_JSON_TEXT = {"type": "string", "default": "", "description": "JSON, as in the query."}


def _body(schemas: dict[str, Any]) -> dict[str, Any]:
    content = {media_type: {"schema": schema} for media_type, schema in schemas.items()}
    return {"requestBody": {"required": True, "content": content}}


def _object(**properties: Any) -> dict[str, Any]:
    return {"type": "object", "required": list(properties)[:1], "properties": properties}


_IMAGE_FORM = _object(
    file=_FILE, ibd=_FILE, metadata=_JSON_TEXT, settings=_JSON_TEXT, options=_JSON_TEXT
)
IMAGE_BODY = _body({"application/octet-stream": _FILE, "multipart/form-data": _IMAGE_FORM})
SHEET_BODY = _body({"text/csv": {"type": "string"}, "multipart/form-data": _object(file=_FILE)})
CHANGE_BODY = _body({"application/json": _object(metadata={"type": "object"})})
