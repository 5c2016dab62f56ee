"""Make a key for one Dask cluster, and the settings that make every process use it.

    export DASK_CONFIG=$(python cluster/tls.py FOLDER)

Whoever reaches a scheduler can run code on its workers. With these settings the scheduler,
the workers and `grpf-dist --workers` speak only TLS, and only to holders of this key. The
folder must be new, and on a file system that all the nodes share. Only you can read it.
"""

import json
import sys
from pathlib import Path
from typing import Any

from distributed import Security

OWNER_ONLY = 0o700


def settings(certificate: str, key: str) -> dict[str, Any]:
    """Dask's configuration for a self-signed certificate and its key, as files or as text."""
    roles = {role: {"cert": certificate, "key": key} for role in ("scheduler", "worker", "client")}
    tls = {"ca-file": certificate, **roles}
    return {
        "distributed": {"comm": {"require-encryption": True, "default-scheme": "tls", "tls": tls}}
    }


def new_credentials() -> tuple[str, str]:
    """A fresh certificate and its key, as text. They are valid for a year."""
    security = Security.temporary()
    return security.tls_ca_file, security.tls_client_key


def write(folder: Path) -> Path:
    """Put new credentials into a new folder, and return the file of settings."""
    folder = folder.absolute()
    folder.mkdir(OWNER_ONLY, parents=True)
    certificate, key, config = folder / "cert.pem", folder / "key.pem", folder / "dask.json"
    for path, text in zip((certificate, key), new_credentials(), strict=True):
        path.write_text(text)
    config.write_text(json.dumps(settings(str(certificate), str(key)), indent=2))
    return config


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        print(write(Path(sys.argv[1])))
    except OSError as error:
        sys.exit(f"Cannot make the folder for the key: {error}")
