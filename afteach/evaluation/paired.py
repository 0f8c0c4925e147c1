"""Two methods of a `compare` table, patient by patient."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from afteach.core import unknown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(repr=False)
class Paired:
    """`table` has a row for each recording: both methods' values, and their `difference`."""

    table: pd.DataFrame
    index: str
    mean: float
    interval: tuple[float, float]  # 95%, from Student's t
    left_out: list[str]  # recordings for which a method has no value

    def plot(self, ax: Axes | None = None) -> Figure:
        """Each recording's difference, with the mean and its interval."""
        from afteach.display.paired import plot_paired

        return plot_paired(self, ax)

    def __repr__(self) -> str:
        first, second = self.table.columns[:2]
        return (
            f"{self.index}, {first} less {second}: {self.mean:.3g} (95% interval "
            f"{self.interval[0]:.3g} to {self.interval[1]:.3g}) in {len(self.table)} recordings; "
            f"{len(self.left_out)} left out"
        )


def paired(table: pd.DataFrame, first: str, second: str, index: str = "rms_error") -> Paired:
    """The `first` method's `index` less the `second`'s, from a table of `compare`.

    Each recording counts once, with the mean of the leads that both methods have a value for.

    Examples
    --------
    >>> import afteach as af
    >>> table = af.compare([af.simulate(10, seed=s) for s in range(4)], ["bayes", "abs"])
    >>> paired(table, "bayes", "abs").interval[1] < 0
    True
    """
    for kind, name, known in (
        ("method", first, table.method),
        ("method", second, table.method),
        ("index", index, table.select_dtypes("number")),
    ):
        if name not in list(known):
            raise unknown(kind, name, dict.fromkeys(known))
    if first == second:
        raise ValueError(f"Name two different methods, not {first} twice.")
    rows = table[table.method.isin([first, second])]
    rows = rows.assign(place=rows.groupby(["recording", "method"]).cumcount())
    wide = rows.pivot(index=["recording", "place"], columns="method", values=index)[[first, second]]
    both = wide.dropna().groupby("recording", sort=False).mean().rename_axis(columns=None)
    if len(both) < 2:
        raise ValueError(f"An interval needs two recordings with {index} from both methods.")
    both["difference"] = difference = both[first] - both[second]
    mean, reach = difference.mean(), stats.t.ppf(0.975, len(both) - 1) * difference.sem()
    left_out = [*np.setdiff1d(rows.recording.to_numpy(object), both.index.to_numpy(object))]
    return Paired(both, index, float(mean), (float(mean - reach), float(mean + reach)), left_out)
