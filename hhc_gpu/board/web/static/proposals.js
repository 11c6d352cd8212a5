// Changes that are looked at before they are accepted: a move, and what a search has found.

const JOB_POLL_MS = 100;
const LONGER_SECONDS = 15;
const askMove = latestOnly();
let lastJob = null; // The last job that this tab has started, with its request.
let pendingMove = null; // The request behind the move that is shown.

async function proposeMove(call, to, options) {
  if (state.job) return toast("Finish with the search first: stop it, accept it or discard it.");
  const request = { call, to, ...options };
  const proposal = await askMove("/api/v1/moves", { revision: state.board.revision, now: now(), ...request });
  if (!proposal) return;
  pendingMove = request;
  state.preview = proposal;
  state.chosen ??= { call };
  showMove();
  showBanners();
  one(`#panel .actions ${proposal.broken.length ? ".plain" : ".primary"}`).focus();
  await showStage();
  if (state.view === "caregivers" && state.preview === proposal) {
    const block = one("#rows .changed") && all("#rows .changed").find((each) => isMoved(callOf.get(each).call));
    if (block) {
      block.scrollIntoView({ block: "nearest", inline: "nearest" });
      light(focusAt(block));
    }
  }
}

const isMoved = ({ patient, visit, caregiver }) =>
  patient === pendingMove.call.patient && visit === pendingMove.call.visit && caregiver === pendingMove.to;

function showMove() {
  const { preview } = state;
  const { call, to, ...options } = pendingMove;
  const option = (label, name) => {
    const box = checkbox(label, name, Boolean(options[name]));
    box.addEventListener("change", async ({ target }) => {
      await proposeMove(call, to, { ...options, [name]: target.checked });
      one(`#panel [name=${name}]`)?.focus();
    });
    return box;
  };
  const title = to === null ? "Leave it uncovered?" : to === call.caregiver ? "Move it?" : `Give it to ${caregiverName(to)}?`;
  showPanel("move", title, closeSide,
    tag("p.facts", `${callName(call)}, ${dayName(call.day)}`),
    tag("div.options",
      state.outline.days.length > 1 && option("All its days", "all_days"),
      to !== null && option("Pin it there", "pin")),
    judgement(preview), callLists(preview),
    tag("div.actions", acceptButton(preview, "Move"), button("Cancel", closeSide)));
}

function judgement({ broken, mended, extra_cost: cost, components, notes }) {
  const lines = (rules) => bullets(rules.slice(0, 30).map((rule) => rule.message));
  const rules = broken.filter((rule) => rule.rule !== "unserved");
  const faults = present([
    rules.length > 0 && `breaks ${counted(rules.length, "rule")}`,
    rules.length < broken.length && "leaves calls uncovered",
  ]);
  return [
    broken.length
      ? tag("div.outcome.bad", { role: "alert" }, `✕ ${capital(faults.join(", and "))}`, lines(broken))
      : tag("p.outcome.good", { role: "status" }, "✓ Breaks no rule"),
    [...notes, ...present([
      components.total_tardiness > 0 && `Adds ${Math.ceil(components.total_tardiness)} min of lateness`,
      components.total_extra_time > 0 && `Adds ${Math.ceil(components.total_extra_time)} min past the end of shifts`,
    ])].map((note) => tag("p.outcome.warning", `! ${note}`)),
    mended.length > 0 && section("Puts right", mended.length, mended.length < 4, lines(mended)),
    tag("table.costs",
      Object.entries(components).map(([key, added]) =>
        tag("tr", tag("th", { scope: "row" }, state.outline.costs[key]), tag("td", signed(added)))),
      tag("tr.total", tag("th", { scope: "row" }, "Cost in all"), tag("td", signed(cost)))),
  ];
}

function callLists({ caregivers_to_ring: caregivers, patients_to_ring: patients }) {
  const list = (title, calls, nameOf) => calls.length > 0 && section(title, calls.length, calls.length <= 25,
    tag("ul.items", calls.slice(0, MOST_LISTED).map(([id, lines]) =>
      tag("li.ring", tag("b", tag("bdi", nameOf(id))), bullets(lines.map(capital))))));
  return [
    !caregivers.length && !patients.length && tag("p.muted", "No call changes, so nobody needs ringing."),
    list("Caregivers to ring", caregivers, caregiverName),
    list("Patients to ring", patients, patientName),
  ];
}

function acceptButton(proposal, label) {
  const confirmed = proposal.broken.length > 0;
  const accept = async ({ target }) => {
    target.disabled = true;
    const moved = !state.job && { ...pendingMove.call, caregiver: pendingMove.to };
    const toRing = state.job && proposal;
    try {
      await change({ kind: "accept", proposal: proposal.id, confirmed });
    } finally {
      target.disabled = false;
    }
    toast(`Saved: ${proposal.label}`);
    // The calls are made after the plan is accepted, so their list stays until it is closed.
    if (toRing) showPanel("ring", "Whom to ring", showOverview, tag("p.facts", proposal.label), callLists(toRing));
    if (moved && !state.chosen) elementOf(moved)?.focus();
  };
  return button(confirmed ? `${label} anyway` : label, accept, confirmed ? "danger" : "primary");
}

