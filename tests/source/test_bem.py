import mne
import numpy as np
import pytest
from mne.io.constants import FIFF
from scipy.spatial.transform import Rotation

from bids_fcnet.simulate.scalp import standard_cap
from bids_fcnet.source import template
from bids_fcnet.source.bem import bem_gain, solve_bem
from tests.source.fem import spheres


@pytest.fixture(scope="module")
def coarse():
    """The template with few vertices, which MNE solves in a second or two."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(template, "_BEM_VERTICES", 162)
        return template.template_bem.__wrapped__()


def mne_gain(conductor, electrodes, dipoles):
    names = [str(index) for index in range(len(electrodes))]
    places = dict(zip(names, electrodes, strict=True))
    info = mne.create_info(names, 1000.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    sources = mne.setup_volume_source_space(pos={"rr": dipoles, "nn": np.ones_like(dipoles)})
    forward = mne.make_forward_solution(info, None, sources, conductor, meg=False)
    return forward["sol"]["data"].reshape(len(names), len(dipoles), 3)


def errors(found, expected):
    found, expected = found - found.mean(axis=0), expected - expected.mean(axis=0)
    return np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)


def test_gain_matches_mnes_of_the_same_surfaces(coarse):
    kinds = ("HEAD", "SKULL", "BRAIN")
    surfaces = [
        {
            "id": FIFF[f"FIFFV_BEM_SURF_ID_{kind}"],
            "sigma": sigma,
            "coord_frame": FIFF.FIFFV_COORD_MRI,
            "rr": layer,
            "np": len(layer),
            "tris": coarse.triangles,
            "ntri": len(coarse.triangles),
        }
        for kind, sigma, layer in zip(kinds, template.CONDUCTIVITIES, coarse.layers, strict=True)
    ]
    peer = mne.make_bem_solution([mne.surface.complete_surface_info(s) for s in surfaces])
    grid = template.template_grid()[::40]
    dipoles = 0.9 * grid + 0.1 * grid.mean(axis=0)
    on_scalp = np.array([0.2, 0.3, 0.5]) @ coarse.layers[0][coarse.triangles[::5]]
    found = bem_gain(coarse, on_scalp, dipoles)
    assert errors(found, mne_gain(peer, on_scalp, dipoles)).max() < 1e-5
    # MNE approximates the nearest point of the scalp where that lies on a triangle's side.
    _, cap = standard_cap(64)
    assert errors(bem_gain(coarse, cap, dipoles), mne_gain(peer, cap, dipoles)).max() < 0.005


def test_gain_in_spheres_converges_to_the_analytic_one(coarse, monkeypatch):
    """The error is that of the flat triangles, so halving their sides at least halves it."""
    monkeypatch.setattr(spheres, "RADII_MM", np.array([70.0, 77, 83, 90]))
    monkeypatch.setattr(
        spheres, "LAYERS", {"deep": 0.25, "brain": 0.25, "skull": 0.01, "skin": 0.4}
    )
    dipoles, found = np.random.default_rng(0).uniform(-0.03, 0.03, (30, 3)), []
    for mesh in (coarse, template.template_bem()):
        directions = mesh.layers[-1] - template._inner_skull()["rr"].mean(axis=0)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        layers = np.multiply.outer([0.09, 0.083, 0.077], directions)
        gain = bem_gain(solve_bem(layers, mesh.triangles, (0.4, 0.01, 0.25)), layers[0], dipoles)
        found.append(np.median(errors(gain, spheres.series_gain(1000 * layers[0], 1000 * dipoles))))
    assert found[1] < min(found[0] / 2, 0.05)


@pytest.mark.parametrize("seed", range(3))
def test_turning_and_moving_the_head_turns_the_gain(coarse, seed):
    rng = np.random.default_rng(seed)
    turn, shift = Rotation.random(rng=rng).as_matrix(), rng.normal(0, 0.1, 3)
    _, cap = standard_cap(19)
    dipoles = coarse.layers[-1].mean(axis=0) + rng.uniform(-0.02, 0.02, (5, 3))
    moved = solve_bem(coarse.layers @ turn.T + shift, coarse.triangles, template.CONDUCTIVITIES)
    found = bem_gain(moved, cap @ turn.T + shift, dipoles @ turn.T + shift)
    assert errors(found @ turn, bem_gain(coarse, cap, dipoles)).max() < 1e-8
