// The side panel when nothing is chosen: what needs attention. Also the history.

const MOST_LISTED = 200;
const askAttention = latestOnly();

async function loadAttention() {
  if (!state.board.planned) return showTray();
  const attention = await askAttention(ofPreview("/page/attention"));
  if (!attention) return;
  state.attention = attention;
  showDays();
  showTray();
  flagBrokenRules();
  const shows = one("#panel").dataset.shows;
  if (shows === "overview") showOverview();
  if (shows === "job" && state.preview) showJob();
  document.body.dataset.revision = state.board.revision;
}

function showOverview() {
  const { attention, board } = state;
  showPanel("overview", "This week", null,
    !board.planned && tag("p.muted", "What needs attention is listed here once there is a plan."),
    board.planned && !attention && tag("p.muted", "Checking the week…"),
    attention && [
      verdictLine(attention),
      tag("dl.figures", attention.headline.map(([label, value]) => tag("div", tag("dt", label), tag("dd", value)))),
      uncoveredList(attention.uncovered),
      attention.groups.map(noteGroup),
    ],
    board.entries.length > 0 && section("Entered on the board", board.entries.length,
      board.entries.length < 8 || board.entries.some((entry) => entry.clash),
      tag("ul.items", board.entries.map(entryItem))),
    board.warnings.length > 0 && section("Warnings on the workbook", board.warnings.length, !board.planned, bullets(board.warnings)),
    state.outline.estimate && tag("p.muted.small", state.outline.estimate));
}

function verdictLine({ broken, uncovered, very_late: veryLate }) {
  const missing = uncovered.filter((left) => !left.optional).length;
  const faults = present([
    missing > 0 && `${counted(missing, "call")} not covered`,
    broken.length > 0 && `${counted(broken.length, "rule")} broken`,
    veryLate,
  ]);
  if (faults.length) return tag("p.outcome.bad", `✕ ${capital(faults.join(", "))}`);
  return tag("p.outcome.good", `✓ Every ${uncovered.length ? "required " : ""}call is covered, and no rule is broken`);
}

function uncoveredList(uncovered) {
  return uncovered.length > 0 && section("Not covered", uncovered.length, true,
    tag("ul.items", uncovered.slice(0, MOST_LISTED).map((left) => tag("li",
      button([
        tag("b", callName(left.call)), ` ${dayName(left.call.day)} ${left.when}${left.optional ? ", optional" : ""}`,
        tag("small", left.reason || "Choose it to see who could take it"),
      ], async () => {
        await goTo(left.call.day);
        await chooseCall(left);
      }, "item")))));
}

function noteGroup({ title, count, notes }) {
  return section(title, count, title === "Broken rules" || count <= 3,
    tag("ul.items", notes.map((note) => tag("li",
      button([note.who && tag("b", note.who), " ", note.text], () => showNote(note), "item")))));
}

async function showNote(note) {
  one("#search").value = "";
  await goTo(Math.min(note.day ?? state.day, state.outline.days.length - 1));
  const block = all("#rows .call").find((each) => concerns(note, callOf.get(each).call));
  chosenRow = block?.closest(".row") ?? all("#rows .row").find((row) => caregiverOf(row) === note.caregiver);
  if (!chosenRow) return;
  reveal(block ?? chosenRow);
  light(focusAt(block ?? chosenRow));
}

function entryItem({ id, text, clash }) {
  return tag(clash ? "li.entry.clash" : "li.entry",
    tag("span", text, clash && tag("small", `! ${clash}`)),
    button("Remove", () => change({ kind: "remove", entry: id }), "plain", { "aria-label": `Remove: ${text}` }));
}

async function restore(step) {
  const [from, undone] = [state.board.step, labelOf(state.board)];
  if (!labelOf(state.board, step)) return;
  const board = await change({ kind: "restore", step });
  toast(step === from - 1 ? `Undone: ${undone}` : `Back at: ${labelOf(board)}`);
}

function showHistory() {
  const { history: steps, step } = state.board;
  const time = (text) => new Date(text).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const go = (number) => {
    one("dialog").close();
    return restore(number);
  };
  showForm("History", null, null,
    tag("p.muted", "Every change is stored at once. Choose a step to go back or forward to it."),
    tag("ul.items.history", steps.toReversed().map(({ number, label, time: when }) => tag("li",
      button([label, tag("small", time(when), number === step ? " · in force" : number > step && " · undone")],
        () => go(number), "item", { "aria-current": number === step && "step" })))));
}
