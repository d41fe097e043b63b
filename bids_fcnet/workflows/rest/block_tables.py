"""The tables of fitted block models."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bids_fcnet.graph.motifs import MotifShares, block_densities, motif_shares
from bids_fcnet.workflows.rest.blocks import Communities


def partition_table(
    networks: Mapping[str, Communities | None], nodes: Sequence[str]
) -> pd.DataFrame:
    """Communities count from 1."""
    tables = []
    for name, found in networks.items():
        numbers = (
            np.where(found.observed, found.labels + 1, np.nan) if found else [np.nan] * len(nodes)
        )
        community = pd.array(numbers, dtype="Int64")
        tables.append(pd.DataFrame({"node": nodes, "network": name, "community": community}))
    return pd.concat(tables, ignore_index=True)


def motif_table(networks: Mapping[str, Communities | None]) -> pd.DataFrame:
    rows = []
    for name, found in networks.items():
        shares = motif_shares(found.weights, found.labels) if found else MotifShares(*[np.nan] * 3)
        used = len(np.unique(found.labels[found.observed])) if found else pd.NA
        agreement = found.mean_ari if found else np.nan
        rows.append({"network": name, **vars(shares), "n_communities": used, "fit_ari": agreement})
    return pd.DataFrame(rows).astype({"n_communities": "Int64"})


def density_table(networks: Mapping[str, Communities | None]) -> pd.DataFrame:
    rows = []
    for name, fit in networks.items():
        if fit:
            density = block_densities(fit.weights, fit.labels)
            used = np.unique(fit.labels[fit.observed])
            rows += [(name, a + 1, b + 1, density[a, b]) for a in used for b in used if a <= b]
    return pd.DataFrame(rows, columns=["network", "community_a", "community_b", "block_density"])
