// Opens a[data-dialog] over the page that is showing, and asks for confirmations.
import { load, make, toastError } from "./page.js";

function open(dialog) {
  document.body.append(dialog);
  dialog.addEventListener("close", () => dialog.remove());
  dialog.showModal();
  // The browser would pick the first button, which one Enter too many then presses.
  if (!dialog.querySelector("[autofocus]")) dialog.focus();
}

export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

export function showInDialog(fresh) {
  const dialog = make("dialog");
  dialog.setAttribute("aria-label", fresh.querySelector("h1").textContent);
  dialog.prepend(...fresh.getElementById("page").childNodes);
  closeDialogs();
  open(dialog);
}

// Resolves to whether the person agreed. The button that agrees is named verb.
export function confirmed(question, verb) {
  const dialog = make("confirm");
  dialog.querySelector("p").textContent = question;
  dialog.querySelector("[value=yes]").textContent = verb;
  open(dialog);
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes")));
}

document.addEventListener("click", (event) => {
  event.target.closest("[data-close]")?.closest("dialog")?.close();
  const link = event.target.closest("a[data-dialog]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  load(link.href).then(showInDialog, (error) => {
    closeDialogs();
    toastError(error.message);
  });
});
