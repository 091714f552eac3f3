"""A charger's password, kept only as a hash: settings go into the history and its backups."""

import hashlib
import hmac
import re
from contextlib import suppress

_HASH = re.compile(r"pbkdf2-sha256\$([0-9a-f]{16})\$[0-9a-f]{64}")
_ROUNDS = 10_000
"""Few, since a whole yard logs in at once after a restart. OCPP's long random keys allow that."""


def is_hashed(text: str) -> bool:
    return _HASH.fullmatch(text) is not None


def hash_password(password: bytes, charger: str) -> str:
    """Salted with the charger's id, so that reading a wiring twice gives equal settings."""
    return _hashed(password, hashlib.sha256(f"pebgui {charger}".encode()).hexdigest()[:16])


def password_matches(presented: bytes, stored: str) -> bool:
    """OCPP 1.6 keys are binary. Some chargers send them as they are, and others in hexadecimal."""
    if not (match := _HASH.fullmatch(stored)):
        return False
    forms = [presented, presented.hex().encode(), presented.hex().upper().encode()]
    with suppress(ValueError):
        forms.append(bytes.fromhex(presented.decode("ascii")))
    return any(hmac.compare_digest(_hashed(form, match[1]), stored) for form in forms)


def _hashed(password: bytes, salt: str) -> str:
    digest = hashlib.pbkdf2_hmac("sha256", password, salt.encode(), _ROUNDS)
    return f"pbkdf2-sha256${salt}${digest.hex()}"
