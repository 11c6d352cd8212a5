// The dialogs: planning, an absence, a new patient, the present time, and exports.

const PRIORITY_HINTS = {
  balanced: "Punctual, steady times and few faces, for little travel",
  continuity: "The same caregivers for each patient, at more travel",
  "least travel": "The shortest routes, with more faces and less steady times",
};
const EXPORTS = [
  ["roster.xlsx", "Roster", "The plan by caregiver and by patient"],
  ["day-sheets.zip", "Day sheets", "A page to print for each caregiver, with their week and each patient's schedule"],
  ["calendars.zip", "Calendars", "An .ics file for each caregiver"],
  ["report.html", "Report", "The whole week on one page that works offline"],
  ["workbook.xlsx", "Workbook", "A copy of your lists, with all that was entered on the board"],
];

const dayChoices = () => state.outline.days.map((name, day) => [day, name]);
const timeInput = (name, value, more = {}) => tag("input", { type: "time", name, value, ...more });
const radio = (name, value, checked, label, hint) =>
  tag("label.check", tag("input", { type: "radio", name, value, checked }), tag("span", label, hint && tag("small", hint)));
const pastNote = () => tag("p.muted", now() === null
  ? "“Now” is not set, so any call of the week may change."
  : `Calls that began before ${momentName(now())} stay as they are.`);

function openPlan() {
  const { priorities, chosen_priorities: chosen } = state.outline;
  const submit = ({ elements }) =>
    startJob({ kind: "plan", priorities: elements.priorities.value || null, seconds: Number(elements.seconds.value) });
  showForm(state.board.planned ? "Improve the plan" : "Plan the week", "Start", submit,
    tag("fieldset", tag("legend", "Priorities"),
      !chosen && radio("priorities", "", true, "The workbook's own costs"),
      priorities.map((name) => radio("priorities", name, name === chosen, capital(name), PRIORITY_HINTS[name]))),
    field("Search for", choice("seconds", [[10, "10 seconds"], [60, "1 minute"], [300, "5 minutes"]], 10)),
    state.board.planned && [tag("p.muted", "Pinned calls stay. You see the result before it replaces the plan."), pastNote()]);
}

function openAway() {
  const selected = chosenRow ? caregiverOf(chosenRow) : state.chosen?.call.caregiver;
  const group = (label, role, list) => tag("optgroup", { label }, list.map(([id, name]) =>
    tag("option", { value: JSON.stringify([role, id]), selected: role === "caregiver" && id === selected }, name)));
  const submit = ({ elements: { who, first, from, last, until, reason } }) => {
    const [role, person] = JSON.parse(who.value);
    const start = from.value ? minutesOf(from.value) : 0;
    const end = (last.value - first.value) * DAY + ((until.value && minutesOf(until.value)) || DAY);
    if (end <= start) throw new Error("The absence must end after it begins.");
    const absence = { day: Number(first.value), start, end, reason: reason.value.trim() || null };
    state.day = absence.day;
    return startJob({ kind: "replan", away: { role, person, absence } });
  };
  const follow = ({ target: { form, value } }) => {
    if (Number(form.elements.last.value) < Number(value)) form.elements.last.value = value;
  };
  showForm("Someone is away", "Show the replan", submit,
    field("Who", tag("select", { name: "who", required: true }, tag("option", { value: "" }, "Choose…"),
      group("Caregivers", "caregiver", state.outline.caregivers), group("Patients", "patient", state.outline.patients))),
    tag("div.fields", field("First day", choice("first", dayChoices(), state.day, { onchange: follow })), field("From (optional)", timeInput("from"))),
    tag("div.fields", field("Last day", choice("last", dayChoices(), state.day)), field("Until (optional)", timeInput("until"))),
    field("Reason (optional)", tag("input", { name: "reason", maxlength: 200, autocomplete: "off" })),
    pastNote());
}

function callFields(number) {
  const { services, days } = state.outline;
  const [from, until] = [["08:00", "10:00"], ["12:00", "13:30"], ["16:00", "18:00"], ["19:30", "21:30"]][number % 4];
  const whole = (name, value, max) => tag("input", { type: "number", name, value, min: 1, max, required: true });
  const usual = ({ target }) => {
    one("[name=duration]", target.closest("fieldset")).value = new Map(services).get(target.value) ?? 30;
  };
  return tag("fieldset.new-call", tag("legend", "Call"),
    tag("div.fields",
      field("Service", choice("service", services.map(([id]) => [id, id]), null, { onchange: usual })),
      field("Minutes", whole("duration", services[0][1] ?? 30, DAY)),
      field("Caregivers", whole("team", 1, 4)),
      field("Start from", timeInput("from", from, { required: true })),
      field("Start by", timeInput("until", until, { required: true }))),
    tag("div.options",
      days.map((name, day) => checkbox(days.length === 7 ? name.slice(0, 3) : name, `day-${day}`, day >= Math.floor((now() ?? 0) / DAY))),
      checkbox("Time critical", "critical"),
      number > 0 && button("Remove", ({ target }) => target.closest("fieldset").remove(), "quiet")));
}

