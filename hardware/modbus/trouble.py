"""The ways in which an exchange with a device goes wrong."""

from enum import StrEnum


class Trouble(StrEnum):
    SILENCE = "no reply"
    GARBLED = "garbled reply"
    FOREIGN = "reply from another unit"
    MISMATCH = "reply to another request"
    ECHO = "unexpected echo"
    NO_ECHO = "missing echo"
    REFUSED = "request refused"
    BUSY = "device busy"
    UNSUITED = "map does not fit"
    IMPLAUSIBLE = "implausible value"
    NOT_TAKEN = "write not taken"


UNHEARD = (Trouble.SILENCE, Trouble.GARBLED)
"""Nothing shows that a device is there at all."""


class DeviceError(Exception):
    """One device failed one exchange. The line is still usable."""

    def __init__(self, trouble: Trouble, detail: str = "") -> None:
        super().__init__(f"{trouble}: {detail}" if detail else str(trouble))
        self.trouble = trouble


class LineError(Exception):
    """The port cannot be opened, or has gone. The message says what to do."""


_EXCEPTIONS = {
    1: (Trouble.REFUSED, "it does not know this function"),
    2: (Trouble.REFUSED, "it has no such register"),
    3: (Trouble.REFUSED, "it does not take this value"),
    4: (Trouble.REFUSED, "it failed to carry the request out"),
    5: (Trouble.BUSY, "it is still working"),
    6: (Trouble.BUSY, "it asks to be tried later"),
    10: (Trouble.SILENCE, "the gateway has no path to it"),
    11: (Trouble.SILENCE, "it does not answer the gateway"),
}


def refusal(code: int, address: int) -> DeviceError:
    """What a Modbus exception reply means."""
    trouble, meaning = _EXCEPTIONS.get(code, (Trouble.REFUSED, "it gives no known reason"))
    return DeviceError(trouble, f"{meaning} (exception {code} at address {address})")
