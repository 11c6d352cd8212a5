// The search and the choice of day. Both hide what they leave out, printouts included.

meet(JSON.parse(one("#people").textContent));
const search = one("#search");
const dayChoice = one("#day");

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
