"""The sentences that reading leaves for the log, the sidecar and the report."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from bids_fcnet.words import listing


@dataclass
class Remarks:
    """A repair gives what a tidy dataset would have given; a warning leaves a doubt."""

    repairs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def extend(self, other: "Remarks") -> None:
        self.repairs += other.repairs
        self.warnings += other.warnings


def plain_word(text: str) -> str:
    """Without the case, width and final stop in which two typings of a word may differ."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(". ")


def on_lookalikes(values: Iterable[str], place: str) -> list[str]:
    """A sentence if labels look like slips. They are not merged: AA and Aa are two genotypes."""
    spellings: dict[str, list[str]] = {}
    for value in dict.fromkeys(values):
        spellings.setdefault(plain_word(value), []).append(f"'{value}'")
    alike = [" and ".join(group) for group in spellings.values() if len(group) > 1]
    sentence = f"{place} has {listing(alike)}, which count as different. Spell them alike if not."
    return [sentence] if alike else []
