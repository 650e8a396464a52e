// Keeps the #preview of a form[data-preview] true to its fields. A form with
// data-preview="asked" is too costly to preview unasked, so an edit only clears it.
import { ask, complaint, parse } from "./page.js";

const typingPause = 350;
let timer, asking, askingForm;

// Aborts the preview that is under way, which stops the server's work on it too.
function cancel() {
  clearTimeout(timer);
  asking?.abort();
}

// Returns the signal for a new preview of a form, in place of any earlier one.
export function beginPreview(form) {
  cancel();
  [asking, askingForm] = [new AbortController(), form];
  return asking.signal;
}

async function refresh(form) {
  if (!form.isConnected || form.querySelector(":invalid")) return;
  const signal = beginPreview(form);
  const body = new URLSearchParams([...new FormData(form), ["preview", "1"]]);
  try {
    const response = await ask(form.getAttribute("action"), { method: "POST", body, signal });
    const nodes = response.ok
      ? parse(await response.text()).getElementById("preview").childNodes
      : [Object.assign(document.createElement("p"), { className: "soft", textContent: await complaint(response) })];
    if (signal.aborted) return;
    form.querySelector("[data-error]")?.remove();
    form.querySelector("#preview").replaceChildren(...nodes);
  } catch {
    // Saving reports a lost connection.
  }
}

document.addEventListener("input", ({ target }) => {
  const form = target.closest("form[data-preview]");
  if (!form) return;
  cancel();
  const preview = form.querySelector("#preview");
  if (form.dataset.preview === "asked") {
    // The choices that a preview offers stay, unless they were about another file.
    for (const part of [...preview.childNodes]) {
      if (target.type === "file" || !part.matches?.("[data-kept]")) part.remove();
    }
    return;
  }
  // What is outdated fades instead of going, so that the buttons below stay put.
  for (const part of preview.children) part.classList.add("outdated");
  timer = setTimeout(() => refresh(form), typingPause);
});

// A preview that arrived after saving would speak of the saved record as a clash.
// A busy form ignores the click, and still waits for its answer.
document.addEventListener("submit", ({ target }) => {
  if (!target.hasAttribute("aria-busy")) cancel();
});

document.addEventListener("close", ({ target }) => {
  if (target.contains(askingForm ?? null)) cancel();
}, { capture: true });
