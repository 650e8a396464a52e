// The picker: a combobox whose choices the server finds as the person types.
import { ask, make, say } from "./page.js";

const typingPause = 120;
const pickers = new WeakMap();
let made = 0;

class Picker {
  constructor(root) {
    this.root = root;
    this.input = root.querySelector("[role=combobox]");
    this.list = root.querySelector("[role=listbox]");
    this.chips = root.querySelector(".chips");
    this.value = root.querySelector(":scope > input[type=hidden]");
    this.list.id = `choices-${++made}`;
    this.input.setAttribute("aria-controls", this.list.id);
    this.choices = [];

    this.input.addEventListener("input", () => this.typed());
    this.input.addEventListener("click", () => this.list.hidden && this.find());
    this.input.addEventListener("keydown", (event) => this.pressed(event));
    this.input.addEventListener("blur", () => this.left());
    // The field keeps the focus during a click on the list.
    this.list.addEventListener("mousedown", (event) => event.preventDefault());
    this.list.addEventListener("click", ({ target }) => this.choose([...this.list.children].indexOf(target.closest("li"))));
  }

  typed() {
    this.root.querySelector(".unpicked")?.remove();
    this.input.setCustomValidity(this.input.value ? say("choose") : "");
    if (this.value?.value) this.set("");
    clearTimeout(this.timer);
    this.finding?.abort();
    this.choices = [];
    this.timer = setTimeout(() => this.find(), typingPause);
  }

  // A search has no button that could refuse a name which is typed but not picked.
  async left() {
    this.close();
    if (!this.input.validity.customError || !this.root.closest("form[data-search]")) return;
    await this.find();
    if (!this.input.validity.customError || document.activeElement === this.input) return;
    if (this.choices.length === 1) return this.choose(0);
    const textContent = this.choices.length ? say("several") : say("none");
    this.close();
    this.root.querySelector(".unpicked")?.remove();
    this.root.append(Object.assign(document.createElement("small"), { className: "unpicked", role: "alert", textContent }));
  }

  async find() {
    clearTimeout(this.timer);
    this.finding?.abort();
    const { signal } = (this.finding = new AbortController());
    const found = await this.lookUp(this.value?.value ? "" : this.input.value, signal);
    if (signal.aborted) return;
    this.choices = found.choices;
    this.list.replaceChildren(...found.choices.map((choice, i) => this.option(choice, i)));
    if (found.note) this.list.append(Object.assign(document.createElement("li"), { className: "soft", textContent: found.note }));
    this.list.hidden = false;
    this.input.setAttribute("aria-expanded", "true");
    this.highlight(0);
    return found;
  }

  async lookUp(text, signal) {
    const url = new URL(this.root.dataset.source, location);
    url.searchParams.set("q", text);
    try {
      return await (await ask(url, { signal })).json();
    } catch {
      return { choices: [], note: say("searchFailed") };
    }
  }

  // Whether the first choice can be taken unseen. A part of a number may be anyone's.
  isSure(found, text) {
    return found.scanned || (found.choices.length === 1 && !/\d/.test(text));
  }

  // Whether a further choice would replace none.
  isOpen() {
    return !this.value?.value;
  }

  // Returns a function that undoes what is typed from now on.
  remember() {
    const [text, value, complaint] = [this.input.value, this.value?.value, this.input.validity.customError && this.input.validationMessage];
    return () => {
      this.close();
      this.input.value = text;
      this.input.setCustomValidity(complaint || "");
      if (value) this.set(value);
    };
  }

  suggest(text) {
    this.input.value = text;
    this.typed();
  }

  clear() {
    this.input.value = "";
    this.input.setCustomValidity("");
    if (this.value?.value) this.set("");
  }

  option({ label, hint }, i) {
    const option = make("option");
    option.id = `${this.list.id}-${i}`;
    option.querySelector("span").textContent = label;
    option.querySelector("small").textContent = hint ?? "";
    return option;
  }

  highlight(index) {
    this.active = index;
    this.list.querySelector("[aria-selected]")?.removeAttribute("aria-selected");
    if (!this.choices[index]) return;
    const option = this.list.children[index];
    option.setAttribute("aria-selected", "true");
    option.scrollIntoView({ block: "nearest" });
    this.input.setAttribute("aria-activedescendant", option.id);
  }

  async pressed(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const unchosen = this.input.validity.customError;
    if (step) {
      event.preventDefault();
      if (this.list.hidden) this.find();
      else this.highlight((this.active + step + this.choices.length) % this.choices.length);
    } else if (event.key === "Escape" && !this.list.hidden) {
      event.preventDefault();
      this.close();
    } else if (event.key === "Enter" && this.choices.length) {
      event.preventDefault();
      this.choose(this.active);
    } else if (event.key === "Enter" && unchosen) {
      // A quick typist or a badge scanner is ahead of the list, and has seen no choices.
      event.preventDefault();
      const found = await this.find();
      if (found && this.isSure(found, this.input.value)) this.choose(0);
    } else if (event.key === "Tab" && unchosen) {
      this.choose(this.active);
    }
  }

  choose(index) {
    if (this.choices[index]) this.take(this.choices[index]);
  }

  take(choice) {
    this.close();
    this.root.querySelector(".unpicked")?.remove();
    this.input.setCustomValidity("");
    this.input.value = this.chips ? "" : choice.label;
    if (!this.chips) return this.set(choice.value);
    if ([...this.chips.querySelectorAll("input")].some((input) => input.value === choice.value)) return;
    const chip = make("chip");
    chip.querySelector("span").textContent = choice.label;
    chip.querySelector("button").setAttribute("aria-label", say("remove", choice.label));
    Object.assign(chip.querySelector("input"), { name: this.root.dataset.name, value: choice.value });
    this.chips.append(chip);
    changed(this.root);
  }

  set(value) {
    this.value.value = value;
    changed(this.root);
  }

  close() {
    clearTimeout(this.timer);
    this.finding?.abort();
    this.choices = [];
    this.list.hidden = true;
    this.input.setAttribute("aria-expanded", "false");
    this.input.removeAttribute("aria-activedescendant");
  }
}

const changed = (root) => root.dispatchEvent(new Event("input", { bubbles: true }));

// Pickers come and go with dialogs and regions, so each starts when first used.
export function pickerOf(root) {
  if (!pickers.has(root)) pickers.set(root, new Picker(root));
  return pickers.get(root);
}

function start({ target }) {
  const root = target.closest?.(".picker");
  if (root) pickerOf(root);
}

for (const type of ["click", "keydown", "input"]) document.addEventListener(type, start, { capture: true });

document.addEventListener("click", ({ target }) => {
  const root = target.closest(".chip button")?.closest(".picker");
  if (!root) return;
  target.closest(".chip").remove();
  root.querySelector("[role=combobox]").focus();
  changed(root);
});
