"use strict";
// The page is complete without this script. It only ever copies nodes and text, and parses no HTML.

const inspector = document.getElementById("inspector");
const allSteps = document.querySelector("#all-steps table");

// Shows the hook steps that the thread took for an event.
function select(event) {
  document.querySelector(".event.selected")?.classList.remove("selected");
  event.classList.add("selected");
  const { lane, from, to } = event.dataset;
  const rows = Array.from(allSteps?.tBodies[0].rows ?? [])
    .slice(from - 1, to)
    .filter((row) => row.dataset.lane === lane);
  const table = inspector.querySelector("table");
  table.replaceChildren();
  if (rows.length > 0) {
    table.append(allSteps.tHead.cloneNode(true));
    table.createTBody().append(...rows.map((row) => row.cloneNode(true)));
  }
  inspector.querySelector("h2").textContent = event.querySelector("title").textContent;
  inspector.hidden = false;
}

for (const event of document.querySelectorAll(".event")) {
  event.addEventListener("click", () => select(event));
  event.addEventListener("keydown", (press) => {
    if (press.key !== "Enter" && press.key !== " ") return;
    press.preventDefault();
    select(event);
  });
}

// An arrow and its sentence light up together.
for (const part of document.querySelectorAll("[data-edge]")) {
  const light = (on) => {
    for (const twin of document.querySelectorAll(`[data-edge="${part.dataset.edge}"]`)) {
      twin.classList.toggle("lit", on);
    }
  };
  part.addEventListener("mouseenter", () => light(true));
  part.addEventListener("mouseleave", () => light(false));
}

// A wide diagram opens where the evidence starts.
const diagram = document.querySelector(".diagram");
const clue = document.querySelector(".event.cited, .event.needed");
if (clue) {
  const offset = clue.getBoundingClientRect().left - diagram.getBoundingClientRect().left;
  if (offset > diagram.clientWidth / 2) diagram.scrollLeft = offset - diagram.clientWidth / 4;
}
