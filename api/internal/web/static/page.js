// Changes the page that is showing: patches its regions, and shows messages.

// Copies one of the layout's <template> elements.
export const make = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);

export const parse = (html) => new DOMParser().parseFromString(html, "text/html");

// The header tells the server to answer a failure with bare text.
export const ask = (url, options) => fetch(url, { ...options, headers: { "Keyward-Script": "1" } });

// Returns one of the layout's sentences, in the reader's language, with a value in place of its {}.
export const say = (name, value) => document.getElementById("words").dataset[name].replace("{}", () => value);

export const unreachable = say("unreachable");

// Returns the page at url, or throws an error whose message is fit to show.
export async function load(url, options) {
  const response = await ask(url, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error(unreachable);
  });
  if (!response.ok) throw new Error(await complaint(response));
  return parse(await response.text());
}

export async function complaint(response) {
  const type = response.headers.get("Content-Type") ?? "";
  if (type.startsWith("text/plain")) return (await response.text()).trim();
  if (type.startsWith("application/json")) return (await response.json()).error;
  return say("failed", response.status);
}

export function toast(notice) {
  document.querySelector(".toasts").replaceChildren(notice);
  if (notice.matches(".good")) setTimeout(() => notice.remove(), 8000);
}

export function toastError(message) {
  const notice = make("toast-error");
  notice.querySelector("p").textContent = message;
  toast(notice);
}

// Brings each region up to date with its namesake in a fresh copy of the page.
export function patch(fresh, selector) {
  for (const region of document.querySelectorAll(`main :is(${selector})`)) {
    const next = fresh.getElementById(region.id);
    if (next) morph(region, next);
  }
}

// Makes node look like next while keeping the elements that stay, and with them
// the focus, the selection and whatever is being typed.
function morph(node, next) {
  if (node.isEqualNode(next)) return;
  if (node.nodeType !== Node.ELEMENT_NODE) {
    node.nodeValue = next.nodeValue;
    return;
  }
  if (node.matches("form[data-touched], form[aria-busy], .picker")) return;
  if (node.matches("details")) next.toggleAttribute("open", node.open);
  for (const { name } of [...node.attributes]) {
    if (!next.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  morphChildren(node, [...next.childNodes]);
}

// Children pair up by id, and otherwise in order. A form pairs only with one of
// the same action, so that the focused button never comes to mean something else.
function morphChildren(parent, wanted) {
  const kind = (n) => [n.nodeName, n.getAttribute?.("id"), n.getAttribute?.("action")].join(" ");
  const spare = new Map();
  for (const child of parent.childNodes) {
    if (!spare.has(kind(child))) spare.set(kind(child), []);
    spare.get(kind(child)).push(child);
  }
  const children = wanted.map((next) => {
    const kept = spare.get(kind(next))?.shift();
    if (kept) morph(kept, next);
    return kept ?? next;
  });
  for (const unused of [...spare.values()].flat()) unused.remove();
  // Moving an element takes the focus from it, so all else moves around that one.
  const fixed = children.findIndex((child) => child.contains(document.activeElement));
  children.forEach((child, i) => {
    if (i < fixed) children[fixed].before(child);
    else if (parent.childNodes[i] !== child) parent.insertBefore(child, parent.childNodes[i] ?? null);
  });
}

// Replaces the whole of the page's content.
export function show(fresh) {
  document.title = fresh.title;
  document.getElementById("page").replaceWith(fresh.getElementById("page"));
  const flash = fresh.querySelector(".toasts .notice");
  if (flash) toast(flash);
  (document.querySelector("main [autofocus]") ?? document.querySelector("main")).focus({ preventScroll: true });
}

const flash = document.querySelector(".toasts .notice");
if (flash) toast(flash);

for (const input of document.querySelectorAll("input[data-timezone]")) input.value = Intl.DateTimeFormat().resolvedOptions().timeZone;

document.addEventListener("click", ({ target }) => {
  target.closest(".toasts .dismiss")?.closest(".notice").remove();
  if (target.closest("[data-print]")) print();
  const toggle = target.closest(".sidebar > [aria-expanded]");
  toggle?.setAttribute("aria-expanded", toggle.getAttribute("aria-expanded") === "false");
});

document.addEventListener("keydown", (event) => {
  const search = document.querySelector("main input[type=search]");
  if (event.key === "/" && search && !event.target.matches("input, select, textarea")) {
    event.preventDefault();
    search.focus();
  }
});
