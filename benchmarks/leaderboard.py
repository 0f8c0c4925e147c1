"""Rewrite docs/leaderboard.md: every method in the full contest. Needs mitdb and LUDB."""

from __future__ import annotations

import argparse
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from afteach.evaluation import contest

PAGE = """# Leaderboard

Every method with its default parameters, on recordings whose f-waves are known.
`python -m benchmarks.leaderboard` rebuilds this page.

## RMS error in µV

A dash means that the method refused or failed at least one recording of the set. "Against zeros"
is the error as a share of that of an all-zero output, averaged geometrically over the sets that
the method completed. Above 1, answering with silence would have been better.

{errors}

## Correlation with the truth

{correlations}

## The sets

{sets}

The f-waves are 20-60 µV RMS at 4-8.5 Hz, in the four shapes of `af.simulate`. The real sets are
stretches without AF from the MIT-BIH Arrhythmia Database and LUDB ([credits](data.md)), with the
P waves removed and f-waves added by `af.add_f_waves`. Methods get no annotations, and are scored in
the lead that `af.extract` chooses.

## Reading it fairly

- The f-waves are made, not recorded. Added ones come from a single source, which favours the
  methods that combine leads.
- The papers' methods keep the papers' defaults. `esaf` and `eesaf`, for one, cancel only the QRS
  unless given `window=0.5`.
- The constants of `bayes` were chosen on other stretches of the same MIT-BIH records, on other LUDB
  records and on other seeds of the same simulator. Only "real, 12 leads" holds patients that are
  new to it.
- Noise in the real recordings counts against every method. So do the P waves of wholly paced
  stretches, which cannot be removed.

## Entering a method

```python
from afteach.evaluation import contest

contest.enter(my_method)  # a few seconds, no download
contest.enter(my_method, quick=False)  # the sets on this page
```
"""


def markdown(table: pd.DataFrame) -> str:
    rows = [[table.index.name, *table.columns], ["---", *["---:"] * table.shape[1]]]
    rows += [[name, *row] for name, row in table.fillna("-").iterrows()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def fixed(table: pd.DataFrame, digits: int) -> pd.DataFrame:
    return table.map(lambda value: f"{value:.{digits}f}", na_action="ignore")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="recordings at a time")
    jobs, sets = parser.parse_args().jobs, contest.cases(quick=False)
    with threadpool_limits(1):
        table = contest.run(None, sets, n_jobs=jobs, progress=True)
    board = contest.leaderboard(table)
    errors = fixed(board[list(sets)], 1).join(fixed(board[["against zeros"]], 2))
    sizes = [(len(s), f"{s[0].duration:.0f} s", len(s[0].leads)) for s in sets.values()]
    listed = pd.DataFrame(sizes, pd.Index(sets, name="set"), ["recordings", "length", "leads"])
    page = PAGE.format(
        errors=markdown(errors),
        correlations=markdown(fixed(contest.means(table, "correlation").loc[board.index], 2)),
        sets=markdown(listed),
    )
    (Path(__file__).parents[1] / "docs" / "leaderboard.md").write_text(page, encoding="utf-8")
    print(markdown(errors))


if __name__ == "__main__":
    main()
