"""Every setting, with its default, its limits and its meaning; and the presets."""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field
from itertools import pairwise
from typing import Any, Literal

Rule = tuple[Callable[[Any], bool], str]

DEFAULT_COMMUNITIES = 5


def setting(default: Any, doc: str, rule: Rule | None = None) -> Any:
    """`rule` is a test and its wording. It applies to each item of a list."""
    return field(default=default, metadata={"doc": doc, "rule": rule})


def _from(low: float, high: float | None = None) -> Rule:
    if high is None:
        return (lambda value: value >= low), f"{low} or more"
    return (lambda value: low <= value <= high), f"from {low} to {high}"


_POSITIVE: Rule = (lambda value: value > 0), "above 0"
_FRACTION: Rule = (lambda value: 0 < value <= 1), "a fraction above 0, at most 1"
_NAMED: Rule = (lambda text: any(map(str.isalnum, text))), "text with a letter or a digit"


def _require(holds: object, remedy: str) -> None:
    if not holds:
        raise ValueError(remedy)


def _distinct(values: tuple, name: str, at_least: int = 1) -> None:
    _require(len(values) >= at_least, f"{name} must hold at least {at_least}")
    _require(len(set(values)) == len(values), f"{name} must not hold a value twice")


def _percentages(*arguments: int) -> tuple[float, ...]:
    return tuple(percent / 100 for percent in range(*arguments))


@dataclass(frozen=True)
class CleaningSettings:
    high_pass: float = setting(0.5, "Lower edge of the pass band, in Hz.", _from(0.1, 4))
    low_pass: float = setting(100.0, "Upper edge of the pass band, in Hz.", _from(20, 400))
    max_rate: float = setting(250.0, "Faster recordings are resampled to this.", _from(100, 1000))
    line_frequency: float | None = setting(
        None, "Mains frequency in Hz; unset, the recording's own.", _from(16, 400)
    )
    ica: Literal["corroborated", "any", "off"] = setting(
        "corroborated",
        "`any` removes a component that meets any one rule; `corroborated` needs more evidence.",
    )
    eog_correlation: float = setting(0.2, "Limit of the EOG rule.", _FRACTION)
    one_over_f_fit: float = setting(0.5, "Limit of the 1/f rule, as R².", _FRACTION)
    kurtosis: float = setting(20.0, "Limit of the kurtosis rule; 3 is Gaussian.", _from(3))

    def __post_init__(self) -> None:
        _require(self.low_pass <= 0.45 * self.max_rate, "low_pass must be at most 0.45 max_rate")


@dataclass(frozen=True)
class SourceSettings:
    atlas: str = setting("AICHA", "A shipped atlas, a NIfTI label image or a table.", _NAMED)
    regularisation: float = setting(0.05, "eLORETA's, as a share of the mean gain.", _from(1e-4, 1))
    region_radius: float = setting(6.0, "Of a region about its centre, in mm.", _from(1, 30))
    min_seconds: float = setting(30.0, "Less usable signal is refused.", _from(5))


@dataclass(frozen=True)
class HeadSettings:
    model: Literal["auto", "fem", "template"] = setting(
        "auto", "`auto` is `fem` where there is a T1w, and else `template`."
    )
    effort: Literal["quick", "standard"] = setting(
        "standard", "Registration and finite elements at 2 mm, or with `quick` at 3 mm."
    )
    template: str | None = setting(None, "Your own tissue template, in MNI152 space.", _NAMED)
    labels: str | None = setting(
        None, "Participants' own tissue labels: a path with `{subject}` in it.", _NAMED
    )
    conductivities: tuple[tuple[str, float], ...] = setting(
        (), "Each is a tissue and its conductivity in S/m, in place of the default."
    )


@dataclass(frozen=True)
class ExtraSettings:
    baseline: bool = setting(True, "Also analyse a surrogate of each recording, with no coupling.")
    measures: tuple[Literal["wpli", "imcoh"], ...] = setting(
        (), "Phase measures to analyse beside the envelopes."
    )

    def __post_init__(self) -> None:
        _distinct(self.measures, "measures", 0)


@dataclass(frozen=True)
class NetworkSettings:
    densities: tuple[float, ...] = setting(
        _percentages(5, 101, 5), "Shares of edges kept for the small-world curves.", _FRACTION
    )
    communities: int | None = setting(
        None,
        f"K of the block model; unset, {DEFAULT_COMMUNITIES} for participants, "
        "chosen for the group.",
        _from(2, 32),
    )
    n_fits: int = setting(10, "Block-model fits of each matrix.", _from(1, 2000))
    n_trials: int = setting(20, "Random starts in each fit.", _from(1))
    regress_distance: Literal["all", "broadband"] = setting(
        "all", "The matrices that lose their trend with distance before the block model."
    )

    def __post_init__(self) -> None:
        _require(self.densities, "densities must not be empty")
        _require(all(a < b for a, b in pairwise(self.densities)), "densities must rise")


