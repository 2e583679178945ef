"""A sweep as a picture: the exact mean between its bounds."""

from __future__ import annotations

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from derive.emit.files import write_atomically
from derive.errors import InputError

FORMATS = ("png", "pdf", "svg")


def require_plottable(path: Path) -> None:
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path}: a plot is written as {', '.join(FORMATS)}")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError("--plot needs Matplotlib: pip install matplotlib") from None


def plot(table: Mapping[str, Any], path: Path, *, logarithmic: bool = False) -> None:
    from matplotlib.figure import Figure

    name, x = next(iter(table.items()))
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(x, table["lower_bound"], table["upper_bound"], alpha=0.15)
    for key, style in (("upper_bound", "C3--"), ("mean", "k-"), ("lower_bound", "C0:")):
        axes.plot(x, table[key], style, label="exact mean" if key == "mean" else key.replace("_", " "))
    wide = table["mean"].max() > 50 * table["mean"].min()
    axes.set(
        xlabel=name,
        ylabel="mean number of jobs",
        xscale="log" if logarithmic else "linear",
        yscale="log" if wide else "linear",
    )
    axes.legend()
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=110)
    write_atomically(path, picture.getvalue())
