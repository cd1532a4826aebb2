"""The envelope of what users store: JSON that names its format and the version of that."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from empnull._basics.errors import InputError


def stored_record(text: str | bytes, kind: str, versions: Sequence[int]) -> dict[str, Any]:
    """The record of a saved ``kind``, such as a null, in one of the versions that this release reads."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is no saved {kind}: it is not valid JSON ({error}).") from None
    if not isinstance(record, dict) or record.get("format") != f"empnull-{kind}":
        raise InputError(f'This is no saved {kind}: it lacks "format": "empnull-{kind}".')
    if record.get("format_version") not in versions:
        raise InputError(
            f"This {kind} was saved in format version {record.get('format_version')!r}, and this release"
            f" reads up to version {max(versions)}. Upgrade empnull."
        )
    return record
