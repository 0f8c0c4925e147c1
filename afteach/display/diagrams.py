"""Block diagrams for the lessons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np

from afteach.display.style import COLORS

Places = Mapping[str, tuple[float, float]]


def block_diagram(boxes: Places, labels: Places, arrows: Sequence[tuple[str, str, str]]) -> None:
    """Draw framed and plain texts at (x from 0 to 10, y), joined by (from, to, caption) arrows.

    A box of one character, such as "+", is round. An arrow between texts that differ in both x
    and y turns a corner: it leaves a plain text vertically, and a box horizontally.
    """
    places = {**boxes, **labels}
    heights = [y for _, y in places.values()]
    _, ax = plt.subplots(figsize=(9, 0.9 * (np.ptp(heights) + 1)))
    ax.set(xlim=(-0.4, 10.4), ylim=(min(heights) - 0.5, max(heights) + 0.5))
    ax.axis("off")
    frames = {}
    for text, place in places.items():
        style = {"boxstyle": "circle" if len(text) == 1 else "round,pad=0.5", "fc": "#E8F1F8"}
        style |= {"ec": COLORS["ventricular"]} if text in boxes else {"fc": "none", "ec": "none"}
        frames[text] = ax.text(*place, text, ha="center", va="center", bbox=style).get_bbox_patch()
    for source, target, caption in arrows:
        (x0, y0), (x1, y1) = places[source], places[target]
        arrow = {"arrowstyle": "-|>", "color": COLORS["ecg"], "shrinkA": 0, "shrinkB": 1}
        arrow |= {"patchA": frames[source], "patchB": frames[target]}
        level = y0 if source in boxes else y1
        if x0 != x1 and y0 != y1:
            angles = (0, 90) if source in boxes else (90, 0)
            arrow["connectionstyle"] = "angle,angleA={},angleB={}".format(*angles)
        ax.annotate("", (x1, y1), (x0, y0), arrowprops=arrow, zorder=4)
        middle = (x0 + 0.08, (y0 + y1) / 2) if x0 == x1 else ((x0 + x1) / 2, level + 0.08)
        ax.text(*middle, caption, ha="left" if x0 == x1 else "center", va="bottom", size=9)
