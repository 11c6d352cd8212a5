// Highlighting between the timeline and the map, and zoom, for the report and the board.
// A focus is {row, block, patient}, any of which may be missing.

const rows = one("#rows");
const map = one("#map");
const wholeMap = map.getAttribute("viewBox");
const CROWDED = 15; // Routes on one day's map, above which they are drawn thinner.
const CLOSEST = 200; // The least of the map's 1000 units that a chosen route is framed in.
let zoom = 1;

const routeOf = (row) => one(`.route[data-row="${row.dataset.row}"]`);
const dayOf = (element) => element.closest(".day");

function focusAt(target) {
  const key = target.closest("[data-row]")?.dataset.row;
  const patient = target.closest("[data-patient]")?.dataset.patient;
  const row = key && one(`.row[data-row="${key}"]`);
  return row || patient ? { row, patient, block: target.closest(".track [title]") } : null;
}

// The map shows one day: that of the focus, or else the one at the top of the timeline.
function showMapDay(focus) {
  const top = rows.getBoundingClientRect().top + 40;
  const day = focus?.row
    ? dayOf(focus.row)
    : all(".day:not([hidden])").find((each) => each.getBoundingClientRect().bottom > top);
  for (const layer of all(".layer")) {
    layer.toggleAttribute("hidden", layer.dataset.number !== day?.dataset.number);
  }
  map.classList.toggle("crowded", all(".layer:not([hidden]) :not([hidden]).route").length > CROWDED);
  one("#map-day").textContent = day?.dataset.label ?? "";
}

function highlight(focus) {
  for (const element of all(".lit")) element.classList.remove("lit");
  for (const element of all(".track .window")) element.remove();
  const places = focus?.patient ? all(`[data-patient="${focus.patient}"]`) : [];
  const visits = places.filter((element) => element.matches(".visit"));
  const sameDay = visits.filter((visit) => !focus.row || dayOf(visit) === dayOf(focus.row));
  const litRows = [focus?.row, ...sameDay.map((visit) => visit.closest(".row"))].filter(Boolean);
  for (const element of [...places, ...litRows, ...litRows.map(routeOf)]) {
    element?.classList.add("lit");
  }
  for (const row of litRows) {
    routeOf(row)?.classList.toggle("partner", Boolean(focus.row) && row !== focus.row);
  }
  visits.forEach(drawWindows);
  map.classList.toggle("focused", Boolean(focus));
  showMapDay(focus);
  numberStops(focus?.row);
}

function drawWindows(visit) {
  for (const [left, width] of JSON.parse(visit.dataset.windows)) {
    const bracket = document.createElement("i");
    bracket.className = "window";
    Object.assign(bracket.style, { left: `${left}%`, width: `${width}%` });
    visit.parentElement.append(bracket);
  }
}

function numberStops(row) {
  const pixel = 1 / map.getScreenCTM().a;
  const labels = new Map(); // Stops that would cover each other share a label.
  for (const [index, visit] of (row ? all(".visit", row) : []).entries()) {
    const at = people.patients[visit.dataset.patient].at;
    if (!at) continue;
    const near = [...labels.keys()].find(([x, y]) => Math.hypot(x - at[0], y - at[1]) < 15 * pixel);
    labels.set(near ?? at, [...(labels.get(near) ?? []), index + 1]);
  }
  const shape = (name, attributes) => {
    const element = document.createElementNS(map.namespaceURI, name);
    for (const pair of Object.entries(attributes)) element.setAttribute(...pair);
    return element;
  };
  one("#order").replaceChildren(...[...labels].map(([at, numbers]) => {
    const label = shape("g", { transform: `translate(${at}) scale(${pixel})` });
    const text = shape("text", { "font-size": 11 });
    text.textContent = numbers.join(",");
    const width = Math.max(18, 7 * text.textContent.length + 4);
    label.append(shape("rect", { x: -width / 2, y: -9, width, height: 18, rx: 9 }), text);
    return label;
  }));
}

function frame(focus) {
  showMapDay(focus);
  const box = focus?.row && routeOf(focus.row)?.getBBox();
  if (!box) return map.setAttribute("viewBox", wholeMap);
  const side = Math.max(box.width, box.height, CLOSEST) * 1.25;
  const corner = [box.x + (box.width - side) / 2, box.y + (box.height - side) / 2];
  map.setAttribute("viewBox", [...corner, side, side].join(" "));
}

function describe({ row, block, patient }) {
  if (block) return block.title;
  if (!row) return one(`.dot[data-patient="${patient}"]`).textContent;
  const stops = all(".visit", row).map(
    (visit, i) => `${i + 1}. ${one("span", visit).textContent} ${one(".long", visit).textContent}`,
  );
  const heading = [one(".who", row).title, dayOf(row).dataset.label].filter(Boolean).join(", ");
  return [heading, ...(stops.length ? stops : ["No visits"])].join("\n");
}

// Scrolls the timeline alone, so that the map stays under the pointer.
function reveal(element) {
  const [box, view] = [element, rows].map((each) => each.getBoundingClientRect());
  const sideways = element.matches(".visit") ? box.left - view.left - view.width / 2 : 0;
  rows.scrollBy(sideways, box.top - view.top - view.height / 3);
}

function setZoom(factor) {
  const names = one(".day:not([hidden]) h3")?.offsetWidth ?? 0;
  const half = (rows.clientWidth - names) / 2;
  const middle = rows.scrollLeft + half;
  zoom *= factor;
  rows.style.setProperty("--zoom", zoom);
  rows.scrollLeft = middle * factor - half;
  one("#zoom-out").disabled = zoom <= 1;
  one("#zoom-in").disabled = zoom >= 8;
}
