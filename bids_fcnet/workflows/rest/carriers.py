"""Which carriers a recording can give, and what to say of the others."""

from collections import defaultdict

import numpy as np

from bids_fcnet.connectivity.bands import CARRIERS
from bids_fcnet.connectivity.morse import HALF_POWER_BAND, MIN_SAMPLES_PER_CYCLE
from bids_fcnet.connectivity.stretches import MIN_CYCLES, usable_cycles
from bids_fcnet.preprocess.cleaning import Cleaned
from bids_fcnet.words import hertz

_FEW_CYCLES = 60


def ruled_out(cleaned: Cleaned) -> dict[int, str]:
    """The place of each carrier that cannot be estimated, with the reason."""
    sfreq, high_pass, low_pass = cleaned.sfreq, cleaned.high_pass, cleaned.low_pass or np.inf
    cycles = usable_cycles(cleaned.good, sfreq, CARRIERS)
    reasons = {
        f"too fast for the sampling rate of {sfreq:g} Hz": sfreq < CARRIERS * MIN_SAMPLES_PER_CYCLE,
        f"above the low-pass of {low_pass:g} Hz": low_pass < CARRIERS,
        f"below the high-pass of {high_pass:g} Hz": high_pass > CARRIERS,
        f"under {MIN_CYCLES} cycles of usable signal": cycles < MIN_CYCLES,
    }
    found = {int(i): why for why, mask in reversed(reasons.items()) for i in np.flatnonzero(mask)}
    return dict(sorted(found.items()))


def carrier_warnings(cleaned: Cleaned, undefined: dict[int, str]) -> list[str]:
    by_reason = defaultdict(list)
    for index, reason in undefined.items():
        by_reason[reason].append(index)
    warnings = [
        f"No result at {hertz(CARRIERS[indices])}: {why}." for why, indices in by_reason.items()
    ]
    defined = [index for index in range(len(CARRIERS)) if index not in undefined]
    cycles = usable_cycles(cleaned.good, cleaned.sfreq, CARRIERS)
    if few := [index for index in defined if cycles[index] < _FEW_CYCLES]:
        warnings.append(
            f"Results at {hertz(CARRIERS[few])} are noisy: under {_FEW_CYCLES} cycles are usable."
        )
    low, high = np.outer(HALF_POWER_BAND, CARRIERS)
    for notch in cleaned.notches:
        if touched := [index for index in defined if low[index] <= notch <= high[index]]:
            warnings.append(
                f"The line frequency, {notch:g} Hz, overlaps the carrier at "
                f"{hertz(CARRIERS[touched])}, where the notch and any mains that remain affect the "
                "results."
            )
    return warnings
