"""A private sshd on the loopback address, which accepts one throwaway key."""

import contextlib
import getpass
import os
import socket
import subprocess
from pathlib import Path

from tests.support.tools import need, wait_until, which


@contextlib.contextmanager
def private_sshd(folder):
    """Start the server, and yield the ssh command that logs in with a terminal."""
    need("sshd", "ssh", "ssh-keygen")
    for key in ("host", "user"):
        subprocess.run(
            ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True
        )
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nPidFile none\nStrictModes no\n"
        f"AuthorizedKeysFile {folder}/user.pub\nAuthenticationMethods publickey\n"
    )
    if os.getuid() == 0:  # where a root sshd confines its children; a service manager makes it
        Path("/run/sshd").mkdir(exist_ok=True)
    log = folder / "sshd.log"
    log.touch()
    with subprocess.Popen([which("sshd"), "-D", "-f", folder / "sshd_config", "-E", log]) as server:
        try:
            wait_until(lambda: "listening" in log.read_text())
            yield [
                *("ssh", "-t", "-F", "none", "-p", str(port), "-i", str(folder / "user")),
                *("-o", f"UserKnownHostsFile={folder}/known", "-o", "BatchMode=yes"),
                *("-o", "IdentitiesOnly=yes", f"{getpass.getuser()}@127.0.0.1"),
            ]
        finally:
            server.terminate()