@dataclass(frozen=True)
class GroupSettings:
    contrasts: tuple[tuple[str, str, str], ...] = setting((), "Each is a factor and two levels.")
    covariates: tuple[str, ...] = setting(
        (), "Columns of participants.tsv to adjust contrasts for."
    )
    n_permutations: int = setting(10_000, "Of each permutation test.", _from(99))
    n_fits: int = setting(10, "Block-model fits of each group matrix.", _from(1, 2000))
    n_trials: int = setting(20, "Random starts in each of those.", _from(1))
    k_range: tuple[int, int] = setting((2, 10), "Smallest and largest K to try.", _from(2, 32))
    k_fits: int = setting(20, "Fits at each K.", _from(2, 2000))
    k_trials: int = setting(30, "Random starts in each of those.", _from(1))

    def __post_init__(self) -> None:
        _require(self.k_range[0] <= self.k_range[1], "k_range must rise")
        _require(all(a != b for _, a, b in self.contrasts), "a contrast needs two different levels")
        _distinct(self.covariates, "covariates", 0)


@dataclass(frozen=True)
class ExclusionSettings:
    min_usable_seconds: float | None = setting(
        None, "The rest analysis's group leaves out shorter recordings.", _from(0)
    )
    max_bad_channels: int | None = setting(None, "Likewise those with more bad channels.", _from(0))
    max_removed_components: int | None = setting(None, "Or with more components removed.", _from(0))
    max_electrode_distance: float | None = setting(
        None, "Or a larger median gap to the scalp, in mm.", _from(0)
    )
    min_split_half_r: float | None = setting(
        None, "Or halves that agree less, over carriers.", _from(-1, 1)
    )


@dataclass(frozen=True)
class MultilayerSettings:
    conditions: tuple[str, ...] = setting((), "Each gets its own network.", _NAMED)
    condition_column: str = setting("trial_type", "The column of events.tsv with them.", _NAMED)
    epoch: tuple[float, float] = setting((-0.5, 0.5), "A trial, in seconds from its event.")
    window: tuple[float, float] = setting((0.025, 0.075), "Where coupling is averaged, likewise.")
    band_names: tuple[str, ...] = setting(
        ("theta", "alpha", "beta", "gamma"), "One layer each, from slow to fast.", _NAMED
    )
    band_lows: tuple[int, ...] = setting((4, 8, 13, 31), "Their lowest whole hertz.", _from(1))
    band_highs: tuple[int, ...] = setting((7, 12, 30, 100), "Their highest.", _from(1))
    phase_estimator: Literal["morlet", "rihaczek"] = setting("morlet", "Of phase and amplitude.")
    min_trials: int = setting(10, "The fewest clean trials that a condition may have.", _from(8))
    reject_z: float = setting(
        5.0, "Drops trials this many robust SDs high in log peak-to-peak amplitude.", _POSITIVE
    )
    gamma_range: tuple[float, float] = setting((0.95, 1.05), "Resolutions searched.", _from(0))
    omega_range: tuple[float, float] = setting((0.0, 0.5), "Weights between layers.", _from(0))
    grid_points: int = setting(11, "Along each side of the (gamma, omega) grid.", _from(2))
    n_runs: int = setting(20, "Optimisations of the network at each grid point.", _from(1))
    n_surrogates: int = setting(20, "Weight-shuffled networks at each grid point.", _from(2))
    n_pairings: int = setting(1999, "Shuffles of trials in the test between bands.", _from(199))
    alpha: float = setting(0.05, "Level of that test, Bonferroni-corrected.", _from(0.001, 0.5))
    js_beta: float = setting(1.0, "Diffusion time in the Jensen-Shannon distance.", _POSITIVE)

    def __post_init__(self) -> None:
        _distinct(self.conditions, "conditions", 0)
        _distinct(self.band_names, "band_names", 2)
        (start, end), (first, last) = self.epoch, self.window
        _require(start <= first <= last <= end and start < end, "window must lie within epoch")
        _require(
            len(self.band_names) == len(self.band_lows) == len(self.band_highs),
            "band_names, band_lows and band_highs must be equally long",
        )
        bands = list(zip(self.band_lows, self.band_highs, strict=True))
        _require(
            all(low <= high for low, high in bands)
            and all(a[1] < b[0] for a, b in pairwise(bands)),
            "band_lows and band_highs must give rising bands that do not overlap",
        )
        for name in ("gamma_range", "omega_range"):
            _require(getattr(self, name)[0] <= getattr(self, name)[1], f"{name} must rise")


@dataclass(frozen=True)
class IntrinsicState:
    name: str = setting(MISSING, "The state's name in files and reports.", _NAMED)
    task: str = setting(MISSING, "The task label of its recordings.", _NAMED)
    events: tuple[str, ...] = setting(
        (), "`trial_type` values: of trials with `window`, else of blocks; none, the whole task."
    )
    window: tuple[float, float] | None = setting(None, "A trial, in seconds from its event.")
    join_seconds: float = setting(0.0, "Events at most this far apart form one block.", _from(0))
    level: Literal["rest", "baseline", "task"] | None = setting(
        None, "Unset, it follows from the window and the task's name."
    )

    def __post_init__(self) -> None:
        if self.window is not None:
            _require(self.events, "window needs events")
            _require(self.window[1] - self.window[0] >= 0.5, "window must last 0.5 s or more")


