"""Metadata from a file's path."""

import re

from tofpeak.types.errors import InputError

_TOKENS = re.compile(r"(\{[^{}]*\}|\*\*/?|\*|\?)")
_WILDCARDS = {"**/": "(?:.*/)??", "**": ".*", "*": "[^/]*", "?": "[^/]"}


class PathPattern:
    """Such as `{batch}/{sample_id}_*.csv`. It fits a whole path, or the folders that begin it."""

    def __init__(self, text: str) -> None:
        self._names: list[str] = []
        tokens = _TOKENS.split(text.replace("\\", "/").removeprefix("./").strip("/"))
        expression = "".join(map(self._translate, tokens))
        self._expression = re.compile(f"{expression}(?:/.*)?", re.IGNORECASE | re.DOTALL)

    def read(self, path: str) -> dict[str, str] | None:
        match = self._expression.fullmatch(path)
        return dict(zip(self._names, match.groups(), strict=True)) if match else None

    def _translate(self, token: str) -> str:
        if field := re.fullmatch(r"\{(\w+)\}", token):
            if field[1] in self._names:
                raise InputError(f"The pattern has {token} twice. Write * for one of them.")
            self._names.append(field[1])
            return "([^/]+)"
        if "{" in token or "}" in token:
            raise InputError(f"The pattern has {token!r}. Write a field as {{sample_id}}.")
        return _WILDCARDS.get(token) or re.escape(token)
