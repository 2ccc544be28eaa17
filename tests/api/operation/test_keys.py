"""An admin keeps the keys of a project."""

from concurrent.futures import ThreadPoolExecutor

from tests.support.service import Client, problem_detail


def test_a_key_is_shown_once_works_in_its_project_and_stops_when_revoked(service):
    with service.client("admin") as admin:
        admin.put("/v1/presets/usual", json={})
        reply = admin.post("/v1/keys", json={"name": "Maldi 1", "scope": "read", "preset": "usual"})
        assert (reply.status_code, reply.headers["cache-control"]) == (201, "no-store")
        key = reply.json()
        secret, url = key.pop("secret"), f"/v1/keys/{key['id']}"
        assert (key["prefix"], key["preset"], key["revoked_at"]) == (secret[:11], "usual", None)
        assert admin.every("/v1/keys", search="MALDI") == [key] == [admin.read(url)]
        assert admin.patch(url, json={"name": "Reader"}).status_code == 200

        with Client(service.url, secret) as holder:
            assert holder.read("/v1/presets/usual")["name"] == "usual"
            assert "not read" in problem_detail(holder.delete("/v1/presets/usual"), 403)
            assert admin.delete(url).status_code == 204
            assert "revoked" in problem_detail(holder.get("/v1/presets"), 401)
        revoked = admin.read(url)
        assert (revoked["name"], bool(revoked["revoked_at"])) == ("Reader", True)
        assert (admin.delete(url).status_code, admin.read(url)) == (204, revoked)

        for bad, cause in (("scope", "admin"), ("preset", "no preset"), ("project", "no such")):
            assert cause in problem_detail(admin.post("/v1/keys", json={bad: "other"}), 422)
        assert len(admin.every("/v1/keys")) == 2


def test_a_project_loses_its_last_admin_key_only_by_force(service):
    with service.client("admin") as first:
        made = first.post("/v1/keys", json={"scope": "admin"}).json()
        urls = [f"/v1/keys/{key['id']}" for key in first.every("/v1/keys")]
        with Client(service.url, made["secret"]) as second, ThreadPoolExecutor(2) as threads:
            admins = [second, first]
            statuses = [reply.status_code for reply in threads.map(Client.delete, admins, urls)]
            assert sorted(statuses) == [204, 409]

            last, url = admins[statuses.index(409)], urls[statuses.index(409)]
            assert "last admin key" in problem_detail(last.delete(url), 409)
            assert last.delete(f"{url}?force=true").status_code == 204
            problem_detail(last.get("/v1/keys"), 401)
