"""Reaching a cluster that somebody else runs."""

import json
import time
from pathlib import Path

from distributed import Client, Security

from hkdask._base.errors import InputError, ResourceError

_CONNECT_SECONDS = 5


def address_in(scheduler_file: str) -> str:
    """Dask itself would wait for this file for ever. A shared file system may take a moment to show it."""
    deadline = time.monotonic() + _CONNECT_SECONDS
    while True:
        try:
            return str(json.loads(Path(scheduler_file).read_bytes())["address"])
        except (OSError, ValueError, LookupError, TypeError) as error:
            if time.monotonic() > deadline:
                cause = error.strerror if isinstance(error, OSError) else "it holds no scheduler's address"
                raise InputError(f"Cannot use the scheduler file {scheduler_file}: {cause}.") from error
            time.sleep(0.1)


def connect(address: str, ca_file: str | None, cert: str | None, key: str | None) -> Client:
    """A client. Without the TLS files, Dask's own configuration applies."""
    files = {"tls_ca_file": ca_file, "tls_client_cert": cert, "tls_client_key": key}
    given = {name: path for name, path in files.items() if path}
    try:
        security = Security(require_encryption=True, **given) if given else Security()
        if given and "://" not in address:
            address = f"tls://{address}"
        if address.startswith("tls://") and not all(
            map(security.get_tls_config_for_role("client").get, ("ca_file", "cert"))
        ):
            raise InputError(f"The scheduler {address} needs --tls-ca-file, --tls-cert and --tls-key.")
        return Client(address, security=security, timeout=_CONNECT_SECONDS, set_as_default=False)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise ResourceError(
            f"Cannot reach a Dask scheduler at {address}: {error.__cause__ or error}\n"
            "Check that it is running, and the address and TLS files."
        ) from error
