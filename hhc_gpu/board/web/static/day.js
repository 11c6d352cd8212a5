// One day's timeline and map. The server draws them as the report does; here they become usable.

const callOf = new WeakMap(); // From an element to the call that it shows, with its times.
const askDay = latestOnly();
const caregiverOf = (row) => people.caregivers[row.dataset.c]?.id;
const elementOf = (call) => all(".call").find(
  (each) => callKey(callOf.get(each).call) === callKey(call) && !each.closest("[hidden]"));

async function showDay() {
  rows.ariaBusy = true;
  const day = await askDay(ofPreview(`/page/days/${state.day}`));
  if (!day) return;
  rows.ariaBusy = false;
  const focused = callOf.get(document.activeElement)?.call;
  const drawn = new DOMParser().parseFromString(day.html, "text/html");
  for (const element of all("[data-style]", drawn)) {
    element.style.cssText = element.dataset.style;
  }
  meet(day.people);
  for (const block of all("#rows .visit", drawn)) {
    const planned = day.calls[block.id];
    if (!planned) continue;
    callOf.set(block, planned);
    block.classList.add("call");
    block.classList.toggle("pinned", planned.pinned);
    block.classList.toggle("changed", one("b", block).textContent.includes("*"));
    if (planned.pinned) block.title += "\nPinned";
    block.ariaLabel = block.title;
  }
  if (state.job && state.preview) {
    for (const each of all(".day", drawn)) one(".axis", each).after(...all(".row:has(.changed)", each));
  }
  for (const each of all("#rows button", drawn)) each.tabIndex = -1;
  for (const part of ["#rows", "#map", ".legend"]) {
    one(part).replaceChildren(...one(part, drawn).children);
    one(part).setAttribute("class", one(part, drawn).getAttribute("class") ?? "");
  }
  one(".legend").append(
    tag("li", tag("i.block.visit.pinned"), "Pinned"), tag("li", tag("b.flag", "✕"), "Breaks a rule"));
  fill(one("#map-caption"), [...one("figcaption", drawn).childNodes]);
  const entry = (focused && elementOf(focused)) ?? one("#rows .call") ?? one("#rows button");
  if (entry) entry.tabIndex = 0;
  if (focused && !document.activeElement.closest("#tray, #grid")) entry?.focus({ preventScroll: true });
  drawNow();
  flagBrokenRules();
  applySearch();
  lightChosen();
}

function drawNow() {
  for (const day of now() === null ? [] : all(".day")) {
    const hours = all(".hours span", day);
    const since = now() - day.dataset.number * DAY - 60 * parseInt(hours[0].textContent, 10);
    day.style.setProperty("--past", `${Math.min(Math.max(since / (0.6 * hours.length), 0), 100)}%`);
  }
}

function brokenRules() {
  const mended = new Set(state.preview?.mended.map((rule) => rule.message));
  const rules = [...(state.attention?.broken ?? []), ...(state.preview?.broken ?? [])];
  return rules.filter((rule) => !mended.has(rule.message) && rule.rule !== "unserved");
}

const concerns = (rule, call) => rule.patient === call.patient
  && [null, call.day].includes(rule.day) && [null, call.caregiver].includes(rule.caregiver);

function flagBrokenRules() {
  const rules = brokenRules();
  for (const flag of all("#rows .flag, #grid .flag")) flag.remove();
  if (!rules.length) return;
  const flag = (own) => tag("b.flag", { title: own.map((rule) => rule.message).join("\n") }, "✕");
  for (const element of all("#rows .call, #grid .call")) {
    const own = rules.filter((rule) => concerns(rule, callOf.get(element).call));
    if (own.length) element.append(flag(own));
  }
  for (const row of all("#rows .row")) {
    const own = rules.filter((rule) => rule.caregiver === caregiverOf(row) && [null, state.day].includes(rule.day));
    if (own.length) one(".who", row).append(flag(own));
  }
}

