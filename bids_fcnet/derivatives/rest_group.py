"""The files that only the group level of the rest analysis has."""

from bids_fcnet.derivatives.names import Stem
from bids_fcnet.derivatives.rest import measure_of

MOTIF_CLASSES = ("assortative", "core_periphery", "disassortative")
CURVE_MEASURES = ("swp", "sigma")
ALPHA = 0.05
# Between two people the coefficient of variation only tells which edges happen to be equal.
MIN_PEOPLE_FOR_MASK = 3

# The columns of the quality table in which a recording can be an outlier, in words.
QUALITY_SCORES = {
    "usable_seconds": "usable time",
    "bad_channels": "bad channels",
    "removed_components": "removed components",
    "electrode_distance": "electrodes' distance to the scalp",
    "split_half_r": "split-half r",
}

# Of the study
QUALITY = "desc-recordings_qc.tsv"
STABILITY = "desc-stability_metrics.tsv"
FIT_AGREEMENT = "desc-fitAgreement_metrics.h5"

# Of each task
CONNECTIVITY = "desc-connectivity_metrics.tsv"
MEAN_STRENGTH = "desc-strengthMean_metrics.tsv"
OCTAVE_STRENGTH = "desc-strengthOctaves_metrics.tsv"
ANOVA = "desc-anova_stats.tsv"
NODE_ANOVA = "desc-nodeAnova_stats.tsv"
POSTHOC = "desc-posthoc_stats.tsv"
PROPORTIONAL_CURVES = "desc-smallworldProportional_metrics.tsv"
POOLED_CURVES = "desc-smallworldPooled_metrics.tsv"
MEAN_CURVES = "desc-smallworldMean_metrics.tsv"
CURVE_TESTS = "desc-curves_stats.tsv"
DENSITY_TESTS = "desc-densities_stats.tsv"
PARTITIONS = "desc-wsbmParticipants_partition.tsv"
BLOCKS = "desc-blocks_metrics.tsv"
BLOCKS_OF_MEAN = "desc-blocksOfMean_metrics.tsv"
MOTIFS_OF_MEAN = "desc-motifsOfMean_metrics.tsv"
NODE_MOTIFS = "desc-nodeMotifs_metrics.tsv"
MOTIF_TESTS = "desc-motifs_stats.tsv"
MOTIF_PAIR_TESTS = "desc-motifPairs_stats.tsv"

# Of each contrast, through `contrast_tail`; so are the tests and tables above that it shares
CONNECTIVITY_TESTS = "desc-connectivity_stats.tsv"
STRENGTH_TESTS = "desc-strength_stats.tsv"
EDGE_TESTS = "desc-edges_stats.tsv"
EDGE_MATRICES = "desc-edges_relmat.h5"
EDGE_COUNTS = "desc-edgeCounts_metrics.tsv"
COMPONENT_TESTS = "desc-components_stats.tsv"
MEAN_POWER_TESTS = "desc-meanPower_stats.tsv"
POWER_TESTS = "desc-power_stats.tsv"

# The recordings against their surrogates are stored as a contrast of this name, and these besides
BASELINE = "baseline"
BASELINE_LEVELS = ("recorded", "baseline")
BASELINE_BROADBAND = "desc-baselineBroadband_metrics.tsv"
BASELINE_TREND_TESTS = "desc-baselineMotifTrend_stats.tsv"


def contrast_tail(contrast: str, tail: str) -> str:
    """
    >>> contrast_tail("sessionPostVsPre", EDGE_TESTS)
    'desc-sessionPostVsPreEdges_stats.tsv'
    """
    name = tail.removeprefix("desc-")
    return f"desc-{contrast}{name[0].upper()}{name[1:]}"


def outlier_words(cell: str) -> str:
    """
    >>> outlier_words("usable_seconds split_half_r")
    'usable time, split-half r'
    """
    return ", ".join(QUALITY_SCORES[name] for name in cell.split())


def task_stem(unit: Stem, task: str | None) -> Stem:
    return Stem.group(task=task, atlas=unit.get("atlas"))


def measure_note(stem: Stem) -> str:
    """What a title adds to name a phase measure."""
    return {"envelope": "", "wpli": ", wPLI", "imcoh": ", imaginary coherency"}[measure_of(stem)]
