// Tells a keyboard-style reader or scanner from a typist, by its speed. What it types
// goes to the field that knows it, wherever the focus is, and its Enter sends no form.
import { ask, complaint, make, say, toastError, unreachable } from "./page.js";
import { pickerOf } from "./picker.js";

// No typist presses this many keys, and then Enter, each within so many milliseconds.
const scanner = { keys: 4, gap: 40 };
const knowsScans = /^\/pick\/[\w-]*(people|borrowers|actors|keys)/;

let burst = { text: "", last: -Infinity };
// Scans are dealt with in order, and none is lost while the server answers another.
let queue = Promise.resolve();

function enqueue(work) {
  queue = queue.then(work).catch(reportError);
}

function notice(text, tone) {
  const element = make("form-error");
  element.querySelector("p").textContent = text;
  element.classList.replace("bad", tone);
  if (tone === "good") element.querySelector(".icon").remove();
  return element;
}

// Returns a function that puts a field back as it is now.
function remember(field) {
  const root = field.closest(".picker");
  if (root && field.matches("input")) return pickerOf(root).remember();
  const { value } = field;
  return () => field.matches("input, select, textarea") && Object.assign(field, { value });
}

document.addEventListener("keydown", (event) => {
  const { key, target, timeStamp } = event;
  // A password manager types as fast.
  if (!key || event.repeat || target.form?.querySelector("[type=password], [autocomplete=one-time-code]")) return;
  if (key.length > 1 && key !== "Enter") return;
  if (timeStamp - burst.last > scanner.gap) burst = { text: "" };
  burst.last = timeStamp;
  if (key !== "Enter") {
    if (!burst.text) Object.assign(burst, { field: target, restore: remember(target) });
    burst.text += key;
    return;
  }
  const scan = burst;
  const complete = scan.text.length >= scanner.keys;
  // Some scanners end with two Enters.
  burst = { text: "", last: timeStamp, afterScan: complete };
  if (!complete && !(scan.afterScan && !scan.text)) return;
  event.preventDefault();
  event.stopPropagation();
  if (complete) route(scan);
}, { capture: true });

function route(scan) {
  const { field, text, restore } = scan;
  const page = [...document.querySelectorAll("dialog[open]")].pop() ?? document.querySelector("main");
  const tally = page.querySelector("form[data-scans]");
  if (tally) {
    restore();
    return count(tally, text);
  }
  const scope = field.matches("input, select, textarea") ? (field.form ?? page) : (field.closest("form:has(.picker)") ?? page);
  const own = field.closest(".picker");
  const pickers = [...scope.querySelectorAll(".picker")].filter((root) => root.checkVisibility() && knowsScans.test(root.dataset.source));
  const search = pickers.includes(own) ? null : scope.querySelector("[type=search]");
  // Any other field keeps the text unless a picker takes it: it may be meant for a card's number.
  if (search || pickers.includes(own)) restore();
  const rank = (root) => (root === own ? 0 : pickerOf(root).isOpen() ? 1 : 2);
  enqueue(() => offer(scan, pickers.sort((a, b) => rank(a) - rank(b)), search));
}

async function offer({ field, text, restore }, pickers, search) {
  const own = pickers.find((root) => root.contains(field));
  let ownChoices;
  for (const root of pickers) {
    const picker = pickerOf(root);
    const found = await picker.lookUp(text);
    if (root === own) ownChoices = found;
    // Beside a search, a number is more likely to be what is searched for than a staff number.
    if (!found.refused && !(root === own ? picker.isSure(found, text) : found.scanned && (found.card || !search))) continue;
    if (!own && !search) restore();
    if (found.refused) return refuse(root, found.note);
    // In a list, the message about a scan that was missed must outlast the next.
    if (!root.querySelector(".chips")) root.closest("form").querySelector("[data-error]")?.remove();
    if (search) search.value = "";
    return picker.take(found.choices[0]);
  }
  if (search) {
    search.value = text;
    search.dispatchEvent(new Event("input", { bubbles: true }));
    search.focus();
  } else if (own && ownChoices.choices.length) {
    pickerOf(own).suggest(text);
  } else if (own) {
    refuse(own, pickers.length > 1 ? say("unknownScan") : ownChoices.note);
  } else if (pickers.length) {
    pickers[0].closest("form").prepend(notice(say("unknownScan"), "bad"));
  }
}

// The earlier choice goes too, or it would pass for whoever was just scanned.
function refuse(root, why) {
  pickerOf(root).clear();
  const form = root.closest("form");
  if (form.matches("[data-search]")) return toastError(why);
  form.querySelector("[data-error]")?.remove();
  form.prepend(notice(why, "bad"));
}

// Sends one code of a form[data-scans]. Its log keeps every problem, and the latest success.
function count(form, code) {
  enqueue(async () => {
    const response = await ask(form.action, { method: "POST", body: new URLSearchParams({ code }) }).catch(() => null);
    const log = form.querySelector("[role=log]");
    log.querySelector(".good")?.remove();
    if (!response?.ok) return log.prepend(notice(`${code}: ${response ? await complaint(response) : unreachable}`, "bad"));
    const { text, warning } = await response.json();
    log.prepend(notice(text, warning ? "warn" : "good"));
  });
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.matches("[data-scans]")) return;
  event.preventDefault();
  event.stopPropagation();
  count(form, form.elements.code.value);
  form.reset();
}, { capture: true });
