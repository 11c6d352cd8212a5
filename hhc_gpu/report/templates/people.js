// Finding people, for the report and the board. Elements name them by their place in `people`.
"use strict";

const one = (selector, root = document) => root.querySelector(selector);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
const words = (text) => text.split(/[\s,]+/).filter(Boolean);
let people;
let everyone;

function meet(given) {
  people = given;
  everyone = [...people.patients, ...people.caregivers];
  for (const person of everyone) {
    person.text = fold([person.id, person.name, person.address].join(" "));
  }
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
