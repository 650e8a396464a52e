// Shows what the gateway renders, and sends back what is touched. The page
// holds no state of its own.
"use strict";

const pollEvery = 250;
const giveUpAfter = 5000;

const view = document.getElementById("screen");
const offline = document.getElementById("offline");
const left = document.getElementById("left");

let shown = "";
let sent = 0;
let answered = 0;

async function exchange(path, options) {
  const turn = ++sent;
  let markup = "";
  let seconds = 0;
  let language = "";
  try {
    const response = await fetch(path, { ...options, signal: AbortSignal.timeout(giveUpAfter) });
    if (response.status === 403 && !options) {
      location.reload(); // Another browser has been paired.
      return;
    }
    if (response.ok) {
      markup = await response.text();
      seconds = Number(response.headers.get("Seconds-Left"));
      language = response.headers.get("Content-Language");
      // The rest of the page is in the language that the site had when it was loaded.
      if (response.headers.get("Site-Language") !== document.documentElement.lang) location.reload();
    }
  } catch {
    // With no answer the screen goes blank, so that nobody's choices linger.
  }
  if (turn < answered) return;
  answered = turn;
  if (markup !== shown) view.innerHTML = shown = markup;
  view.lang = language;
  view.hidden = markup === "";
  offline.hidden = markup !== "";
  left.textContent = seconds > 0 ? `${seconds} s` : "";
}

async function poll() {
  await exchange("screen");
  setTimeout(poll, pollEvery);
}

view.addEventListener("click", (event) => {
  const button = event.target.closest("[data-action]");
  if (!button) return;
  const body = new URLSearchParams({ ...button.closest("[data-session]")?.dataset, ...button.dataset });
  if (button.form) {
    event.preventDefault();
    body.set("text", button.form.elements.text.value);
  }
  exchange("act", { method: "POST", body });
});

poll();
