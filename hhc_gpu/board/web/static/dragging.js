// Dragging a call to another row or time. Straight up or down, the board chooses the time.

const DRAG_PIXELS = 5;
const SIDEWAYS_PIXELS = 14; // A drag to another row keeps within this if no time is meant.
const SNAP_MINUTES = 5;
const EDGE_PIXELS = 40;
let drag = null;

function dropAt(x, y) {
  const row = document.elementFromPoint(x, y)?.closest("#rows .row");
  if (!row || !caregiverOf(row)) return null;
  const { call, start } = drag.planned;
  const isOwnRow = caregiverOf(row) === call.caregiver;
  const across = x - drag.x + rows.scrollLeft - drag.scrolled;
  if (!call.caregiver || (!isOwnRow && Math.abs(across) < SIDEWAYS_PIXELS)) return { row, start: null };
  const minutes = across * 60 / one(".hours span").getBoundingClientRect().width;
  const snapped = Math.max(Math.round((start + minutes) / SNAP_MINUTES) * SNAP_MINUTES, 0);
  return isOwnRow && Math.abs(minutes) < SNAP_MINUTES / 2 ? null : { row, start: snapped };
}

function followPointer() {
  if (!drag?.ghost) return;
  const { ghost, planned, at: [x, y] } = drag;
  const view = rows.getBoundingClientRect();
  if (y > view.bottom - EDGE_PIXELS) rows.scrollTop += 8;
  else if (y > view.top && y < view.top + EDGE_PIXELS) rows.scrollTop -= 8;
  const drop = dropAt(x, y);
  if (one(".target") !== drop?.row) {
    one(".target")?.classList.remove("target");
    drop?.row.classList.add("target");
  }
  const when = drop && (drop.start === null ? "when it fits" : `at ${clock(drop.start)}`);
  fill(ghost, tag("b", callName(planned.call)), drop && ` → ${caregiverName(caregiverOf(drop.row))} ${when}`);
  ghost.style.translate = `${x + 12}px ${y + 12}px`;
  requestAnimationFrame(followPointer);
}

function endDrag() {
  drag?.ghost?.remove();
  drag?.source.classList.remove("lifted");
  one(".target")?.classList.remove("target");
  drag = null;
}

on("#stage", "pointerdown", ({ target, button: pressed, clientX: x, clientY: y }) => {
  const source = target.closest("#rows .call, #tray .call");
  if (!source || pressed !== 0 || state.preview) return;
  drag = { source, planned: callOf.get(source), x, y, scrolled: rows.scrollLeft };
});
addEventListener("pointermove", ({ clientX: x, clientY: y }) => {
  if (!drag) return;
  drag.at = [x, y];
  if (drag.ghost || Math.hypot(x - drag.x, y - drag.y) < DRAG_PIXELS) return;
  drag.ghost = document.body.appendChild(tag("div.ghost"));
  drag.source.classList.add("lifted");
  followPointer();
});
addEventListener("pointerup", ({ clientX: x, clientY: y }) => {
  const drop = drag?.ghost && dropAt(x, y);
  const planned = drag?.planned;
  endDrag();
  if (drop) proposeMove(planned.call, caregiverOf(drop.row), { start: drop.start });
});
addEventListener("pointercancel", endDrag);
