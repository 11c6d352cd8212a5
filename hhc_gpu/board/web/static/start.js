// The header's buttons, the keys that work everywhere, and the first look at the board.

const POLL_MS = 1000;

const opens = { plan: openPlan, away: openAway, patient: openPatient, now: openNow, export: openExport, history: showHistory };
for (const [name, open] of Object.entries(opens)) on(`#open-${name}`, "click", () => state.outline && open());
on("#unplanned button", "click", openPlan);
on("#undo", "click", () => restore(state.board.step - 1));
on("#redo", "click", () => restore(state.board.step + 1));
for (const each of all("[data-view]")) each.addEventListener("click", () => setView(each.dataset.view));
on("#search", "input", () => (state.view === "patients" ? drawPatients() : people && applySearch()));

addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (one("dialog").open) return;
  if (key === "Escape" && drag) return endDrag();
  if (key === "Escape") {
    chosenRow = null;
    return closeSide();
  }
  if (target.matches("input:not([type=checkbox]), select")) return;
  const letter = (event.ctrlKey || event.metaKey) && key.toLowerCase();
  if (key === "/") one("#search").focus();
  else if (letter === "z" || letter === "y") one(letter === "z" && !event.shiftKey ? "#undo" : "#redo").click();
  else return;
  event.preventDefault();
});

addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof Refusal)) return;
  event.preventDefault();
  toast(event.reason.message, true);
});

async function poll() {
  try {
    await keepUp();
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

history.replaceState(null, "", "/"); // The cookie holds the token from here on.
setInterval(() => state.outline && now() !== null && (showHeader(), drawNow()), 60000);
poll();
