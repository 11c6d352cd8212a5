// The week by patient: a row for each, and a column for each day.

const MOST_PATIENTS = 120; // Shown at once. The search finds the others.
const askCalls = latestOnly();
let callsOf = new Map();

async function showPatients() {
  const calls = await askCalls(ofPreview("/api/v1/calls"));
  if (!calls) return;
  calls.sort((a, b) => (a.start ?? -1) - (b.start ?? -1));
  callsOf = Map.groupBy(calls, (planned) => planned.call.patient);
  drawPatients();
}

function drawPatients() {
  const query = one("#search").value.trim();
  const found = query && people ? whoMatches(query) : null;
  const ids = (role) => new Set([...found[role]].map((number) => people[role][number].id));
  const [patients, caregivers] = found ? [ids("patients"), ids("caregivers")] : [];
  const wanted = [...names.patients.keys()].filter((id) => !found || patients.has(id)
    || callsOf.get(id)?.some((planned) => caregivers.has(planned.call.caregiver)));
  const focused = callOf.get(document.activeElement)?.call;
  const more = wanted.length - MOST_PATIENTS;
  fill(one("#grid"),
    tag("table",
      tag("thead", tag("tr", ["Patient", ...state.outline.days].map((name) => tag("th", { scope: "col" }, name)))),
      tag("tbody", wanted.slice(0, MOST_PATIENTS).map(patientRow))),
    !wanted.length && tag("p.muted", "Nobody matches."),
    more > 0 && tag("p.muted", `There are ${counted(more, "more patient")}. Find one by name.`));
  const entry = (focused && elementOf(focused)) ?? one("#grid .call");
  if (entry) entry.tabIndex = 0;
  if (focused) entry?.focus();
  flagBrokenRules();
}

function patientRow(id) {
  const calls = callsOf.get(id) ?? [];
  const faces = new Set(calls.map((planned) => planned.call.caregiver).filter(Boolean));
  return tag("tr",
    tag("th", { scope: "row" }, tag("bdi", patientName(id)), tag("small", counted(faces.size, "caregiver"))),
    state.outline.days.map((_, day) => tag("td", calls.filter((planned) => planned.call.day === day).map(gridCall))));
}

function gridCall(planned) {
  const { call, start, pinned } = planned;
  const text = call.caregiver ? [tag("span", clock(start)), " ", tag("bdi", caregiverName(call.caregiver))] : "Not covered";
  const kind = call.caregiver ? `call${pinned ? ".pinned" : ""}` : "call.chip";
  const title = [callName(call), call.service, pinned && "pinned"].filter(Boolean).join(", ");
  const element = tag(`button.${kind}`, { type: "button", tabindex: -1, title }, text);
  callOf.set(element, planned);
  return element;
}

on("#grid", "keydown", (event) => {
  const from = event.target.closest(".call");
  const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
  if (!from || !step) return;
  event.preventDefault();
  const cell = from.closest("td");
  const isUpright = /Up|Down/.test(event.key);
  const line = isUpright
    ? all(`#grid td:nth-child(${cell.cellIndex + 1}) .call`)
    : all("td .call:first-child", cell.parentElement);
  const to = line[line.indexOf(isUpright ? from : cell.firstElementChild) + step];
  if (!to) return;
  [from.tabIndex, to.tabIndex] = [-1, 0];
  to.focus();
});
