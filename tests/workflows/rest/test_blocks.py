"""Block models of matrices with nothing to fit, or with nodes that were not observed."""

from types import SimpleNamespace

import numpy as np
import pytest

from bids_fcnet.workflows.rest.blocks import central_communities, prepared_weights
from bids_fcnet.workflows.rest.reliability import _partition_ari

CENTRES = np.random.default_rng(0).uniform(-70, 70, (6, 3))


def test_only_a_matrix_without_variation_is_put_down_to_distance():
    said = []
    context = SimpleNamespace(stem=None, warn=said.append)
    assert prepared_weights(context, "8Hz", np.full((6, 6), 0.2), CENTRES) is None
    with pytest.raises(ValueError, match="from -1 to 1"):
        prepared_weights(context, "8Hz", np.full((6, 6), 2.0), CENTRES)
    assert said == ["The 8Hz matrix has no block model: distance alone explains it."]


def test_unobserved_nodes_do_not_count_as_agreement():
    common = {"observed": np.arange(12) < 4, "log_evidence": 0.0, "converged": True}
    fits = [
        SimpleNamespace(labels=np.array(seen + [2] * 8), **common)
        for seen in ([0, 0, 1, 1], [0, 1, 0, 1])
    ]
    assert central_communities(np.empty(0), fits).mean_ari == pytest.approx(-0.5)
    assert _partition_ari(*fits) == pytest.approx(-0.5)
