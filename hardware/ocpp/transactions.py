"""A charger's recent transactions, in a small file that outlives a restart."""

import asyncio
import hashlib
import logging
import time
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from pebgui.domain.errors import InputError
from pebgui.domain.files import save_file

MOST_KEPT = 100
"""Enough to recognise every start that a charger may still have in its queue."""
ID_EPOCH_S = 1_700_000_000
"""Ids count the seconds since then, so that none is used again even if the files are lost."""

log = logging.getLogger(__name__)


class Transaction(BaseModel):
    id: str
    key: str = ""
    """What a repeat of its start has in common with the first."""
    connector: int | None = None
    started: float | None = None
    """In Unix seconds, by the charger's clock."""
    start_kwh: float | None = None
    vehicle_id: str | None = None
    sequence: int = -1
    """The highest `seqNo` seen."""
    running: bool = False
    stopped: bool = False
    """The charger has reported its end, so nothing opens it again."""


class _Kept(BaseModel):
    transactions: list[Transaction] = []
    highest_id: int = 0
    has_profiles: bool = False


class TransactionIds:
    """Issues OCPP 1.6's ids, unique among all chargers."""

    def __init__(self) -> None:
        self.highest = 0

    def issue(self) -> int:
        self.highest = max(self.highest + 1, int(time.time()) - ID_EPOCH_S)
        return self.highest


class TransactionFile:
    """One to a charger, so that a write is small and holds up no other charger."""

    def __init__(self, folder: Path, charger: str, ids: TransactionIds) -> None:
        self.ids = ids
        self.problem = ""
        self._path = folder / f"{hashlib.sha256(charger.encode()).hexdigest()[:20]}.json"
        self._saving = asyncio.Lock()
        kept = _Kept()
        try:
            with suppress(FileNotFoundError):
                kept = _Kept.model_validate_json(self._path.read_bytes())
        except (OSError, ValidationError):
            log.warning("%s is unreadable, so %s starts with no transactions", self._path, charger)
        self.transactions = {transaction.id: transaction for transaction in kept.transactions}
        self.has_profiles = kept.has_profiles
        """Others' charging profiles were cleared from it, and ours put in their place."""
        ids.highest = max(ids.highest, kept.highest_id)

    def find_or_add(self, name: str) -> Transaction:
        if name not in self.transactions:
            if len(self.transactions) >= MOST_KEPT:
                oldest = min(self.transactions.values(), key=lambda old: old.running)
                del self.transactions[oldest.id]
            self.transactions[name] = Transaction(id=name)
        return self.transactions[name]

    async def save(self) -> None:
        """A full disk must not keep a bus from charging, so a failure is only noted."""
        async with self._saving:
            kept = _Kept(
                transactions=list(self.transactions.values()),
                highest_id=self.ids.highest,
                has_profiles=self.has_profiles,
            )
            self.problem = await asyncio.to_thread(self._write, kept.model_dump_json().encode())

    def _write(self, content: bytes) -> str:
        try:
            self._path.parent.mkdir(exist_ok=True)
            save_file(self._path, content)
        except (OSError, InputError) as error:
            return str(error)
        return ""
