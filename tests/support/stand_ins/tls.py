"""A private certificate authority, and a proxy that puts TLS in front of a loopback port."""

import select
import socket
import ssl
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer

import trustme


class Authority:
    """Its one certificate is for 127.0.0.1, and not for `localhost`."""

    def __init__(self, folder):
        authority = trustme.CA()
        folder.mkdir()
        self.file, self.server_file = folder / "authority.pem", folder / "server.pem"
        authority.cert_pem.write_to_path(self.file)
        issued = authority.issue_cert("127.0.0.1")
        issued.private_key_and_cert_chain_pem.write_to_path(self.server_file)

    @contextmanager
    def in_front_of(self, port):
        """Yields the proxy's host and port."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.server_file)

        class Relay(BaseRequestHandler):
            def handle(self):
                with (
                    suppress(OSError),
                    context.wrap_socket(self.request, server_side=True) as outer,
                    socket.create_connection(("127.0.0.1", port)) as inner,
                ):
                    _relay({outer: inner, inner: outer})

        with ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
            server.daemon_threads = True
            threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
            try:
                yield f"127.0.0.1:{server.server_address[1]}"
            finally:
                server.shutdown()


def _relay(peers):
    while ready := select.select(list(peers), [], [], 60)[0]:
        if not (data := ready[0].recv(2**16)):
            return
        peers[ready[0]].sendall(data)
