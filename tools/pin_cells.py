"""Record the released lessons' cells, so that `afteach mark` is quick on old notebooks too.

Run it after pin_release.py:  python -m tools.pin_cells
"""

from pathlib import Path

from afteach.lecturer.marking._ours import RELEASED, fingerprint

RELEASES = Path(__file__).parents[1] / "tests" / "release"


def fingerprints() -> list[str]:
    lessons = (path.read_text("utf-8") for path in RELEASES.glob("*/[0-9]*.txt"))
    return sorted({fingerprint(cell) for text in lessons for cell in text.split("# %%\n")[1:]})


if __name__ == "__main__":
    RELEASED.write_text("\n".join(fingerprints()) + "\n", "ascii")
