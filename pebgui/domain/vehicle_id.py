"""One spelling for the ids by which piles name the vehicles on them."""

import re
from functools import lru_cache

_MAC_DIGITS = 12


@lru_cache(maxsize=1024)
def normalise_vehicle_id(text: str) -> str:
    """In capitals. A MAC address becomes its twelve digits, however a pile or a person wrote it.

    Autocharge sends `VID:` and the MAC of the bus's charge controller, with or without separators
    and leading zeros, and Modbus maps pad the same MAC with zeros to fill their registers.
    """
    text = text.strip().upper()
    digits = re.sub(r"[:. -]", "", text.removeprefix("VID:"))
    if not re.fullmatch("[0-9A-F]+", digits):
        return text.removeprefix("VID:")
    if len(digits) < _MAC_DIGITS:
        return digits.zfill(_MAC_DIGITS) if text.startswith("VID:") else text
    if not digits[:-_MAC_DIGITS].strip("0"):
        return digits[-_MAC_DIGITS:]
    return digits
