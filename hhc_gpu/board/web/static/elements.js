// Making elements, and the small parts that many views use. Text only ever becomes a text node.

// tag("p.note", {title: "..."}, "text", child). Attributes that start with "on" are listeners.
function tag(selector, ...content) {
  const [name, ...classes] = selector.split(".");
  const element = document.createElement(name);
  if (classes.length) element.classList.add(...classes);
  if (content[0]?.constructor === Object) {
    for (const [key, value] of Object.entries(content.shift())) {
      if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
      else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
    }
  }
  element.append(...present(content));
  return element;
}

const present = (content) => content.flat(Infinity).filter((each) => each || each === 0);
const fill = (element, ...content) => element.replaceChildren(...present(content));
const on = (selector, event, action) => one(selector).addEventListener(event, action);
const button = (label, action, kind = "plain", more = {}) =>
  tag(`button.${kind}`, { type: "button", onclick: action, ...more }, label);
const field = (label, input) => tag("label.field", tag("span", label), input);
const checkbox = (label, name, checked = false) =>
  tag("label.check", tag("input", { type: "checkbox", name, checked }), label);
const choice = (name, options, chosen, more = {}) =>
  tag("select", { name, ...more }, options.map(([value, label]) =>
    tag("option", { value, selected: value === chosen }, label)));
const bullets = (lines) => tag("ul.bullets", lines.map((line) => tag("li", line)));
const section = (title, count, open, ...content) =>
  tag("details.part", { open }, tag("summary", title, tag("span.count", count)), content);

const DAY = 1440;
const two = (number) => `${number}`.padStart(2, "0");
const clock = (minutes) => `${two(Math.floor(Math.round(minutes) / 60) % 24)}:${two(Math.round(minutes) % 60)}`;
const minutesOf = (time) => 60 * Number(time.slice(0, 2)) + Number(time.slice(3, 5));
const signed = (value) => {
  const size = Math.abs(value).toLocaleString("en", { maximumFractionDigits: Math.abs(value) < 10 ? 1 : 0 });
  return size === "0" ? "0" : `${value < 0 ? "−" : "+"}${size}`;
};
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

let toastTimer;
function toast(text, isProblem = false) {
  fill(one("#toast"), tag(isProblem ? "p.problem" : "p", text));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(one("#toast")), isProblem ? 12000 : 5000);
}

// The side panel shows one thing at a time, which its `data-shows` names.
function showPanel(kind, title, close, ...content) {
  const panel = one("#panel");
  const hadFocus = panel.contains(document.activeElement);
  const isSame = panel.dataset.shows === kind;
  const scrolled = one(".scrolls", panel)?.scrollTop;
  panel.dataset.shows = kind;
  const parts = present(content);
  const actions = parts.filter((part) => part.matches?.(".actions"));
  fill(panel,
    tag("div.head", tag("h2", title), close && button("✕", close, "quiet", { "aria-label": "Close" })),
    tag("div.scrolls", parts.filter((part) => !actions.includes(part))), actions);
  if (isSame && kind !== "call") one(".scrolls", panel).scrollTop = scrolled;
  if (hadFocus) panel.focus();
}

// `submit` gets the form. If it throws, the form stays open and shows why.
function showForm(title, label, submit, ...content) {
  const dialog = one("dialog");
  const problems = tag("p.problem", { role: "alert" });
  const send = async (event) => {
    event.preventDefault();
    try {
      await submit(event.target);
      dialog.close();
    } catch (error) {
      problems.textContent = error.message;
    }
  };
  fill(dialog, tag("form", { onsubmit: send },
    tag("h2", { id: "dialog-title" }, title), content, problems,
    tag("div.actions",
      label && tag("button.primary", label),
      button(label ? "Cancel" : "Close", () => dialog.close()))));
  dialog.showModal();
}
