"""Use an installed afteach from an empty folder, with the package read-only. See .ci/installs."""

import os
import subprocess
import sys
import sysconfig
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

from jupyter_server.serverapp import list_running_servers

LESSONS = {path.name for path in Path(__file__).parents[1].glob("notebooks/*.ipynb")}
PACKAGE = Path(sysconfig.get_path("purelib")) / "afteach"
ENVIRONMENT = os.environ | {"XDG_CACHE_HOME": str(Path("cache").resolve()), "JUPYTER_TOKEN": "t"}
# Root may write anywhere, so it gives up that right for the commands under test.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
AFTEACH = [*UNPRIVILEGED, str(Path(sys.executable).with_name("afteach"))]


def open_lab() -> None:
    """Start `afteach lab`, and fetch lesson 00 from it."""
    command = [*AFTEACH, "lab", "--no-browser"]
    environment = ENVIRONMENT | {"JUPYTER_PORT": "0"}  # any free one
    address = "http://127.0.0.1:{port}/api/contents/00_start_here.ipynb?token=t"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as lab:
        try:
            for _ in range(120):
                for server in list_running_servers():
                    if server["pid"] == lab.pid:
                        with suppress(OSError), opener.open(address.format(**server)):
                            return
                time.sleep(0.5)
            sys.exit("afteach lab did not serve lesson 00.")
        finally:
            lab.terminate()


def run_lesson(lesson: Path) -> None:
    """Run all cells. With no data at hand, those that need it must show their stored results."""
    execute = Path(sys.executable).with_name("jupyter-execute")
    command = [*UNPRIVILEGED, str(execute), "--output=ran", str(lesson)]
    subprocess.run(command, env=ENVIRONMENT | {"AFTEACH_OFFLINE": "1"}, check=True)
    assert "STORED RESULT" in Path("ran.ipynb").read_text("utf-8")


def main() -> None:
    assert subprocess.run([*UNPRIVILEGED, "touch", PACKAGE / "x"], capture_output=True).returncode
    open_lab()
    assert {path.name for path in Path().glob("*.ipynb")} == LESSONS
    edited = Path("02_esaf.ipynb")
    run_lesson(edited)
    edited.write_text(
        edits := edited.read_text().replace("raise NotImplementedError", "pass  # my answer")
    )
    subprocess.run([*AFTEACH, "lab", "--copy-only"], env=ENVIRONMENT, check=True)
    assert edited.read_text() == edits and "my answer" in edits

    make = "import afteach as af, numpy as np; np.savetxt('ecg.txt', af.simulate(20).signals)"
    subprocess.run([*UNPRIVILEGED, sys.executable, "-c", make], env=ENVIRONMENT, check=True)
    extract = [*AFTEACH, "extract", "ecg.txt", "--fs", "250", "--report"]
    subprocess.run(extract, env=ENVIRONMENT, check=True)
    assert {".csv", ".png", ".html"} <= {path.suffix for path in Path("results").iterdir()}
    assert any(Path("cache").rglob("*.nbi")), "compiled loops must be cached for the user"

    site = [*AFTEACH, "html", "site", "--lessons", "2", "--frames", "0"]
    subprocess.run(site, env=ENVIRONMENT, check=True)
    assert Path("site/index.html").exists() and Path("manual/files.md").exists()


if __name__ == "__main__":
    subprocess.run(["chmod", "-R", "a-w", PACKAGE], check=True)
    try:
        main()
    finally:
        subprocess.run(["chmod", "-R", "u+w", PACKAGE], check=True)
