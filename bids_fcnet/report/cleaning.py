"""What the cleaning of scalp EEG removed, and why."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bids_fcnet.derivatives.formats import read_json, read_table
from bids_fcnet.derivatives.names import Stem
from bids_fcnet.report.blocks import Block, Bullets, Facts, Plot, Section, Table
from bids_fcnet.report.style import DIVERGING, colour, frequency_axis, new_figure
from bids_fcnet.words import counted

_MAX_MAPS = 16


def cleaning_summary(quality: Mapping[str, Any]) -> str:
    return (
        f"{quality['UsableSeconds']:.0f} of {quality['RecordedSeconds']:.0f} s were usable; "
        f"{len(quality['BadChannels'])} of {quality['ChannelCount']} channels were interpolated "
        f"and {counted(len(quality['RejectedComponents']), 'ICA component')} removed."
    )


def cleaning_section(
    root: Path, stem: Stem, desc: str = "preproc", title: str = "Cleaning"
) -> Section:
    """`stem` is the recording's own, with no atlas."""
    quality = read_json(stem.path(root, f"desc-{desc}_qc.json"))
    channels = read_table(stem.path(root, f"desc-{desc}Channels_qc.tsv"), text=["name"])
    spectrum = read_table(stem.path(root, f"desc-{desc}Spectrum_qc.tsv"))
    blocks: list[Block] = [Facts(_facts(quality))]
    if quality["Repairs"]:
        blocks += ["Repairs and guesses made in reading:", Bullets(quality["Repairs"])]
    blocks.append(
        Plot(
            partial(_draw_overview, quality, channels, spectrum),
            "Left: the spectrum of the median channel and of the middle 90 %, as recorded and "
            "after cleaning, which includes the average reference. The mains peak should be gone "
            "and an alpha peak near 10 Hz should stay. Right: the cap from above, nose up; several "
            "bad channels side by side are rebuilt poorly. Below: the time that was left out.",
        )
    )
    if components := quality["RejectedComponents"]:
        blocks.append(
            Plot(
                partial(_draw_components, components[:_MAX_MAPS], channels),
                "Scalp maps of the largest removed components, each on its own scale. Eyes show at "
                "the front rim and a loose electrode as a single spot; a smooth map over the "
                "centre or the back may be brain signal that was lost.",
            )
        )
        blocks.append(Table(_component_table(components), "Removed components and their scores."))
    return Section(title, blocks)


def draw_spectrum(axes: Axes, spectrum: pd.DataFrame) -> None:
    highest = spectrum.query("stage == 'after'")["frequency"].max()
    for stage, shade in (("before", colour(1)), ("after", colour(0))):
        rows = spectrum[(spectrum["stage"] == stage) & (spectrum["frequency"] <= highest)]
        low, median, high = (10 * np.log10(rows[n].clip(1e-12)) for n in ("low", "median", "high"))
        axes.fill_between(rows["frequency"], low, high, color=shade, alpha=0.2, linewidth=0)
        axes.plot(rows["frequency"], median, color=shade, label=stage)
    bottom, top = axes.get_ylim()
    axes.set(xlim=(0.5, highest), ylim=(max(bottom, top - 80), top), ylabel="dB re 1 µV²/Hz")
    frequency_axis(axes, "Frequency (Hz)")
    axes.legend()


def flat_positions(directions: np.ndarray) -> np.ndarray:
    """(n, 3) unit vectors -> (n, 2), seen from above; the equator is the unit circle."""
    radius = np.arccos(np.clip(directions[:, 2], -1, 1)) / (np.pi / 2)
    angle = np.arctan2(directions[:, 1], directions[:, 0])
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _facts(quality: Mapping[str, Any]) -> dict[str, object]:
    removed = len(quality["RejectedComponents"])
    recorded, used = quality["RecordedSamplingFrequency"], quality["SamplingFrequency"]
    return {
        "Usable signal": f"{quality['UsableSeconds']:.1f} of {quality['RecordedSeconds']:.1f} s",
        "Sampling rate": f"{recorded:g} Hz"
        + (f", resampled to {used:g}" if used != recorded else ""),
        "Low-pass": f"{quality['LowPass']:g} Hz" if quality["LowPass"] else "none below Nyquist",
        "Notches (Hz)": quality["Notches"],
        "Positions": f"{quality['ChannelCount']} channels, from {quality['PositionSource']}",
        "Bad channels": [f"{name} ({why})" for name, why in quality["BadChannelReasons"].items()],
        "ICA components": f"{quality['ComponentCount']}, of which {removed} removed",
        "Eye movements from": quality["EogChannels"],
        "Posterior 8–13 Hz power kept": f"{quality['PosteriorAlphaKept']:.0%}",
    }


def _component_table(components: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(components)
    table["VarianceShare"] *= 100
    titles = {"Index": "Component", "Rules": "Rules met", "EogCorrelation": "EOG r"}
    return table.rename(columns=titles | {"OneOverFFit": "1/f R²", "VarianceShare": "Variance (%)"})


def _draw_overview(
    quality: Mapping[str, Any], channels: pd.DataFrame, spectrum: pd.DataFrame
) -> Figure:
    figure = new_figure(4.2)
    axes = figure.subplot_mosaic("sc;tt", width_ratios=[2, 1], height_ratios=[10, 1])
    draw_spectrum(axes["s"], spectrum)

    flat, bad = flat_positions(channels[["x", "y", "z"]].to_numpy()), channels["status"] != "good"
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 100))
    axes["c"].plot(circle.real, circle.imag, [-0.1, 0, 0.1], [1, 1.15, 1], color="0.7", linewidth=1)
    axes["c"].scatter(flat[~bad, 0], flat[~bad, 1], s=10, color="0.4")
    axes["c"].scatter(flat[bad, 0], flat[bad, 1], s=40, marker="x", color=colour(5))
    for name, place in zip(channels["name"][bad], flat[bad], strict=True):
        axes["c"].annotate(name, place, (0, 5), textcoords="offset points", ha="center")
    axes["c"].set_aspect("equal")
    axes["c"].set_axis_off()

    spans = [(span["Onset"], span["Duration"]) for span in quality["BadSpans"]]
    axes["t"].broken_barh(spans, (0, 1), color=colour(5))
    axes["t"].set(xlim=(0, quality["RecordedSeconds"]), ylim=(0, 1), yticks=[], facecolor="0.92")
    axes["t"].set_xlabel("Time (s); red was left out")
    return figure


def _draw_components(components: list[dict[str, Any]], channels: pd.DataFrame) -> Figure:
    n_rows = -(-len(components) // 8)
    figure = new_figure(1.5 * n_rows)
    flat = flat_positions(channels[["x", "y", "z"]].to_numpy())
    for place, component in enumerate(components, start=1):
        axes = figure.add_subplot(n_rows, 8, place)
        pattern = channels[f"component{component['Index']}"].to_numpy()
        reach = np.abs(pattern).max()
        mne.viz.plot_topomap(
            pattern,
            0.09 * flat,
            axes=axes,
            sphere=0.09,
            cmap=DIVERGING,
            vlim=(-reach, reach),
            contours=0,
            sensors=False,
            res=40,
            show=False,
        )
        axes.set_title(f"{component['Index']}: {', '.join(component['Rules'])}", fontsize=7)
    return figure
