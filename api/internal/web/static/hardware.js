// The demo's panel. Its moves leave the page in place, and reach the hardware in
// the order in which they were made; the live stream shows what comes of them.
import { follow } from "./live.js";
import { ask, complaint, toastError, unreachable } from "./page.js";

let queue = Promise.resolve();
const inTurn = (step) => (queue = queue.then(step).catch(() => toastError(unreachable)));

document.addEventListener("submit", (event) => {
  const { target: form, submitter: button } = event;
  if (!form.matches("[data-move]")) return;
  event.preventDefault();
  event.stopPropagation();
  const url = button?.getAttribute("formaction") ?? form.getAttribute("action");
  const body = new URLSearchParams(new FormData(form));
  // The page may not show the newly chosen card yet.
  const card = new URLSearchParams(location.search).get("card");
  if (card && body.has("card")) body.set("card", card);
  form.reset();
  inTurn(async () => {
    const response = await ask(url, { method: "POST", body });
    if (!response.ok) toastError(await complaint(response));
  });
}, { capture: true });

document.addEventListener("click", (event) => {
  const card = event.target.closest("a[data-card]");
  if (!card || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.replaceState(null, "", card.href);
  follow();
});
