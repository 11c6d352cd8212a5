// What the page knows, how it asks the server, and how it keeps up with changes made elsewhere.

const state = {
  board: null, // The server's last answer: revision, entries, history.
  outline: null, // Days, people and the forms' choices.
  attention: null,
  view: "caregivers",
  day: null,
  now: "clock", // Or minutes from day 0, or null for none.
  preview: null, // The proposal that the views show in place of the plan.
  job: null,
  chosen: null, // The call whose details are open.
  isLost: false, // Or why the server no longer answers.
  seenWarnings: null,
};
const names = { patients: new Map(), caregivers: new Map() };
const patientName = (id) => names.patients.get(id) ?? id;
const caregiverName = (id) => names.caregivers.get(id) ?? id;
const callName = (call) => [patientName(call.patient), call.visit].filter(Boolean).join(" · ");
const callKey = (call) => JSON.stringify([call.patient, call.visit, call.day, call.period, call.service, call.caregiver]);
const dayName = (day) => state.outline.days[day];
const momentName = (minutes) => `${dayName(Math.floor(minutes / DAY))} ${clock(minutes)}`;

class Refusal extends Error {}

async function ask(path, body, method = body ? "POST" : "GET") {
  const headers = { "content-type": "application/json" };
  let answer;
  try {
    answer = await fetch(path, { method, headers, body: body && JSON.stringify(body) });
  } catch {
    throw new Refusal("The board has been closed. Start it again with hhc serve.");
  }
  const content = await answer.json();
  if (answer.ok) return content;
  throw Object.assign(new Refusal(content.problems.join(" ")), { status: answer.status });
}

const api = (path, body, method) => ask(`/api/v1/${path}`, body, method);
const ofPreview = (path) => (state.preview ? `${path}?proposal=${state.preview.id}` : path);

// Wraps a request so that, of several that overlap, only the last is answered.
function latestOnly() {
  let count = 0;
  return async (...request) => {
    const own = ++count;
    const answer = await ask(...request).catch((error) => {
      if (own === count) throw error;
    });
    return own === count ? answer : null;
  };
}

// The time before which nothing is changed. The clock counts only while it is within the week.
function now() {
  if (state.now !== "clock") return state.now;
  const { now: then, askedAt, days } = state.outline;
  const minutes = then === null ? -1 : then + Math.floor((Date.now() - askedAt) / 60000);
  return minutes >= 0 && minutes < days.length * DAY ? minutes : null;
}

async function change(request) {
  const board = await api("changes", { revision: state.board.revision, ...request });
  state.preview = state.job = state.chosen = null;
  await adopt(board);
  return board;
}

const labelOf = (board, step = board.step) => board.history.find((each) => each.number === step)?.label;

async function adopt(board) {
  const isNew = board.revision !== state.board?.revision;
  const differs = JSON.stringify(board) !== JSON.stringify(state.board);
  state.board = board;
  if (differs) showHeader();
  if (isNew) {
    if (state.job?.status !== "running") state.job = null;
    state.preview = state.chosen = state.attention = null;
    await showWeek();
  } else if (differs && one("#panel").dataset.shows === "overview") {
    showOverview();
  }
  if (board.job && board.job !== state.job?.id) watchJob(await api(`jobs/${board.job}`));
}

const askOutline = latestOnly();
async function loadOutline() {
  const outline = await askOutline(ofPreview("/page/outline"));
  if (!outline) return false;
  state.outline = { ...outline, askedAt: Date.now() };
  for (const role of ["patients", "caregivers"]) names[role] = new Map(outline[role]);
  state.day = Math.min(state.day ?? Math.floor((now() ?? 0) / DAY), outline.days.length - 1);
  return true;
}

// The timeline comes first, since what needs attention takes longer to work out.
async function showWeek() {
  if (!(await loadOutline())) return;
  showHeader();
  showSide();
  await showStage();
  document.body.classList.add("ready");
  await loadAttention();
}

const showStage = () => (state.view === "patients" ? showPatients() : showDay());

function showSide() {
  if (state.job) showJob();
  else if (state.preview) showMove();
  else if (!state.chosen) showOverview();
}