@dataclass(frozen=True)
class IntrinsicSettings:
    bands: tuple[Literal["theta", "alpha", "beta", "gamma", "highgamma"], ...] = setting(
        ("theta", "alpha", "beta", "gamma", "highgamma"), "5-7, 8-13, 14-30, 31-60 and 61-110 Hz."
    )
    measures: tuple[Literal["plv", "amplitude", "imcoh"], ...] = setting(
        ("plv", "amplitude", "imcoh"), "Phase locking, amplitude coupling, imaginary coherency."
    )
    band_filter: Literal["butterworth", "chebyshev"] = setting(
        "butterworth", "The whole band, or the narrower filter of the paper's code."
    )
    reference: Literal["average", "none"] = setting("average", "`none` keeps it as recorded.")
    window_seconds: float | None = setting(
        None, "Of the sliding windows; unset, 12, 9, 9, 8 and 9 s from theta up.", _from(2)
    )
    min_trials: int = setting(10, "A trial state with fewer usable ones is left out.", _from(2))
    n_surrogates: int = setting(500, "For each spatial and temporal null.", _from(19))
    strong_fraction: float = setting(0.25, "Share of edges followed over time.", _FRACTION)
    strong_rule: Literal["mean", "intersection"] = setting(
        "mean", "Strong in the geometric mean over bands, or in every band."
    )
    states: tuple[IntrinsicState, ...] = setting(
        (), "A task that none names is one continuous state."
    )

    def __post_init__(self) -> None:
        _distinct(self.bands, "bands")
        _distinct(self.measures, "measures")
        names = ("".join(filter(str.isalnum, state.name.casefold())) for state in self.states)
        _distinct(tuple(names), "the states' names", 0)


@dataclass(frozen=True)
class ClusterSettings:
    system: Literal["slurm", "pbs", "sge"] | None = setting(
        None, "Set, the work is done by jobs that are submitted to this batch system."
    )
    jobs: int = setting(4, "The most jobs at one time.", _from(1))
    cores: int = setting(4, "Of each job.", _from(1))
    memory_gb: float = setting(8.0, "Of each job.", _from(1))
    walltime: str = setting("04:00:00", "Of each job; one that runs out is replaced.", _NAMED)
    queue: str | None = setting(None, "The queue or partition.", _NAMED)
    account: str | None = setting(None, "The account or project to charge.", _NAMED)
    directives: tuple[str, ...] = setting((), "More options for each job, such as `--qos=long`.")
    prologue: tuple[str, ...] = setting((), "Shell lines that each job runs first.")
    python: str | None = setting(None, "The command for Python in a job; unset, this run's.")
    interface: str | None = setting(None, "The network interface to use, such as `ib0`.", _NAMED)
    wait_minutes: float = setting(720.0, "Gives up after this long without a worker.", _POSITIVE)


@dataclass(frozen=True)
class Settings:
    preset: Literal["quick", "standard", "paper"] = setting("standard", "Sets the effort.")
    random_seed: int = setting(0, "Decides every random draw.", _from(0, 2**32 - 1))
    cleaning: CleaningSettings = field(default_factory=CleaningSettings)
    sources: SourceSettings = field(default_factory=SourceSettings)
    head: HeadSettings = field(default_factory=HeadSettings)
    extras: ExtraSettings = field(default_factory=ExtraSettings)
    networks: NetworkSettings = field(default_factory=NetworkSettings)
    group: GroupSettings = field(default_factory=GroupSettings)
    exclusion: ExclusionSettings = field(default_factory=ExclusionSettings)
    multilayer: MultilayerSettings = field(default_factory=MultilayerSettings)
    intrinsic: IntrinsicSettings = field(default_factory=IntrinsicSettings)
    cluster: ClusterSettings = field(default_factory=ClusterSettings)


# What each preset changes, laid out as in a settings file.
PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "quick": {
        "head": {"effort": "quick"},
        "networks": {"densities": (0.1, 0.3, 0.5), "n_fits": 2, "n_trials": 5},
        "group": {
            "n_permutations": 1000,
            "n_fits": 2,
            "n_trials": 5,
            "k_range": (3, 6),
            "k_fits": 5,
            "k_trials": 10,
        },
        "multilayer": {"grid_points": 3, "n_runs": 5, "n_surrogates": 5},
        "intrinsic": {"n_surrogates": 200},
    },
    "standard": {},
    "paper": {
        "cleaning": {"ica": "any"},
        "networks": {"densities": _percentages(1, 101), "n_fits": 100, "n_trials": 100},
        "group": {
            "n_fits": 200,
            "n_trials": 100,
            "k_range": (2, 16),
            "k_fits": 200,
            "k_trials": 100,
        },
        "multilayer": {
            "phase_estimator": "rihaczek",
            "grid_points": 41,
            "n_runs": 100,
            "n_surrogates": 100,
        },
        "intrinsic": {"band_filter": "chebyshev"},
    },
}
