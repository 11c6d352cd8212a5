// Choosing in the report's timeline and map, and the day sheet's dialog.

const reader = one("#reader");
let chosen = null;

function sheetOf(focus) {
  const source = focus.block?.dataset.sheet ? focus.block : focus.row && one(".who", focus.row);
  return source && document.getElementById(`s${source.dataset.sheet}`);
}

function choose(focus) {
  chosen = focus;
  frame(focus);
  highlight(focus);
  one("#details").hidden = !focus;
  one("#hint").hidden = Boolean(focus);
  if (!focus) return;
  one("#details p").textContent = describe(focus);
  one("#open-sheet").hidden = !sheetOf(focus);
}

function refilter() {
  filter();
  choose(null);
  rows.scrollTop = 0;
  const first = one(".row:not([hidden]) .match");
  if (first) reveal(first);
}

function jumpTo(visit) {
  if (visit.closest("[hidden]")) {
    search.value = "";
    if (dayChoice) dayChoice.value = "";
    filter();
  }
  one("#timeline").scrollIntoView();
  reveal(visit);
  visit.focus({ preventScroll: true });
  choose(focusAt(visit));
}

const on = (selector, event, action) => one(selector)?.addEventListener(event, action);
on("#search", "input", refilter);
on("#day", "change", refilter);
on("#rows", "scroll", () => one(".lit") || showMapDay(null));
on("#rows", "click", ({ target }) => choose(focusAt(target)));
on("#map", "click", ({ target }) => {
  let focus = focusAt(target);
  if (focus?.patient) {
    const day = one(".layer:not([hidden])")?.dataset.number;
    const visits = all(`.row:not([hidden]) .visit[data-patient="${focus.patient}"]`);
    const visit = visits.find((each) => dayOf(each).dataset.number === day) ?? visits[0];
    if (visit) focus = focusAt(visit);
  }
  if (focus?.row) reveal(focus.block ?? focus.row);
  choose(focus);
});
for (const area of ["#rows", "#map"]) {
  on(area, "mouseover", ({ target }) => chosen || highlight(focusAt(target)));
  on(area, "mouseleave", () => chosen || highlight(null));
}
on("main", "click", (event) => {
  const link = event.target.closest(".jump");
  const name = event.target.closest(".find");
  if (link) {
    event.preventDefault();
    jumpTo(one(link.hash));
  } else if (name) {
    search.value = name.dataset.find;
    refilter();
    one("#timeline").scrollIntoView();
  }
});
on("#zoom-in", "click", () => setZoom(2));
on("#zoom-out", "click", () => setZoom(1 / 2));
on("#clear", "click", () => choose(null));
on("body", "keydown", ({ key }) => key === "Escape" && !reader.open && choose(null));
on("#open-sheet", "click", () => {
  const sheet = sheetOf(chosen).cloneNode(true);
  sheet.removeAttribute("id");
  sheet.hidden = false;
  one("div", reader).replaceChildren(sheet);
  reader.showModal();
});
on("#paper", "change", choosePaper);
on("#print", "click", () => print());
on("#print-one", "click", () => print());

refilter(); // A browser may have restored the fields after a reload.
// On a narrow screen, the first visits may lie out of sight.
const earliest = Math.min(...all(".visit", one(".day")).map((visit) => visit.offsetLeft));
if (Number.isFinite(earliest)) rows.scrollLeft = earliest - 40;
document.body.classList.add("ready");