const partOfDay = (minutes) =>
  (minutes < 660 ? "morning" : minutes < 870 ? "midday" : minutes < 1110 ? "afternoon" : "evening");

function visitFrom({ elements }, index, calls) {
  const [opens, closes] = [elements.from, elements.until].map((input) => minutesOf(input.value));
  const days = state.outline.days.flatMap((_, day) => (elements[`day-${day}`].checked ? [day] : []));
  if (!days.length) throw new Error(`Call ${index + 1} has no day.`);
  const isAlike = (other) => partOfDay(minutesOf(other.elements.from.value)) === partOfDay(opens);
  const earlier = calls.slice(0, index).filter(isAlike).length;
  return {
    id: partOfDay(opens) + (earlier ? ` ${earlier + 1}` : ""),
    required_services: [{ service: elements.service.value, duration: Number(elements.duration.value), caregivers: Number(elements.team.value) }],
    time_windows: [{ start: opens, end: closes < opens ? closes + DAY : closes }],
    days: days.map((day) => ({ day })),
    time_critical: elements.critical.checked,
  };
}

function placeFrom({ near, coordinates }) {
  if (near.value && coordinates?.value.trim()) throw new Error("Give the coordinates or a neighbour, but not both.");
  if (near.value) return null;
  const pair = coordinates?.value.match(/^\s*(-?\d+(?:\.\d+)?)\s*[,; ]\s*(-?\d+(?:\.\d+)?)\s*$/);
  if (!pair) throw new Error("Say where they live: as latitude and longitude, such as 52.401, -0.729, or by a patient who lives near.");
  return [Number(pair[2]), Number(pair[1])];
}

function openPatient() {
  const { patients, takes_coordinates: takesCoordinates } = state.outline;
  const calls = tag("div", callFields(0));
  let number = patients.length + 1;
  while (names.patients.has(`P${number}`)) number += 1;
  const text = (name, more) => tag("input", { name, maxlength: 200, autocomplete: "off", ...more });
  const submit = ({ elements }) => {
    const patient = {
      id: elements.key.value.trim(),
      name: elements.called.value.trim() || null,
      address: elements.address.value.trim() || null,
      location: placeFrom(elements),
      visits: all("fieldset", calls).map(visitFrom),
    };
    return startJob({ kind: "quote", patient, near: elements.near.value || null });
  };
  showForm("New patient", "Get offers", submit,
    tag("div.fields", field("Name", text("called")), field("Id", text("key", { value: `P${number}`, required: true })), field("Address", text("address"))),
    tag("div.fields",
      takesCoordinates && field("Latitude, longitude", text("coordinates", { placeholder: "52.401, -0.729" })),
      field(takesCoordinates ? "Or lives near" : "Lives near", choice("near", [["", "Choose…"], ...patients], "", { required: !takesCoordinates }))),
    calls,
    tag("div.options", button("Add a call", () => calls.append(callFields(calls.children.length)))),
    pastNote());
}

function openNow() {
  const given = now() ?? state.day * DAY + 400;
  const kind = state.now === null ? "none" : state.now === "clock" ? "clock" : "set";
  const submit = ({ elements }) => {
    const set = elements.day.value * DAY + minutesOf(elements.time.value);
    state.now = { clock: "clock", none: null, set }[elements.kind.value];
    showHeader();
    return showStage();
  };
  const chooseSet = ({ target }) => { target.form.elements.kind.value = "set"; };
  showForm("What time is it?", "Set", submit,
    tag("p.muted", "Searches and moves leave alone what began before now."),
    radio("kind", "clock", kind === "clock", "Follow the clock", "It counts only while it is within this week"),
    radio("kind", "none", kind === "none", "The week has not begun"),
    radio("kind", "set", kind === "set", "This time:"),
    tag("div.fields", { onchange: chooseSet },
      field("Day", choice("day", dayChoices(), Math.floor(given / DAY))),
      field("Time", timeInput("time", clock(given), { required: true }))));
}

function openExport() {
  const download = async (name) => {
    const answer = await fetch(`/api/v1/exports/${name}`);
    one("dialog .problem").textContent = answer.ok ? "" : (await answer.json()).problems.join(" ");
    if (!answer.ok) return;
    const href = URL.createObjectURL(await answer.blob());
    tag("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  showForm("Export", null, null,
    state.preview && tag("p.outcome.warning", "! These hold the plan in force, without the change that you are looking at."),
    !state.preview && state.attention?.valid === false && verdictLine(state.attention),
    tag("ul.items", EXPORTS.map(([name, label, hint]) => tag("li",
      button([tag("span.spread", tag("b", label), tag("small", name)), tag("small", hint)], () => download(name), "item")))));
}
