"""Every link over TLS, on loopback and with a private certificate authority."""

import os
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
import redis
from kombu.exceptions import OperationalError

from tests.support.faults.lab import Lab
from tests.support.processes import free_port, wait_until
from tests.support.samples.uploads import assert_has_the_masses, csv_file
from tests.support.servers import Redis
from tests.support.service import Client as PlainClient
from tests.support.stand_ins.receiver import Receiver
from tests.support.stand_ins.tls import Authority
from tofpeak_cli.client import Client, ServiceError
from tofpeak_store import database
from tofpeak_store.database import Database
from tofpeak_store.job_state.broker import Broker, celery_app


@pytest.fixture(scope="module")
def servers(tmp_path_factory, postgres, redis_program):
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    ours, strangers = Authority(folder / "ours"), Authority(folder / "strangers")
    postgres.offer_tls(ours.server_file)
    tls = ["--tls-port", port, "--tls-auth-clients", "no"]
    tls += ["--tls-cert-file", ours.server_file, "--tls-key-file", ours.server_file]
    with Redis([redis_program, *tls], folder):
        yield SimpleNamespace(
            ours=ours,
            strangers=strangers,
            database=f"{postgres.new_database()}?sslmode=verify-full&sslrootcert=",
            broker=f"rediss://127.0.0.1:{port}/0",
        )
    postgres.set(ssl="off")


def test_a_file_goes_from_the_client_to_a_webhook_over_tls_alone(servers, tmp_path, monkeypatch):
    """SSL_CERT_FILE moves OpenSSL's store, which stands in for changing the system's."""
    ours, path = servers.ours, tmp_path / "a.csv"
    path.write_bytes(csv_file())
    env = {
        "TOFPEAK_BROKER_URL": f"{servers.broker}?ssl_ca_certs={ours.file}",
        "TOFPEAK_WEBHOOK_HOSTS": "127.0.0.1",
        "SSL_CERT_FILE": ours.file,
    }
    with ExitStack() as stack:
        enter = stack.enter_context
        lab = enter(Lab(tmp_path, f"{servers.database}{ours.file}", tmp_path / "files", env))
        lab.start_all()
        url, key = f"https://{enter(ours.in_front_of(lab.port))}", lab.service.admin_key
        lims, admin = enter(Receiver()), enter(PlainClient(lab.service.url, key))
        hooks = {}
        for name, authority in (("trusted", ours), ("impostor", servers.strangers)):
            host = enter(authority.in_front_of(lims.port))
            hooks[name] = admin.post("/v1/webhooks", json={"url": f"https://{host}/{name}"}).json()

        with (
            pytest.raises(ServiceError, match="trust store"),
            Client(url, key, retry_seconds=0) as c,
        ):
            c.upload(path)
        monkeypatch.setenv("SSL_CERT_FILE", os.fspath(ours.file))
        with Client(url, key) as client:
            (id_,) = client.wait(client.upload(path).id, timeout=120).result["spectrum_ids"]
            assert_has_the_masses(client.get(f"/v1/spectra/{id_}/peaks")["items"])

        wait_until(lambda: lims.requests("/trusted"))
        log = f"/v1/webhooks/{hooks['impostor']['id']}/deliveries"
        attempts = wait_until(lambda: admin.every(log)[0]["attempts"])
        assert "CERTIFICATE_VERIFY_FAILED" in attempts[0]["error"]
        assert lims.requests("/impostor") == []
        assert "waits for the sweeper" not in lab.api.output


def test_postgres_with_a_strange_certificate_is_refused(servers):
    with (
        closing(Database(f"{servers.database}{servers.strangers.file}")) as impostor,
        pytest.raises(database.OUTAGES, match="certificate verify failed"),
    ):
        impostor.check()


@pytest.mark.parametrize("fault", ["unknown authority", "another name"])
def test_redis_with_a_strange_certificate_is_refused_by_both_libraries(servers, fault):
    url = servers.broker
    if fault == "another name":
        url = f"{url.replace('127.0.0.1', 'localhost')}?ssl_ca_certs={servers.ours.file}"
    with pytest.raises(redis.ConnectionError, match="certificate verify failed"):
        Broker(url).check()
    with pytest.raises(OperationalError, match="certificate verify failed"):
        celery_app(url).connection_for_read().ensure_connection(max_retries=0)
