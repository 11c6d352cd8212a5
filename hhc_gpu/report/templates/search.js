// The search and the choice of day. Both hide what they leave out, printouts included.
"use strict";

const one = (selector, root = document) => root.querySelector(selector);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const people = JSON.parse(one("#people").textContent);
const search = one("#search");
const dayChoice = one("#day");

const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const words = (text) => text.split(/[\s,]+/).filter(Boolean);
const everyone = [...people.patients, ...people.caregivers];
for (const person of everyone) {
  person.text = fold([person.id, person.name, person.address].join(" "));
}

// An id typed in full finds its owner alone. Else each word must occur, and the closest reading
// that finds anyone wins: "patient 1" finds neither patient 10 nor who lives at number 1.
function whoMatches(query) {
  const terms = words(fold(query));
  const holds = (text, term) =>
    /\d$/.test(term) ? words(text).includes(term) : text.includes(term);
  const readings = [
    (person) => person.id === query,
    (person) => terms.every((term) => holds(fold([person.id, person.name].join(" ")), term))
      && terms.some((term) => /\d$/.test(term)),
    (person) => terms.every((term) => holds(person.text, term)),
    (person) => terms.every((term) => person.text.includes(term)),
  ];
  const reading = readings.find((test) => everyone.some(test)) ?? (() => false);
  const numbers = (list) => new Set(list.flatMap((person, i) => (reading(person) ? `${i}` : [])));
  return { patients: numbers(people.patients), caregivers: numbers(people.caregivers) };
}

const items = all("[data-c]").map((element) => ({
  element,
  patients: words(element.dataset.p),
  caregivers: words(element.dataset.c),
  day: element.dataset.day,
}));

function filter() {
  const query = search.value.trim();
  const found = query ? whoMatches(query) : null;
  const day = dayChoice?.value;
  for (const item of items) {
    const wanted = !found
      || item.patients.some((number) => found.patients.has(number))
      || item.caregivers.some((number) => found.caregivers.has(number));
    const otherDay = Boolean(day && item.day && item.day !== day);
    item.element.toggleAttribute("hidden", !wanted || otherDay);
  }
  for (const element of all("[data-patient]")) {
    element.classList.toggle("match", Boolean(found?.patients.has(element.dataset.patient)));
  }
  for (const group of all(".group")) {
    const shown = all("[data-c]:not([hidden])", group).length;
    const total = all("[data-c]", group).length;
    group.hidden = !shown && !group.matches(".card");
    const count = one(".count", group);
    if (count) count.textContent = shown === total ? total : `${shown} of ${total}`;
  }
  one("#no-rows").hidden = Boolean(one(".row:not([hidden])"));
  one("#found").value = found ? describeFound(found) : "";
  choosePaper();
}

function describeFound({ patients, caregivers }) {
  const parts = [];
  if (patients.size) parts.push(counted(patients.size, "patient"));
  if (caregivers.size) parts.push(counted(caregivers.size, "caregiver"));
  return parts.length ? `Found ${parts.join(" and ")}` : "Nobody matches";
}

function choosePaper() {
  const kind = one("#paper").value;
  for (const stack of all("[data-paper]")) stack.hidden = stack.dataset.paper !== kind;
  const count = all(`[data-paper="${kind}"] > :not([hidden])`).length;
  one("#print span").textContent = ` ${counted(count, kind)}`;
  one("#print").disabled = !count;
  one("#no-sheets").hidden = count > 0;
}
