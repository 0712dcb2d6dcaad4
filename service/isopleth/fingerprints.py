"""Digests that tell whether two sets of inputs are the same."""

import json
from hashlib import sha256

import numpy as np


def fingerprint(*parts: object) -> str:
    """Make a digest of arrays and of anything that has a stable text form."""
    digest = sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            # Rounded, because the last bits of a result differ between machines.
            digest.update(np.nan_to_num(np.round(part.astype(float), 6) + 0.0, nan=-1e30).tobytes())
        else:
            digest.update(json.dumps(part, sort_keys=True, default=str).encode())
        digest.update(b"\0")
    return digest.hexdigest()