function applySearch() {
  const query = one("#search").value.trim();
  const found = query ? whoMatches(query) : null;
  for (const element of all("#rows [data-c], #map [data-c]")) {
    const has = (role, numbers) => words(numbers).some((number) => found[role].has(number));
    const wanted = !found || has("patients", element.dataset.p) || has("caregivers", element.dataset.c);
    element.toggleAttribute("hidden", !wanted);
  }
  for (const element of all("[data-patient]")) {
    element.classList.toggle("match", Boolean(found?.patients.has(element.dataset.patient)));
  }
  one("#no-rows").hidden = Boolean(one(".row:not([hidden])"));
  const first = one("#rows .row:not([hidden]) button");
  if (first && !one("#rows .row:not([hidden]) [tabindex='0']")) first.tabIndex = 0;
}

let chosenRow = null;
function light(focus) {
  if (one("#atlas").open && !one("#atlas").hidden) frame(focus);
  highlight(focus);
}

function lightChosen() {
  if (state.view !== "caregivers") return;
  const block = state.chosen && elementOf(state.chosen.call);
  for (const each of all(".chosen")) each.classList.remove("chosen");
  block?.classList.add("chosen");
  if (!chosenRow?.isConnected) chosenRow = null;
  light(block?.closest("#rows") ? focusAt(block) : chosenRow && focusAt(chosenRow));
}

function showTray() {
  const open = state.attention?.uncovered.filter((left) => left.call.day === state.day) ?? [];
  one("#tray").hidden = !open.length || state.view !== "caregivers";
  fill(one("#tray"), tag("b", "Not covered"), open.map((left) => {
    const chip = tag("button.call.chip", { type: "button", title: left.reason },
      tag("bdi", callName(left.call)), tag("small", left.when));
    callOf.set(chip, left);
    return chip;
  }));
}

// The arrow keys go along a row, or to the nearest call of the next one.
function stepThrough(event) {
  const from = event.target.closest(".row button");
  const [across, down] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
  if (!from || across === undefined) return;
  event.preventDefault();
  const shown = all("#rows .row:not([hidden])");
  const row = shown[shown.indexOf(from.closest(".row")) + down];
  if (!row) return;
  const stops = all("button", row);
  const place = (each) => (each.matches(".who") ? -100 : parseFloat(each.style.left));
  const distance = (each) => Math.abs(place(each) - place(from));
  const to = down ? stops.toSorted((a, b) => distance(a) - distance(b))[0] : stops[stops.indexOf(from) + across];
  to?.focus();
}

on("#rows", "keydown", stepThrough);
on("#rows", "focusin", ({ target }) => {
  if (!target.matches("button")) return;
  for (const each of all("#rows [tabindex='0']")) each.tabIndex = -1;
  target.tabIndex = 0;
  if (!state.chosen && !chosenRow && target.matches(":focus-visible")) highlight(focusAt(target));
});
on("#stage", "click", ({ target }) => {
  const call = target.closest(".call");
  if (call) return chooseCall(callOf.get(call));
  if (!target.closest(".who")) return;
  chosenRow = chosenRow === target.closest(".row") ? null : target.closest(".row");
  if (state.chosen && !state.preview) closeSide();
  else lightChosen();
});
on("#map", "click", ({ target }) => {
  const focus = focusAt(target);
  const block = focus?.patient && one(`#rows .call[data-patient="${focus.patient}"]`);
  if (block || focus?.row) reveal(block || focus.row);
  if (block) return chooseCall(callOf.get(block));
  chosenRow = focus?.row ?? null;
  lightChosen();
});
on("#rows", "mouseover", ({ target }) => state.chosen || chosenRow || highlight(focusAt(target)));
on("#rows", "mouseleave", () => state.chosen || chosenRow || highlight(null));
on("#atlas", "toggle", () => people && lightChosen());
on("#enlarge", "click", ({ target }) => {
  target.ariaPressed = document.body.classList.toggle("large-map");
  target.textContent = target.ariaPressed === "true" ? "Smaller" : "Larger";
  lightChosen();
});
on("#zoom-in", "click", () => setZoom(2));
on("#zoom-out", "click", () => setZoom(1 / 2));
