"""Drive the lessons in JupyterLab with Chromium, for the browser test and the widget benchmark."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin

from jupyter_server.serverapp import list_running_servers
from playwright.sync_api import Browser, Locator, Page, sync_playwright
from playwright.sync_api import TimeoutError as PageTimeout

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
_NO_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_LAB_SETTINGS = {
    "expose_app_in_browser": True,
    "extension_manager": "readonly",
    "news_url": None,
    "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
}
HANDLE = ".noUi-handle, .ui-slider-handle"  # of a slider, in ipywidgets 8 and 7
_AT_END = "h => h.ariaValueMax ? h.ariaValueNow === h.ariaValueMax : h.style.left === '100%'"
# Times the next key press or menu choice, until a picture with another address has loaded.
_STOPWATCH = """widget => {
    window.took = null;
    const before = widget.querySelector('img').src;
    let began;
    for (const kind of ['keydown', 'click', 'change'])
        widget.addEventListener(kind, () => began ??= performance.now(), true);
    const loaded = event => {
        if (event.target.src === before) return;
        window.took = performance.now() - began;
        widget.removeEventListener('load', loaded, true);
    };
    widget.addEventListener('load', loaded, true);
}"""


@contextmanager
def chromium() -> Iterator[Browser]:
    """A browser that can reach nothing but files and this machine."""
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_NO_NETWORK)


@contextmanager
def jupyterlab(folder: Path) -> Iterator[Page]:
    """Run `afteach lab` in `folder`, on loopback, and give the page that it opens on."""
    private = folder / ".jupyter"
    private.mkdir()
    apps = {"LabApp": _LAB_SETTINGS, "JupyterNotebookApp": {"expose_app_in_browser": True}}
    (private / "jupyter_lab_config.json").write_text(json.dumps(apps))
    settings = private / "lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    environment = os.environ | {
        "JUPYTER_TOKEN": "lessons",
        "JUPYTER_PORT": "0",  # any free one
        "JUPYTER_CONFIG_DIR": str(private),
        "JUPYTER_DATA_DIR": str(private),
        "JUPYTER_RUNTIME_DIR": str(private),
        "AFTEACH_OFFLINE": "1",
    }
    command = [sys.executable, "-m", "afteach", "lab", "--no-browser"]
    with (
        (private / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as server,
        chromium() as browser,
    ):
        try:
            port = _served_port(private)
            page = browser.new_page(viewport={"width": 1400, "height": 1100})
            page.set_default_timeout(90_000)
            page.goto(f"http://127.0.0.1:{port}/?token=lessons")
            page.wait_for_selector(".jp-Notebook .jp-Cell")
            yield page
        finally:
            server.terminate()


def open_lesson(page: Page, name: str) -> None:
    """Close what is open, with its kernel, and open a lesson."""
    page.evaluate(
        """async name => {
            const app = window.jupyterapp;
            await app.restored;
            for (const tab of [...app.shell.widgets('main')]) {
                await tab.sessionContext?.ready;
                await tab.sessionContext?.shutdown();
                tab.dispose();
            }
            const panel = await app.commands.execute('docmanager:open', {path: name});
            await panel.context.ready;
            await panel.sessionContext.ready;
            await panel.sessionContext.session.kernel.info;
            app.shell.activateById(panel.id);
        }""",
        name,
    )
    page.wait_for_selector(".jp-Notebook .jp-Cell")


def open_in_notebook_7(lab: Page, name: str) -> Page:
    """A new page with a lesson in Jupyter Notebook 7, on the server that `lab` is on."""
    assert lab.context.browser
    page = lab.context.browser.new_page(viewport={"width": 1400, "height": 1100})
    page.set_default_timeout(90_000)
    page.goto(urljoin(lab.url, f"/notebooks/{name}?token=lessons"))
    page.wait_for_selector(".jp-Notebook .jp-Cell")
    page.wait_for_function("window.jupyterapp?.shell.currentWidget?.sessionContext.session?.kernel")
    page.evaluate(
        """async () => {
            const app = window.jupyterapp, panel = app.shell.currentWidget;
            await Promise.all([app.restored, panel.context.ready, panel.sessionContext.ready]);
            await panel.sessionContext.session.kernel.info;
        }"""
    )
    return page


def run_all(page: Page) -> float:
    """Run all cells, and return the seconds that it took."""
    began = time.perf_counter()
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
    return time.perf_counter() - began


def move(widget: Locator, control: Locator, timeout: float = 60) -> float:
    """Move a control by one step, and return the milliseconds until the new picture is there."""
    control.scroll_into_view_if_needed()
    widget.locator("img").first.wait_for(state="attached")
    widget.evaluate(_STOPWATCH)
    handle, menu = control.locator(HANDLE), control.locator("select")
    if handle.count():
        at_end = handle.evaluate(_AT_END)
        handle.press("ArrowLeft" if at_end else "ArrowRight")
    elif menu.count():
        menu.select_option(index=menu.evaluate("menu => (menu.selectedIndex + 1) % menu.length"))
    else:
        control.locator("input").click()
    try:
        return widget.page.wait_for_function("window.took", timeout=1000 * timeout).json_value()
    except PageTimeout:
        raise TimeoutError(f"The picture did not change after: {control.inner_text()}") from None


def controls(widget: Locator) -> list[Locator]:
    """The sliders, menus and tick boxes of a widget."""
    return widget.locator(".widget-slider, .widget-dropdown, .widget-checkbox").all()


def _served_port(runtime: Path) -> int:
    """Wait until the server listens on the port that it reports."""
    for _ in range(240):
        for server in list_running_servers(str(runtime)):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", server["port"])) == 0:
                    return int(server["port"])
        time.sleep(0.25)
    raise TimeoutError("JupyterLab did not start.")
