"""Seeds that depend on what is computed, never on the order or the process it is computed in."""

import hashlib
import json


def derive_seed(*parts: int | str) -> int:
    """A 31-bit seed, the widest that NumPy, scikit-learn, Keras and R all accept."""
    digest = hashlib.sha256(json.dumps(parts).encode()).digest()
    return int.from_bytes(digest[:4], "big") >> 1