async function startJob(request) {
  const job = await api("jobs", { revision: state.board.revision, now: now(), ...request });
  const hadPreview = state.preview;
  lastJob = { id: job.id, request };
  state.preview = state.chosen = null;
  watchJob(job);
  if (hadPreview) showWeek();
}

async function watchJob(job) {
  if (state.job?.id === job.id) return;
  state.job = job;
  showHeader();
  showJob();
  while (state.job?.id === job.id && state.job.status === "running") {
    await new Promise((resume) => setTimeout(resume, JOB_POLL_MS));
    const latest = await api(`jobs/${job.id}`).catch(() => ({ ...job, status: "cancelled" }));
    if (state.job?.id !== job.id) return;
    state.job = latest;
    if (latest.status === "running") showProgress();
  }
  if (state.job?.id !== job.id) return;
  const { status, kind, proposals } = state.job;
  state.chosen = null;
  if (status === "cancelled" || (status === "done" && kind === "plan" && !proposals.length)) {
    state.job = null;
    await adopt(await api("board"));
    showHeader();
    return showSide();
  }
  await previewOffer(proposals[0]);
}

async function previewOffer(proposal) {
  state.preview = proposal ?? null;
  state.attention = proposal ? null : state.attention;
  if (state.job.kind === "quote") await loadOutline();
  showJob();
  if (!one("dialog").open) one("#panel").focus();
  if (!proposal) return;
  showTray();
  showHeader();
  rows.scrollTop = 0;
  await showStage();
  await loadAttention();
}

async function discardJob() {
  const { id } = state.job;
  await api(`jobs/${id}`, null, "DELETE").catch(() => null);
  state.job = state.preview = state.attention = null;
  state.board = await api("board");
  await showWeek();
}

function showJob() {
  const { id, kind, status, proposals, notes } = state.job;
  const { preview } = state;
  if (status === "running") {
    const stop = ({ target }) => {
      target.disabled = true;
      return api(`jobs/${id}/stop`, null, "POST");
    };
    showPanel("job", { plan: "Planning…", replan: "Replanning…", quote: "Looking for offers…" }[kind], null,
      tag("progress", { max: 1, "aria-label": "Progress" }), tag("p.muted", { id: "progress" }),
      tag("div.options", button("Stop, and keep the best", stop, "primary"), button("Cancel", discardJob)));
    return showProgress();
  }
  if (!preview) {
    const title = status === "failed" ? "The search failed" : "There is no offer";
    return showPanel("job", title, discardJob, notes.map((note) => tag("p.outcome.bad", `✕ ${note}`)),
      tag("div.actions", button("Close", discardJob)));
  }
  showPanel("job", kind === "quote" ? "Compare the offers" : "Preview", null,
    tag("p.facts", preview.label),
    kind === "quote" && tag("ol.items.offers", proposals.map(offerItem)),
    notes.map((note) => tag("p.outcome.warning", `! ${note}`)),
    kind === "plan" ? [judgement(preview), callLists(preview)] : jobDetails(preview),
    tag("div.actions", acceptButton(preview, "Accept"),
      kind === "replan" && lastJob?.id === id && !lastJob.request.seconds
        && button("Try longer", () => startJob({ ...lastJob.request, seconds: LONGER_SECONDS })),
      button("Discard", discardJob)));
}

// After an absence, whom to ring matters more than the cost.
function jobDetails(preview) {
  const parts = judgement(preview);
  const costs = parts.pop();
  return [parts, uncoveredList(state.attention?.uncovered ?? []), callLists(preview), costs];
}

function offerItem(offer, index) {
  const isNew = ([, lines]) => lines.every((line) => line.startsWith("new:"));
  const givers = offer.caregivers_to_ring.filter(([, lines]) => lines.some((line) => line.startsWith("new:")));
  const others = offer.patients_to_ring.filter((pair) => !isNew(pair)).length;
  const visits = offer.patients_to_ring.find(isNew)?.[1] ?? [];
  const isShown = offer.id === state.preview.id;
  return tag("li", button([
    tag("span.spread", tag("b", `${isShown ? "●" : "○"} Offer ${index + 1}`), tag("b", `Cost ${signed(offer.extra_cost)}`)),
    tag("p", present([
      counted(givers.length, "caregiver"),
      `${signed(offer.components.travel_time ?? 0)} min travel`,
      offer.components.total_tardiness > 0 && `${signed(offer.components.total_tardiness)} min late`,
      others ? `${counted(others, "other patient")} affected` : "moves nobody else",
    ]).join(" · ")),
    visits.slice(0, 2).map((line) => tag("small", capital(line.replace("new: ", "")))),
    visits.length > 2 && tag("small", `and ${visits.length - 2} more`),
  ], () => previewOffer(offer), "item", { "aria-current": isShown && "true" }));
}

function showProgress() {
  const { progress, kind } = state.job;
  if (!one("#progress")) return;
  if (progress) one("#panel progress").value = progress.fraction;
  const best = progress && `best cost ${Math.round(progress.objective).toLocaleString("en")}`;
  one("#progress").textContent = progress
    ? `${progress.seconds.toFixed(0)} s · ${best}${progress.valid ? "" : " · not every call fits yet"}`
    : kind === "quote" ? "Trying the caregivers' routes." : "Starting. The first search on a computer takes up to a minute to begin.";
}
