"use strict";

const FIRST_ROWS = 25;
const MORE_ROWS = 250;
const collator = new Intl.Collator("en", { numeric: true });

function showSection() {
  const sections = [...document.querySelectorAll("main > section")];
  const chosen = sections.find((section) => `#${section.id}` === location.hash) ?? sections[0];
  for (const section of sections) section.hidden = section !== chosen;
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#${chosen.id}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
}

// Figures sort from the highest and text from A. Blank cells stay last either way.
function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const cell = (row) => row.cells[heading.cellIndex];
  const rows = [...body.rows];
  const numeric = rows.some((row) => "value" in cell(row).dataset);
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : numeric;
  const compare = (a, b) =>
    numeric ? a.dataset.value - b.dataset.value : collator.compare(a.textContent, b.textContent);
  const blank = (row) => cell(row).textContent === "";
  rows.sort((a, b) => blank(a) - blank(b) || (descending ? -1 : 1) * compare(cell(a), cell(b)));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  body.append(...rows);
}

// Each mistake is [track, detector, metre, answer, message].
function listMistakes(card) {
  const mistakes = JSON.parse(card.querySelector("script").textContent);
  const [search, more, body] = ["input", ".more", "tbody"].map((name) => card.querySelector(name));
  const menus = [...card.querySelectorAll("select")];
  const plain = (text) => text.normalize("NFC").toLowerCase();
  let limit = FIRST_ROWS;

  function draw() {
    const wanted = plain(search.value.trim());
    const found = mistakes.filter(
      (mistake) =>
        menus.every((menu, i) => !menu.value || menu.value === mistake[i + 1]) &&
        (!wanted || plain(`${mistake[0]}\n${mistake[4]}`).includes(wanted)),
    );
    body.replaceChildren();
    for (const mistake of found.slice(0, limit)) {
      const row = body.insertRow();
      for (const text of mistake) row.insertCell().textContent = text;
    }
    card.querySelector("output").textContent = `${found.length} of ${mistakes.length} mistakes`;
    more.hidden = found.length <= limit;
  }

  menus.forEach((menu, i) => {
    const values = [...new Set(mistakes.map((mistake) => mistake[i + 1]))].sort(collator.compare);
    for (const value of values) menu.add(new Option(value, value));
  });
  card.addEventListener("input", () => {
    limit = FIRST_ROWS;
    draw();
  });
  more.addEventListener("click", () => {
    limit += MORE_ROWS;
    draw();
  });
  draw();
}

for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
document.querySelectorAll(".mistakes").forEach(listMistakes);
addEventListener("hashchange", showSection);
showSection();
