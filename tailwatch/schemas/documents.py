"""JSON data, as it is stored and compared."""

import hashlib
import json
from typing import Any

Document = dict[str, Any]


def fingerprint(*parts: object) -> str:
    """Return a hash of JSON data that does not depend on the order of keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def etag_of(*settings: object) -> str:
    """Return the ETag of settings that a PUT can change. They must be JSON data."""
    return f'"{fingerprint(*settings)[:32]}"'
