"""Draws the core's charts with matplotlib. It never shows a figure, and never changes the style."""

from typing import Any

import numpy as np

from ._errors import InputError

_LINES = {"Solid": "-", "Dashed": "--", "Dotted": ":", "DashDotted": "-.", "Markers": "none"}

# A legend with more entries than this would cover the curves, so it goes beside the last panel.
_LONGEST_LEGEND = 6


def draw(chart: dict[str, Any], ax: Any) -> Any:
    """Draws a panel on each of the axes, as far as they go. Without any, it makes a figure."""
    panels = chart["panels"]
    if ax is None:
        import matplotlib.pyplot as plt

        columns = min(chart["columns"], len(panels))
        rows = -(-len(panels) // columns)
        figure = plt.figure(figsize=(5.5 * columns, 3.8 * rows), layout="constrained")
        ax = np.array([figure.add_subplot(rows, columns, k + 1) for k in range(len(panels))])
    drawn = list(zip(np.ravel(ax), panels, strict=False))
    for axes, panel in drawn:
        if not hasattr(axes, "fill_between"):
            raise InputError(f"ax must be matplotlib axes, or a list of them, and not {axes!r:.60}")
        _draw_panel(axes, panel)
        if len(panel["series"]) <= _LONGEST_LEGEND:
            axes.legend(fontsize="small")
        elif axes is drawn[-1][0]:
            axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


def _draw_panel(axes: Any, panel: dict[str, Any]) -> None:
    labelled = set()
    for series in panel["series"]:
        x, y, low, high = (np.array(series[key], dtype=float) for key in ("x", "y", "low", "high"))
        colour = tuple(part / 255 for part in series["colour"])
        if not np.isnan(low).all():
            axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
        label = None if series["label"] in labelled else _literal(series["label"])
        labelled.add(series["label"])
        marker = "." if series["line"] == "Markers" or len(x) == 1 else None
        axes.plot(
            x, y, color=colour, linestyle=_LINES[series["line"]], marker=marker, markersize=3, label=label
        )
    axes.set_title(_literal(panel["title"]))
    for side in "xy":
        scale = "log" if panel[side]["logarithmic"] else "linear"
        axes.set(**{f"{side}label": _literal(panel[side]["label"]), f"{side}scale": scale})


def _literal(name: str) -> str:
    """matplotlib would read the text between two dollar signs as a formula."""
    return name.replace("$", r"\$")
