// Keeps the [data-live] regions current. The server streams the page itself,
// again whenever it would look different.
import { parse, patch } from "./page.js";

const retryAfter = 3000;
// The server speaks every few seconds, so a longer silence is a dead connection.
const silenceLimit = 30000;

let stream, timer;

export function stop() {
  stream?.close();
  clearTimeout(timer);
}

export function follow() {
  stop();
  // A browser has only six connections to a host, so hidden tabs give theirs up.
  if (document.hidden || !document.querySelector("main [data-live]")) return;
  stream = new EventSource(location.pathname + location.search);
  stream.onmessage = ({ data }) => {
    patch(parse(JSON.parse(data)), "[data-live]");
    alive();
  };
  stream.addEventListener("alive", alive);
  stream.addEventListener("gone", () => {
    stop();
    // A form on its way, such as "Sign out", may be the cause, and knows where to go next.
    if (!document.querySelector("form[aria-busy]")) location.reload();
  });
  stream.onerror = lost;
}

function alive() {
  document.getElementById("connection").hidden = true;
  clearTimeout(timer);
  timer = setTimeout(lost, silenceLimit);
}

function lost() {
  stop();
  // Leaving the page ends the stream too, and that deserves no warning.
  timer = setTimeout(() => {
    document.getElementById("connection").hidden = false;
    follow();
  }, retryAfter);
}

document.addEventListener("visibilitychange", follow);
addEventListener("pagehide", stop);
addEventListener("pageshow", follow);
