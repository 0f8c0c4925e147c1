// The browser's half of upload.py. Files travel in pieces, each awaited, because Jupyter drops a
// single message above 10 MB without a word.
const PIECE = 2 ** 21; // bytes
const PATIENCE = 15000; // ms without an answer before the user is told

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", multiple: true });
  const choose = Object.assign(document.createElement("button"), { textContent: "Upload a recording" });
  const forget = Object.assign(document.createElement("button"), { textContent: "Forget my upload" });
  const status = document.createElement("p");
  input.hidden = true; // its own label would say "No file chosen" after an upload
  choose.className = forget.className = "jupyter-widgets jupyter-button widget-button";
  choose.addEventListener("click", () => input.click());
  status.setAttribute("role", "status");
  status.style.fontWeight = "bold";
  el.classList.add("afteach-upload");
  el.append(input, choose, forget, status);

  const show = () => (status.textContent = model.get("status"));
  model.on("change:status", show);
  show();
  model.on("comm_live_update", () => {
    status.textContent =
      "Python has restarted or was cut off, and any upload may be gone. " +
      "Run this cell and those below it again.";
  });

  const send = (message, buffers = []) =>
    new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        status.textContent =
          "Nothing is uploaded yet: Python does not answer. Wait for the running cells to end. " +
          "If none is running, run this cell again, or name the file as FILE.";
      }, PATIENCE);
      const answered = (answer) => {
        model.off("msg:custom", answered);
        clearTimeout(timer);
        answer.ok ? resolve() : reject();
      };
      model.on("msg:custom", answered);
      model.send(message, undefined, buffers);
    });

  input.addEventListener("change", async () => {
    const files = [...input.files];
    if (!files.length) return;
    choose.disabled = forget.disabled = true;
    try {
      await send({ do: "begin", files: files.map(({ name, size }) => ({ name, size })) });
      for (const [index, file] of files.entries())
        for (let start = 0; start < file.size; start += PIECE)
          await send({ do: "piece", index }, [await file.slice(start, start + PIECE).arrayBuffer()]);
      await send({ do: "end" });
    } catch (error) {
      if (error) await send({ do: "fail", reason: String(error) }).catch(() => {});
    }
    choose.disabled = forget.disabled = false;
    input.value = "";
    show();
  });
  forget.addEventListener("click", () => send({ do: "forget" }));
}

export default { render };
