"""A certificate as a JSON file: a line for each key, and for each box and enclosure of a region."""

import json
from typing import Any

from sdpdesign.errors import NumericalError
from sdpdesign.files.output import write_whole
from sdpdesign.files.text import FilePath

LONG_LISTS = ("boxes", "enclosures")


def write_certificate(path: FilePath, certificate: dict[str, Any] | None, reason: str | None) -> None:
    """`reason` says why there is no certificate, if there is none."""
    if certificate is None:
        raise NumericalError(f"there is no certificate to save: {reason}.")
    write_whole(path, certificate_bytes(certificate))


def certificate_bytes(certificate: dict[str, Any]) -> bytes:
    entries = ",\n".join(f" {_entry(key, value)}" for key, value in certificate.items())
    return f"{{\n{entries}\n}}\n".encode()


def _entry(key: str, value: Any) -> str:
    if key in LONG_LISTS:
        items = ",\n".join(f"  {json.dumps(item)}" for item in value)
        return f"{json.dumps(key)}: [\n{items}\n ]"
    return f"{json.dumps(key)}: {json.dumps(value)}"