async function keepUp() {
  const before = state.board;
  let board;
  try {
    board = await api("board");
  } catch (error) {
    state.isLost = error.message;
    return showBanners();
  }
  if (state.isLost) {
    state.isLost = false;
    showBanners();
  }
  if (state.board !== before) return; // This tab has made a change meanwhile.
  if (before && board.revision !== before.revision && state.job?.status !== "running") {
    const bySave = board.step === before.step && labelOf(board) === labelOf(before);
    toast(bySave ? "The workbook was saved, and the board has read it again." : `Changed elsewhere: ${labelOf(board)}`);
  }
  await adopt(board);
}

function showHeader() {
  const { board, outline } = state;
  showBanners();
  for (const [id, step] of [["#undo", board.step - 1], ["#redo", board.step + 1]]) {
    one(id).disabled = !labelOf(board, step);
    one(id).title = labelOf(board, Math.max(step, board.step)) ?? "";
  }
  for (const id of ["#open-away", "#open-patient", "#open-export"]) one(id).disabled = !board.planned;
  one("#unplanned").hidden = board.planned || Boolean(state.job);
  if (!outline) return;
  document.title = `${outline.title} · Planning board`;
  one("#title").textContent = outline.title;
  one("#subtitle").textContent = `${board.workbook} · ${outline.subtitle}`;
  one("#open-now").textContent = now() === null ? "Now: not set" : `Now: ${momentName(now())}`;
  showDays();
}

function showDays() {
  const hadFocus = one("#days").contains(document.activeElement);
  fill(one("#days"), state.outline.days.map((name, day) => {
    const open = state.attention?.uncovered.filter((left) => left.call.day === day).length;
    const label = [name, open > 0 && tag("span.count", { title: `${open} not covered` }, open)];
    const pressed = state.view === "caregivers" && day === state.day;
    return button(label, () => goTo(day), "tab", { "aria-pressed": `${pressed}` });
  }));
  if (hadFocus) one("#days [aria-pressed=true]")?.focus();
}

function setView(view) {
  state.view = view;
  for (const each of all("[data-view]")) each.ariaPressed = each.dataset.view === view;
  one("#rows").hidden = one("#stage footer").hidden = one("#atlas").hidden = view !== "caregivers";
  one("#grid").hidden = view !== "patients";
  showDays();
  showTray();
  return showStage();
}

function goTo(day) {
  state.day = day;
  return setView("caregivers");
}

function showBanners() {
  const { board, preview } = state;
  const clashes = board?.entries.filter((entry) => entry.clash).length;
  const banner = (kind, ...content) => tag(`div.banner.${kind}`, content);
  const banners = present([
    state.isLost && banner("bad", tag("b", `✕ ${state.isLost}`)),
    board?.problems.length > 0 && banner("bad",
      tag("div", tag("b", "✕ The workbook was saved with problems. The board goes on with the version before."),
        bullets(board.problems))),
    board?.warnings.length > 0 && board.warnings.join() !== state.seenWarnings && banner("warning",
      tag("div", tag("b", "! The workbook has warnings."), bullets(board.warnings)),
      button("Dismiss", () => {
        state.seenWarnings = board.warnings.join();
        showBanners();
      })),
    board?.outdated && !state.job && banner("warning",
      tag("b", "! The workbook has changed since this plan was made."),
      button("Replan with little change", () => startJob({ kind: "replan" }), "primary"),
      button("Keep the plan as it is", () => change({ kind: "keep" }))),
    clashes > 0 && !preview && banner("warning",
      tag("b", `! ${counted(clashes, "thing")} entered on the board ${clashes > 1 ? "clash" : "clashes"} with the workbook or with another entry.`),
      button("Show", () => closeSide().then(() => one(".clash")?.scrollIntoView()))),
  ]);
  const text = (elements) => [...elements].map((each) => each.textContent).join();
  if (text(banners) !== text(one("#banners").children)) fill(one("#banners"), banners);
  one("#stage").classList.toggle("previewing", Boolean(preview));
}
