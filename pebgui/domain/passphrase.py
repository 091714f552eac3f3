"""The supervisor's passphrase, kept as a salted scrypt hash that names its own costs."""

import hashlib
import hmac
import secrets
import unicodedata

SHORTEST = 8
_COSTS = (2**15, 8, 3)
_MOST_BYTES = 2**27


def _derive(passphrase: str, salt: bytes, cost: int, block: int, lanes: int) -> bytes:
    # Keyboards differ in how they compose an accent.
    typed = unicodedata.normalize("NFKC", passphrase).encode()
    return hashlib.scrypt(typed, salt=salt, n=cost, r=block, p=lanes, maxmem=_MOST_BYTES, dklen=32)


def hash_passphrase(passphrase: str) -> str:
    salt = secrets.token_bytes(16)
    digest = _derive(passphrase, salt, *_COSTS)
    return "$".join(["scrypt", *map(str, _COSTS), salt.hex(), digest.hex()])


def matches(passphrase: str, stored: str) -> bool:
    """A stored hash that cannot be read matches nothing."""
    try:
        scheme, cost, block, lanes, salt, digest = stored.split("$")
        derived = _derive(passphrase, bytes.fromhex(salt), int(cost), int(block), int(lanes))
        return scheme == "scrypt" and hmac.compare_digest(derived, bytes.fromhex(digest))
    except (ValueError, TypeError, OverflowError):
        return False
