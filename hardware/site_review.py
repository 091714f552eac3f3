"""What can be said of a wiring before any device is asked, whatever its protocols."""

from collections.abc import Iterable, Iterator

from hardware.lines import Capabilities
from hardware.site import SiteSetup
from pebgui.domain.commissioning import Finding
from pebgui.domain.depot import Pile
from pebgui.domain.wiring import Role

ROUNDING_KW = 0.5
"""Findings give whole kilowatts, so a smaller excess would read as none."""


def findings(setup: SiteSetup) -> Iterator[Finding]:
    for device, why in setup.unusable.items():
        text = f"{why[0].upper()}{why[1:]}." if why[0].isalpha() else why
        yield Finding(device.name, text, blocking=True)
    if setup.wiring.devices:
        yield from _gaps(setup)
        yield from _fallbacks(setup)
        yield from _leaning_on_storage(setup)
    for pile in setup.depot.piles:
        if pile.number in setup.piles:
            yield from _modulation(pile, setup.piles[pile.number])
    for line in setup.lines:
        yield from setup.protocol(line.line).review(line)


def merged(found: Iterable[Finding]) -> tuple[Finding, ...]:
    """Blocking findings first. Ten piles with the same flaw are one finding."""
    subjects: dict[tuple[bool, str], list[str]] = {}
    for finding in sorted(found, key=lambda finding: not finding.blocking):
        subjects.setdefault((finding.blocking, finding.text), []).append(finding.subject)
    return tuple(
        Finding(", ".join(names).replace(", Pile ", ", "), text, blocking)
        for (blocking, text), names in subjects.items()
    )


def _gaps(setup: SiteSetup) -> Iterator[Finding]:
    wired = {device.pile for device in setup.wiring.devices}
    for pile in setup.depot.piles:
        if pile.number not in wired:
            yield Finding(f"Pile {pile.number}", "No device is set up, so it stays offline.")
    if setup.depot.storage and not setup.wiring.only(Role.STORAGE):
        yield Finding("Storage", "No device is set up, so it stays offline.")
    if not setup.wiring.only(Role.METER):
        yield Finding("Meter", "There is none, so the piles are held to the site's safe power.")


def _fallbacks(setup: SiteSetup) -> Iterator[Finding]:
    site, shares, piles = setup.depot.site, setup.fallback_kw, setup.piles
    draws_kw = {number: max(shares[number], able.paused_kw) for number, able in piles.items()}
    total_kw, load_kw = sum(draws_kw.values()), max(site.other_load_kw)
    if piles and not any(shares[number] for number in piles):
        yield Finding("Fallback", "No pile charges when control is lost. Give some a fallback.")
    if site.grid_limit_kw and total_kw + load_kw > site.grid_limit_kw + ROUNDING_KW:
        yield Finding(
            "Fallback",
            f"The piles' fallbacks ({total_kw:,.0f} kW) and the highest other load "
            f"({load_kw:,.0f} kW) pass the grid limit ({site.grid_limit_kw:,.0f} kW).",
        )
    for circuit in setup.depot.circuits:
        subject, own = f"Circuit {circuit.name}", [n for n in circuit.piles if n in piles]
        total_kw, running = sum(draws_kw[n] for n in own), sum(shares[n] > 0 for n in own)
        if circuit.limit_kw is not None and total_kw > circuit.limit_kw + ROUNDING_KW:
            yield Finding(
                subject,
                f"Its piles' fallbacks ({total_kw:,.0f} kW) pass its limit "
                f"({circuit.limit_kw:,.0f} kW).",
            )
        if circuit.at_once and running > circuit.at_once:
            yield Finding(
                subject,
                f"{running} of its piles have a fallback, but it feeds {circuit.at_once} at once.",
            )


def _leaning_on_storage(setup: SiteSetup) -> Iterator[Finding]:
    """After a crash, a pile must not go on drawing what only the storage's discharge allowed."""
    storage = next((able for x, able in setup.able.items() if x.role is Role.STORAGE), None)
    if storage is None or storage.watchdog_s is None:
        return
    for number, able in setup.piles.items():
        if able.watchdog_s is None or able.watchdog_s > storage.watchdog_s:
            yield Finding(
                f"Pile {number}",
                f"If control is lost, the storage rests after {storage.watchdog_s:g} s, before it "
                "falls back. It gets no power beyond the grid limit from the storage unless its "
                "watchdog is as short as the storage's.",
            )


def _modulation(pile: Pile, able: Capabilities) -> Iterator[Finding]:
    if pile.min_kw is None:
        return
    if able.switched:
        text = "It only starts and stops. Clear its minimum power on the Site screen."
    elif pile.min_kw < able.least_kw:
        text = (
            f"It runs from {able.least_kw:g} kW up. Raise its minimum power of {pile.min_kw:g} kW "
            "on the Site screen."
        )
    else:
        return
    yield Finding(f"Pile {pile.number}", text, blocking=True)
