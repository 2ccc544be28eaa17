"""A client for an application in the test's own process."""

import asyncio

import httpx


def client_of(app, key=None):
    async def answer(request):
        reply = await httpx.ASGITransport(app).handle_async_request(request)
        return httpx.Response(reply.status_code, headers=reply.headers, content=await reply.aread())

    transport = httpx.MockTransport(lambda request: asyncio.run(answer(request)))
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(transport=transport, base_url="http://app", headers=headers)
