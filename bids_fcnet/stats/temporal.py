"""Whether the connectivity of two bands rises and falls together over time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

SUMMARIES = ("mean", "sd", "skewness")
HISTOGRAM_EDGES = np.linspace(-1, 1, 41)


@dataclass(frozen=True)
class TemporalCorrelation:
    """The `SUMMARIES` of r over edges, in the data and in each surrogate."""

    observed: NDArray[np.float64]  # (3,)
    null: NDArray[np.float64]  # (surrogates, 3)
    histogram: NDArray[np.float64]  # the share of edges between `HISTOGRAM_EDGES`
    null_histogram: NDArray[np.float64]

    @property
    def p(self) -> NDArray[np.float64]:
        """(3,), two-sided: twice the smaller tail. NaN where the summary is undefined."""
        above = (self.null >= self.observed).sum(axis=0)
        below = (self.null <= self.observed).sum(axis=0)
        p = np.minimum(1, 2 * (1 + np.minimum(above, below)) / (1 + len(self.null)))
        return np.where(np.isnan(self.observed), np.nan, p)


def temporal_correlation(
    first: NDArray, second: NDArray, *, n_surrogates: int, rng: np.random.Generator | int
) -> TemporalCorrelation:
    """Correlate two bands' (windows, edges) time courses, edge by edge.

    A surrogate turns each frequency of `first` by a random phase, the same for all edges, which
    keeps their spectra and their dependence on each other. An edge that is constant is left out.
    """
    n_windows = len(first)
    varies = (np.ptp(first, axis=0) > 0) & (np.ptp(second, axis=0) > 0)
    if not varies.any():
        raise ValueError("no edge varies over time in both bands")
    # By Parseval's theorem r is a sum over frequencies, so no surrogate series need be made.
    cross = _unit_spectra(first[:, varies]) * _unit_spectra(second[:, varies]).conj()
    phases = np.random.default_rng(rng).uniform(0, 2 * np.pi, (n_surrogates, len(cross)))
    if n_windows % 2 == 0:
        phases[:, -1] = 0  # the Nyquist term is real
    observed = cross.real.sum(axis=0)
    null = np.cos(phases) @ cross.real - np.sin(phases) @ cross.imag
    return TemporalCorrelation(
        _summaries(observed), _summaries(null), _histogram(observed), _histogram(null)
    )


def _unit_spectra(courses: NDArray) -> NDArray[np.complex128]:
    """(frequencies above 0, edges), scaled so that the squared moduli of an edge sum to one."""
    spectra = fft.rfft(courses.astype(float), axis=0)[1:]
    if len(courses) % 2 == 0:
        spectra[-1] /= np.sqrt(2)  # every other term stands for two
    return spectra / np.linalg.norm(spectra, axis=0)


def _summaries(r: NDArray) -> NDArray[np.float64]:
    mean = r.mean(axis=-1)
    centred = r - mean[..., None]
    squares = centred * centred
    sd = np.sqrt(squares.mean(axis=-1))
    sd = np.where(sd > 1e-12, sd, np.nan)
    return np.stack([mean, sd, (squares * centred).mean(axis=-1) / sd**3], axis=-1)


def _histogram(r: NDArray) -> NDArray[np.float64]:
    return np.histogram(np.clip(r, -1, 1), len(HISTOGRAM_EDGES) - 1, (-1, 1))[0] / r.size
