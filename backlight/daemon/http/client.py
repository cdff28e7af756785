"""Talking to a running daemon."""

import contextlib
import http.client
import json

import msgspec

from backlight.daemon.address import TOKEN_VARIABLE, Address
from backlight.daemon.snapshot import Snapshot
from boards.errors import InputError

_WAIT_S = 10.0
_MAX_REPLY_BYTES = 4_000_000


def ask(
    address: Address, token: str | None, change: object = None, route: tuple[str, str] | None = None
) -> bytes:
    """The status as JSON, after the `change` if there is one, or from another method and path."""
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        with contextlib.closing(http.client.HTTPConnection(*address, timeout=_WAIT_S)) as link:
            if change is None:
                link.request(*(route or ("GET", "/api/v1/status")), headers=headers)
            else:
                headers["Content-Type"] = "application/json"
                link.request("PUT", "/api/v1/light", msgspec.json.encode(change), headers)
            response = link.getresponse()
            body = response.read(_MAX_REPLY_BYTES)
        document = msgspec.json.decode(body, type=dict)
        said = document["state" if response.status == 200 else "error"]
    except OSError as error:
        raise OSError(
            f"No daemon answers at {address}: {error.strerror or error}. Start one with "
            "`backlight run`, or give its address with --url."
        ) from None
    except (http.client.HTTPException, msgspec.DecodeError, KeyError):
        raise OSError(f"What answers at {address} is no backlight daemon. Check --url.") from None
    if response.status == 200:
        return body
    if response.status == 401:
        raise InputError(
            f"The daemon at {address} wants {'another' if token else 'a'} token. "
            f"Give --token-file or set {TOKEN_VARIABLE}."
        )
    raise (InputError if response.status == 400 else OSError)(said)


def read_status(body: bytes) -> Snapshot:
    """An earlier release has fewer keys, and gives null for a figure that is not finite."""

    def known(pairs: list[tuple[str, object]]) -> dict[str, object]:
        return {key: value for key, value in pairs if value is not None}

    try:
        return msgspec.convert(json.loads(body, object_pairs_hook=known), Snapshot)
    except msgspec.ValidationError as error:
        raise OSError(f"The daemon's status is of another release ({error}). Use --json.") from None
