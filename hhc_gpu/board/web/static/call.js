// The side panel for one call: what it is, who could take it, and moving or pinning it.

const askCandidates = latestOnly();

async function chooseCall(planned) {
  if (state.job && state.preview) return toast("Accept or discard this preview first.");
  if (state.preview) return toast("Confirm or cancel this move first.");
  const { call } = planned;
  const open = state.attention?.uncovered.find((left) => callKey(left.call) === callKey(call));
  const block = all("#rows .call").find((each) => callKey(callOf.get(each).call) === callKey(call));
  const facts = call.caregiver
    ? block?.title.split("\n").slice(1) ?? [`${dayName(call.day)} ${clock(planned.start)}–${clock(planned.end)} · ${caregiverName(call.caregiver)}`, call.service]
    : [`${dayName(call.day)} ${open?.when ?? ""} · not covered`, open?.what, open?.reason];
  const takers = tag("div", { id: "takers", "aria-busy": "true" }, tag("p.muted", "Looking…"));
  const broken = brokenRules().filter((rule) => concerns(rule, call));
  const form = moveForm(planned);
  state.chosen = planned;
  showPanel("call", tag("bdi", callName(call)), closeSide,
    tag("div.facts", present(facts).map((line) => tag("p", line))),
    broken.map((rule) => tag("p.outcome.bad", `✕ ${rule.message}`)),
    tag("div.options",
      state.outline.days.length > 1 && checkbox("All its days", "all_days"),
      call.caregiver && button(planned.pinned ? "Unpin" : "Pin", () => setPin(planned)),
      call.caregiver && button("Leave uncovered", () => proposeMove(call, null, { all_days: allDays() }))),
    tag("h3", "Who could take this?"), takers, form);
  one("#panel").focus();
  lightChosen();
  const found = await askCandidates("/api/v1/candidates", { call, now: now() });
  if (found) showCandidates(takers, call, found);
}

const allDays = () => Boolean(one("#panel [name=all_days]")?.checked);

function showCandidates(takers, call, { able, others }) {
  takers.ariaBusy = false;
  fill(takers,
    !able.length && tag("p.outcome.warning", "! Nobody can take it without breaking a rule or being very late."),
    tag("ol.items", able.map((taker) => tag("li", button([
      tag("span.spread", tag("b", caregiverName(taker.caregiver)), tag("b", clock(taker.start))),
      tag("small", present([
        taker.knows_patient ? tag("span.knows", "✓ Knows the patient") : "New to the patient",
        ` · ${signed(taker.extra_travel)} min travel`,
        taker.extra_lateness > 0 && ` · ${signed(taker.extra_lateness)} min late`,
        !call.caregiver && taker.partners.length > 0 && ` · with ${taker.partners.map(caregiverName).join(", ")}`,
      ])),
    ], () => proposeMove(call, taker.caregiver, { all_days: allDays() }), "item")))),
    others.length > 0 && section("Why not the others", others.length, !able.length,
      tag("ul.items", others.map((other) => tag("li.entry",
        tag("span", tag("b", caregiverName(other.caregiver)), ` ${other.reason}`))))));
}

function moveForm({ call }) {
  const submit = (event) => {
    event.preventDefault();
    const { to, start } = event.target.elements;
    const minutes = start.value ? minutesOf(start.value) : null;
    // A call that is planned after midnight counts from the day before.
    const night = minutes !== null && state.chosen.start >= DAY && minutes < DAY / 2 ? DAY : 0;
    return proposeMove(call, to.value, { start: minutes === null ? null : minutes + night, all_days: allDays() });
  };
  return tag("form.actions", { onsubmit: submit, "aria-label": "Move it yourself" },
    field("Give it to", choice("to", state.outline.caregivers, call.caregiver)),
    field("At (optional)", tag("input", { type: "time", name: "start" })),
    tag("button.plain", "Check"));
}

async function setPin({ call, pinned }) {
  const board = await change({ kind: pinned ? "unpin" : "pin", call, all_days: allDays() });
  toast(labelOf(board));
  elementOf(call)?.focus();
}

async function closeSide() {
  const { chosen, preview } = state;
  if (state.job && !chosen) return;
  state.chosen = null;
  if (!state.job) state.preview = null;
  showSide();
  showBanners();
  if (preview && !state.job) await showStage();
  lightChosen();
  if (chosen) elementOf(chosen.call)?.focus();
}
