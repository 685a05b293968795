"use strict";

const FIRST_ROWS = 25;
const MORE_ROWS = 250;
const collator = new Intl.Collator("en", { numeric: true });

// The address holds the section and the filters, as in #mistakes?dataset=gtzan, so Back restores both.
function address() {
  const [section, query] = location.hash.slice(1).split("?");
  return { section, filters: new URLSearchParams(query) };
}

function showSection() {
  const sections = [...document.querySelectorAll("main > section")];
  const chosen = sections.find((section) => section.id === address().section) ?? sections[0];
  for (const section of sections) section.hidden = section !== chosen;
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#${chosen.id}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
}

// Marks a heading as the one that its table is sorted by, and gives the direction: 1 is ascending.
// Figures sort from the highest at the first click, and text from A.
function chooseOrder(heading, numeric) {
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : numeric;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  return descending ? -1 : 1;
}

// The items in the order of their keys, which are text. Blank keys stay last in either direction.
function sorted(items, key, numeric, direction) {
  const compare = (a, b) => (numeric ? a - b : collator.compare(a, b));
  const filled = items.filter(key).sort((a, b) => direction * compare(key(a), key(b)));
  return [...filled, ...items.filter((item) => !key(item))];
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const cell = (row) => row.cells[heading.cellIndex];
  const rows = [...body.rows];
  const numeric = rows.some((row) => "value" in cell(row).dataset);
  const key = (row) => (numeric ? cell(row).dataset.value : cell(row).textContent);
  body.append(...sorted(rows, key, numeric, chooseOrder(heading, numeric)));
}

function element(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function addRow(body, [name, ...texts]) {
  const row = body.insertRow();
  row.append(element("th", { scope: "row", textContent: name }));
  for (const text of texts) row.insertCell().textContent = text;
  return row;
}

// The tracks come from html_page.py, where each answer is a list in this order.
function readTracks(script) {
  return JSON.parse(script.textContent).map((track) => ({
    ...track,
    answers: track.answers.map(([detector, seen, answer, text, wrong, beatF, downbeatF, bars]) => {
      const label = seen ? `${detector} †` : detector;
      return { detector, label, answer, text, wrong: wrong ? wrong.split("; ") : [], beatF, downbeatF, bars };
    }),
  }));
}

// One track: the reference's bar lines and each detector's, one above the other, and how to hear them.
function showTrack(dialog, track) {
  const find = (selector) => dialog.querySelector(selector);
  find("h3").textContent = `${track.id} in ${track.dataset}`;
  find(".path").textContent = track.path;
  find("pre").textContent = track.command;
  find(".player a").setAttribute("href", track.player);
  find(".player").hidden = !track.player;
  find(".command").hidden = Boolean(track.player);
  const rows = [{ label: "reference", text: track.reference, wrong: [], bars: track.bars }];
  rows.push(...[...track.answers].sort((a, b) => !a.bars - !b.bars));
  const times = rows.map((row) => (row.bars ? row.bars.split(" ").map(Number) : []));
  const end = Math.ceil(Math.max(0, ...times.map((each) => each.at(-1) ?? 0)) + 0.5);
  find(".span").textContent = times.flat().length ? `bar lines, from 0 to ${end} s` : "no bar lines";
  find("tbody").replaceChildren();
  rows.forEach((row, i) => {
    const cell = addRow(find("tbody"), [row.label, row.text, row.wrong.join(", ")]).insertCell();
    if (!times[i].length) return;
    const strip = cell.appendChild(element("div", { className: "bars" }));
    for (const time of times[i]) strip.appendChild(element("i")).style.left = `${(100 * time) / end}%`;
  });
  dialog.showModal();
}

function listMistakes(section) {
  const [form, more, body, dialog] = [".filters", ".more", ".card tbody", "dialog"].map((selector) =>
    section.querySelector(selector),
  );
  const plain = (text) => text.normalize("NFC").toLowerCase();
  let mistakes = readTracks(section.querySelector("script")).flatMap((track) =>
    track.answers
      .filter((each) => each.wrong.length)
      .map((each) => ({
        ...each,
        track,
        texts: [track.id, track.dataset, each.label, track.reference, each.text, each.beatF, each.downbeatF, each.wrong.join(", ")],
        words: plain([track.id, track.path, each.text].join("\n")),
        facets: {
          dataset: [track.dataset],
          detector: [each.detector],
          question: each.wrong,
          metre: [track.metre],
          answer: [each.answer],
        },
      })),
  );
  const menus = [...form.querySelectorAll("select")];
  const controls = [form.elements.search, ...menus];
  let limit = FIRST_ROWS;

  function draw() {
    const wanted = plain(form.elements.search.value.trim());
    const found = mistakes.filter(
      ({ facets, words }) =>
        menus.every((menu) => !menu.value || facets[menu.name].includes(menu.value)) && words.includes(wanted),
    );
    body.replaceChildren();
    for (const { track, texts } of found.slice(0, limit)) {
      const row = addRow(body, ["", ...texts.slice(1)]);
      const link = element("button", { type: "button", className: "link", textContent: track.id });
      link.addEventListener("click", () => showTrack(dialog, track));
      row.cells[0].append(link);
      if (track.player) row.cells[0].append(" · ", element("a", { href: track.player, textContent: "play" }));
      row.cells[0].append(element("small", { textContent: track.path }));
    }
    form.querySelector("output").textContent = `${found.length} of ${mistakes.length} wrong answers`;
    more.hidden = found.length <= limit;
  }

  function readAddress() {
    const { filters } = address();
    for (const control of controls) control.value = filters.get(control.name) ?? "";
    for (const menu of menus) menu.selectedIndex = Math.max(menu.selectedIndex, 0);
    limit = FIRST_ROWS;
    dialog.close();
    draw();
  }

  for (const menu of menus) {
    const values = new Set(mistakes.flatMap(({ facets }) => facets[menu.name]).filter(Boolean));
    for (const value of [...values].sort(collator.compare)) menu.add(new Option(value, value));
  }
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", () => {
    const filters = new URLSearchParams(controls.filter((c) => c.value).map((c) => [c.name, c.value]));
    history.replaceState(null, "", `#mistakes?${filters}`);
    limit = FIRST_ROWS;
    draw();
  });
  more.addEventListener("click", () => {
    const firstNew = limit;
    limit += MORE_ROWS;
    draw();
    body.rows[firstNew].querySelector("button").focus();
  });
  for (const heading of body.closest("table").tHead.rows[0].cells) {
    heading.querySelector("button").addEventListener("click", () => {
      const numeric = heading.textContent.endsWith(" F");
      const key = ({ texts }) => texts[heading.cellIndex];
      mistakes = sorted(mistakes, key, numeric, chooseOrder(heading, numeric));
      draw();
    });
  }
  addEventListener("hashchange", readAddress);
  addEventListener("pageshow", readAddress);
  readAddress();
}

for (const button of document.querySelectorAll("section:not(#mistakes) thead button")) {
  button.addEventListener("click", () => sortBy(button.parentElement));
}
document.querySelectorAll("#mistakes").forEach(listMistakes);
addEventListener("hashchange", showSection);
showSection();
