// Sends forms without leaving the page, so that an error loses nothing typed.
import { closeDialogs, confirmed, showInDialog } from "./dialog.js";
import { follow, stop } from "./live.js";
import { ask, complaint, load, make, parse, patch, say, show, toastError, unreachable } from "./page.js";
import { beginPreview } from "./preview.js";

const typingPause = 150;

// A field named "action" or "method" hides the form's own property, hence getAttribute.
const actionOf = (form, button) => new URL(button?.getAttribute("formaction") ?? form.getAttribute("action") ?? "", location);

function refuse(form, message) {
  if (form.matches(".inline") && !form.closest("dialog")) return toastError(message);
  const notice = make("form-error");
  notice.querySelector("p").textContent = message;
  (form.matches(".inline") ? form.closest("dialog") : form).prepend(notice);
  notice.scrollIntoView({ block: "nearest" });
}

async function send(form, button) {
  const fields = new FormData(form, button);
  const body = form.getAttribute("enctype") === "multipart/form-data" ? fields : new URLSearchParams(fields);
  (form.closest("dialog") ?? form).querySelector("[data-error]")?.remove();
  const signal = button?.dataset.into === "preview" ? beginPreview(form) : undefined;
  try {
    await receive(form, button, await ask(actionOf(form, button), { method: "POST", body, signal }).catch(() => signal?.throwIfAborted()));
  } catch (error) {
    if (!signal?.aborted) throw error;
  }
}

async function receive(form, button, response) {
  if (!response) return refuse(form, unreachable);
  if (!response.ok) return refuse(form, await complaint(response));
  if (response.status === 204) return go(response.headers.get("Location"));

  const fresh = parse(await response.text());
  const into = button?.dataset.into ?? form.dataset.into;
  if (into) {
    (form.closest("dialog") ?? document).querySelector(`#${into}`).replaceWith(fresh.getElementById(into));
  } else if (form.closest("dialog")) {
    showInDialog(fresh);
  } else {
    stop();
    show(fresh);
  }
}

// Goes where a form leads or, if that is nowhere, shows this page afresh.
async function go(to) {
  stop();
  if (to) return location.assign(to);
  closeDialogs();
  await load(location.href).then(show, () => location.reload());
  follow();
}

document.addEventListener("submit", async (event) => {
  const { target: form, submitter: button } = event;
  if (form.matches("[data-search]") && !button?.hasAttribute("formaction")) {
    event.preventDefault();
    return search(form);
  }
  // A file is for the browser to save.
  if (form.getAttribute("method") !== "post" || form.matches("[data-download]")) return;
  event.preventDefault();
  if (form.hasAttribute("aria-busy")) return;
  const question = button?.dataset.confirm ?? form.dataset.confirm;
  if (question && !(await confirmed(question, button?.textContent.trim() || say("yes")))) return;
  form.setAttribute("aria-busy", "true");
  await send(form, button).finally(() => form.removeAttribute("aria-busy"));
});

// The first click of a double click can move another row, or a dialog's button,
// under the pointer, so the second is dropped. A touch screen may not count its
// taps, which is why time and place are compared too.
const doubleClick = { milliseconds: 500, pixels: 12 };
let lastAct;

document.addEventListener("click", (event) => {
  // The keyboard's clicks have no count, and the demo's keypad takes a digit twice.
  if (event.detail === 0 || !event.target.closest("a, button") || event.target.closest("[data-move]")) return;
  const acts = event.target.closest("form[method=post] button, dialog button, a[data-dialog]");
  const repeats = lastAct && event.timeStamp - lastAct.timeStamp < doubleClick.milliseconds &&
    Math.hypot(event.clientX - lastAct.clientX, event.clientY - lastAct.clientY) < doubleClick.pixels;
  if (repeats || (acts && event.detail > 1)) {
    event.preventDefault();
    event.stopPropagation();
  } else if (acts) {
    lastAct = event;
  }
}, { capture: true });

let searching, typing;

// Shows what a form[data-search] finds, in the page's regions and in its address.
async function search(form) {
  clearTimeout(typing);
  searching?.abort();
  searching = new AbortController();
  const url = actionOf(form);
  url.search = new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ""));
  try {
    const fresh = await load(url, { signal: searching.signal });
    history.replaceState(null, "", url);
    patch(fresh, "[data-live], [data-results]");
    follow();
  } catch (error) {
    if (error.name !== "AbortError") toastError(error.message);
  }
}

document.addEventListener("input", ({ target }) => {
  const form = target.closest("form");
  form?.setAttribute("data-touched", "");
  if (!form?.matches("[data-search]") || target.matches("[role=combobox]")) return;
  clearTimeout(typing);
  typing = setTimeout(() => search(form), typingPause);
});
