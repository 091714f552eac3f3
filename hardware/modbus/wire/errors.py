"""The ways in which an exchange with a device goes wrong."""

from enum import StrEnum


class ErrorKind(StrEnum):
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


UNHEARD = (ErrorKind.SILENCE, ErrorKind.GARBLED)
"""Nothing shows that a device is there at all."""


class DeviceError(Exception):
    """One device failed one exchange. The line is still usable."""

    def __init__(self, kind: ErrorKind, detail: str = "") -> None:
        super().__init__(f"{kind}: {detail}" if detail else str(kind))
        self.kind = kind


class LineError(Exception):
    """The port cannot be opened, or has gone. The message says what to do."""


_EXCEPTIONS = {
    1: (ErrorKind.REFUSED, "it does not know this function"),
    2: (ErrorKind.REFUSED, "it has no such register"),
    3: (ErrorKind.REFUSED, "it does not take this value"),
    4: (ErrorKind.REFUSED, "it failed to carry the request out"),
    5: (ErrorKind.BUSY, "it is still working"),
    6: (ErrorKind.BUSY, "it asks to be tried later"),
    10: (ErrorKind.SILENCE, "the gateway has no path to it"),
    11: (ErrorKind.SILENCE, "it does not answer the gateway"),
}


def refusal(code: int, address: int) -> DeviceError:
    """What a Modbus exception reply means."""
    kind, meaning = _EXCEPTIONS.get(code, (ErrorKind.REFUSED, "it gives no known reason"))
    return DeviceError(kind, f"{meaning} (exception {code} at address {address})")
