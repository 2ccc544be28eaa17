"""The API and a worker in the test's own process, so that a test can step in anywhere."""

import httpx

from tests.support.service import Client
from tests.support.stand_ins.in_process import client_of
from tofpeak_api.app import create_app
from tofpeak_store.records.keys import create_key
from tofpeak_worker.runner import run_job


class InlineClient(Client):
    """An admin's. A job stays queued, unless its request asks to wait: then it is run at once."""

    def __init__(self, project):
        store = project.store
        self._store, key = store, create_key(store.database, "test", "admin", project.name)
        self._app = client_of(create_app(store), key)
        httpx.Client.__init__(self, base_url="http://app", transport=httpx.MockTransport(self._ask))

    def _ask(self, request):
        waits = request.headers.pop("prefer", None)
        asked = {"content": request.read(), "headers": request.headers}
        reply = self._app.request(request.method, request.url, **asked)
        if waits and reply.status_code == 202:
            run_job(self._store, reply.json()["id"])
            return self._app.get(reply.headers["location"])
        return reply
