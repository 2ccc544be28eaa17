"""From a request's key to the project that it may see."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from tofpeak_store import logs
from tofpeak_store.records import keys
from tofpeak_store.store import Project, Store
from tofpeak_store.tables import Scope

_BEARER = HTTPBearer(
    auto_error=False, description="A key from `POST /v1/keys` or `tofpeak keys create`."
)
_Credentials: TypeAlias = Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]


def _project_of_key_with(scope: Scope) -> Callable[..., Project]:
    def authorise(request: Request, credentials: _Credentials) -> Project:
        store: Store = request.app.state.store
        if credentials is None:
            raise _unauthorised("Send a key in the header `Authorization: Bearer KEY`.")
        key = keys.find_key(store.database, credentials.credentials)
        if key is None:
            raise _unauthorised(
                "The key is unknown or revoked. An admin of the project, or `tofpeak keys create`, "
                "can make a new one."
            )
        logs.add_to_context(key_id=key.id)
        if not keys.allows(key.scope, scope):
            raise HTTPException(403, f"This needs a key with scope {scope}, not {key.scope}.")
        request.state.key = key
        project = Project(store, key.project_id, key.project)
        request.app.state.rate.admit(request, project, key.id)
        return project

    return authorise


def _unauthorised(detail: str) -> HTTPException:
    return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


Readable: TypeAlias = Annotated[Project, Depends(_project_of_key_with("read"))]
Writable: TypeAlias = Annotated[Project, Depends(_project_of_key_with("write"))]
Administered: TypeAlias = Annotated[Project, Depends(_project_of_key_with("admin"))]
