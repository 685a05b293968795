// The page: it draws the waveform and the rows of beats, and handles the controls for listening.
// Times are seconds in the user's file.

const byId = (id) => document.getElementById(id);
const piece = JSON.parse(byId("piece").textContent);
const [detail, overview] = ["detail", "overview"].map(byId);
const HUES = [208, 32, 140, 290, 0, 180, 60];
const HEAD = 0.3; // where the playhead stands across the detailed view
const EARLY = 0.001; // a beat this soon after the playhead counts as reached
const LATE = 0.3; // while playing, "back" this soon after a line goes to the one before
const SPEEDS = [1, 0.75, 0.5];
const LANE = piece.rows.length > 6 ? 30 : 40; // pixels for each row of a comparison, and for the handles of an editable row

// A row of beats, with what is needed to draw it.
function laidOut(beats) {
  return { beats, barLines: timesOf(beats.filter(isLine)), times: timesOf(beats), spans: spansOf(beats) };
}

const rows = piece.rows.map((each) => laidOut(fromRow(each)));
let chosen = Math.max(rows.findIndex((each) => each.beats.length), 0);
const row = () => rows[chosen];
const lanes = piece.editable ? 1 : rows.length;
const peaks = bytes(piece.peaks);
const metres = [];
let span = clamp(detail.clientWidth / 90, 5, 12); // seconds across the detailed view

function hue({ metre }) {
  if (!metres.includes(metre)) metres.push(metre);
  return HUES[metres.indexOf(metre) % HUES.length];
}

function clock(time) {
  const tenths = Math.round(time * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

const percent = (probability) => `${Math.min(Math.round(100 * probability), 99)}%`;
const tempoText = (tempo, steady) => String(steady ? Number(tempo.toFixed(3)) : Math.round(tempo));

function title({ section: { metre, grouping, steady }, tempo }) {
  const groups = grouping.length ? ` (${grouping.join("+")})` : "";
  return `${metre}${groups}${tempo ? `, ${tempoText(tempo, steady)} bpm${steady ? " steady" : ""}` : ""}`;
}

function confidence({ sure, barsSure, edited, odd }) {
  const parts = [sure !== null && `signature ${percent(sure)} sure`, barsSure !== null && `bar lines ${percent(barsSure)} sure`];
  return odd ? "odd bar" : edited ? "edited" : parts.filter(Boolean).join(", ");
}

// Listening

const parts = [...document.querySelectorAll("script.sound")].map((part) => (part.remove(), part.textContent));
const playback = new Playback(piece, parts, animate, () => (byId("fault").hidden = false));
const now = () => playback.time;
const seek = (time) => playback.seek(time);
const clickIsOn = () => byId("click").getAttribute("aria-pressed") === "true";

function setClick(on) {
  byId("click").setAttribute("aria-pressed", on);
  playback.clickOn(on ? row().beats : []);
}

function step(times, direction) {
  if (direction > 0) return seek(times[lastUpTo(times, now() + EARLY) + 1] ?? piece.end);
  seek(times[lastUpTo(times, now() - (playback.playing ? LATE : EARLY))] ?? piece.start);
}

function choose(index) {
  chosen = clamp(index, 0, rows.length - 1);
  if (!piece.editable) document.querySelectorAll("#rows input")[chosen].checked = true;
  refresh();
}

// Drawing

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

// A cleared pen that works in CSS pixels, and the x of any time.
function prepare(canvas, from, to) {
  const ratio = window.devicePixelRatio, width = canvas.clientWidth, height = canvas.clientHeight;
  const size = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "600 12px system-ui, sans-serif";
  return { pen, width, height, from, to, x: (time) => ((time - from) / (to - from)) * width };
}

function drawSections({ pen, x, width }, height, inOverview) {
  for (const each of row().spans) {
    const left = x(each.start), wide = x(each.end) - left, { section } = each;
    if (left > width || left + wide < 0) continue;
    pen.fillStyle = `hsl(${hue(section)} 65% 55% / ${inOverview ? 0.22 : 0.1})`;
    pen.fillRect(left, 0, Math.max(wide - 1, 1), height);
    if (section.doubtful) {
      pen.fillStyle = colour("doubt");
      for (let at = Math.max(left, left % 8); at < Math.min(left + wide - 4, width); at += 8) pen.fillRect(at, height - 3, 5, 3);
    }
    const hasRoom = !inOverview && wide > pen.measureText(title(each)).width + 20;
    const text = (hasRoom ? title(each) : section.metre) + (section.doubtful ? " ?" : "");
    pen.fillStyle = colour("ink");
    if (!inOverview) pen.fillText(text, left + 5, height - 7, Math.max(wide - 10, 1));
    else if (wide > pen.measureText(text).width + 8) pen.fillText(text, left + 4, 13);
  }
}

// Each column covers a fixed stretch of time, so that the outline does not shimmer as it scrolls.
const outlines = new Map();
function outline(size) {
  if (!outlines.has(size)) {
    const columns = new Float32Array(Math.ceil(peaks.length / size));
    peaks.forEach((peak, i) => (columns[Math.floor(i / size)] += (peak / 255) ** 2 / size));
    const top = columns.reduce((a, b) => Math.max(a, b), 1e-9);
    if (outlines.size > 8) outlines.clear();
    outlines.set(size, columns.map((power) => Math.sqrt(power / top)));
  }
  return outlines.get(size);
}

function drawWave({ pen, x, width, from, to }, top, bottom, time) {
  const size = Math.ceil(((to - from) * piece.peakRate) / width), seconds = size / piece.peakRate;
  const columns = outline(size), middle = (top + bottom) / 2, wave = new Path2D();
  const first = Math.max(Math.floor((from - piece.start) / seconds) - 1, 0);
  const last = Math.min(Math.ceil((to - piece.start) / seconds), columns.length - 1);
  const point = (i, side) =>
    wave.lineTo(x(piece.start + (i + 0.5) * seconds), middle + side * (columns[i] * (middle - top) + 0.5));
  for (let i = first; i <= last; i++) point(i, -1);
  for (let i = last; i >= first; i--) point(i, 1);
  const paint = pen.createLinearGradient(x(time) - 0.5, 0, x(time) + 0.5, 0);
  paint.addColorStop(0, colour("played"));
  paint.addColorStop(1, colour("wave"));
  pen.fillStyle = paint;
  pen.fill(wave);
}

function eachVisibleBeat({ x, from, to }, { beats, times }, action) {
  for (let i = Math.max(lastUpTo(times, from), 0); times[i] <= to; i++) action(beats[i], x(times[i]), i);
}

function drawBeats(view, height) {
  const { pen } = view, [ink, faint] = ["ink", "faint"].map(colour);
  let free = -Infinity; // where the last bar number ends
  eachVisibleBeat(view, row(), (beat, left) => {
    const line = isLine(beat);
    pen.fillStyle = line ? ink : faint;
    pen.globalAlpha = line ? 0.85 : 0.4;
    pen.fillRect(left - 0.5, line ? 0 : 22, line ? 1.5 : 1, line ? height - 22 : height - 44);
    if (line && left > free) {
      const number = String(lastUpTo(row().barLines, beat.time) + 1);
      pen.fillText(number, left + 5, 15);
      free = left + pen.measureText(number).width + 10;
    }
  });
  pen.globalAlpha = 1;
}

// A numbered handle under each beat. The user's own downbeats are blue, and the beat to be edited has a ring.
function drawHandles(view, top, time) {
  const { pen } = view, target = nearest(row().times, time);
  const { tempo } = runAt(row().spans, target);
  const radius = clamp((view.width * 60) / (tempo ?? 120) / span / 2 - 2, 2, 11);
  const [ink, card, rule, head, played] = ["ink", "card", "rule", "head", "played"].map(colour);
  pen.textAlign = "center";
  eachVisibleBeat(view, row(), (beat, left, i) => {
    pen.beginPath();
    pen.arc(left, top + LANE / 2, radius, 0, 2 * Math.PI);
    pen.fillStyle = beat.pinned ? played : isLine(beat) ? ink : rule;
    pen.fill();
    [pen.strokeStyle, pen.lineWidth] = [head, 2.5];
    if (i === target) pen.stroke();
    pen.fillStyle = beat.position === 1 ? card : ink;
    if (radius > 6) pen.fillText(beat.position, left, top + LANE / 2 + 4);
  });
  pen.textAlign = "left";
}

// One lane for each row of a comparison, with tall marks for its bar lines and short ones for its other beats.
function drawLanes(view, top) {
  const { pen, width } = view, [ink, faint, played, rule] = ["ink", "faint", "played", "rule"].map(colour);
  rows.forEach((each, i) => {
    const y = top + i * LANE;
    pen.fillStyle = played;
    pen.globalAlpha = i === chosen ? 0.14 : 0;
    pen.fillRect(0, y, width, LANE);
    pen.globalAlpha = 1;
    pen.fillStyle = rule;
    pen.fillRect(0, y, width, 1);
    eachVisibleBeat(view, each, ({ position }, left) => {
      const [wide, tall] = position === 1 ? [3, LANE - 17] : [1, 9];
      pen.fillStyle = position !== 1 ? faint : i === chosen ? played : ink;
      pen.fillRect(left - wide / 2, y + LANE - tall, wide, tall);
    });
    pen.fillStyle = i === chosen ? played : faint;
    pen.fillText(piece.rows[i].name + (each.beats.length ? "" : ": no beats"), 5, y + 13);
  });
}

function drawHead({ pen, x, height }, time) {
  pen.fillStyle = colour("head");
  pen.fillRect(x(time) - 1, 0, 2, height);
}

function show(id, text) {
  if (byId(id).textContent !== String(text)) byId(id).textContent = text;
}

function element(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text }, className && { className });
}

let shownBeat;
function showBeat(index) {
  if (index === shownBeat) return;
  shownBeat = index;
  const { beats, spans, barLines } = row(), beat = beats[index];
  const own = beat && runAt(spans, index), section = beat?.section;
  const around = own && beats.slice(Math.max(index - 2, own.first), Math.min(index + 4, own.stop));
  const tempo = own && ((!section.steady && tempoOf(around)) || own.tempo);
  show("metre", section?.metre ?? "–");
  show("tempo", tempo ? tempoText(tempo, section.steady) : "–");
  show("bar", beat?.position ? lastUpTo(barLines, beat.time) + 1 : "–");
  show("beat", beat?.position || "–");
  const isHeld = piece.editable && beat && isLengthened(beats, runAt(barsOf(beats), index));
  const remarks = [section && confidence(section), isHeld && "a tempo map adds beats to this held bar"];
  show("sure", (section?.doubtful ? "Doubtful: " : "") + remarks.filter(Boolean).join("; "));
  byId("sure").classList.toggle("doubt", Boolean(section?.doubtful));
  byId("sections").querySelectorAll("button").forEach((button, i) => button.setAttribute("aria-current", spans[i] === own));
  const { count, grouping } = section ?? spans[0]?.section ?? { count: 0, grouping: [] };
  let total = 0;
  const opens = grouping.map((group) => (total += group));
  const lights = Array.from({ length: Math.max(count, beat?.position ?? 0) }, (_, i) => {
    const light = document.createElement("i");
    light.classList.toggle("opens", total === count && opens.includes(i));
    light.classList.toggle("lit", i + 1 === beat?.position);
    return light;
  });
  byId("lights").replaceChildren(...lights);
}

function draw() {
  const time = playback.heardTime;
  const near = prepare(detail, time - HEAD * span, time + (1 - HEAD) * span), top = near.height - lanes * LANE;
  drawSections(near, top, false);
  drawWave(near, 24, top - 24, time);
  drawBeats(near, top);
  if (piece.editable) drawHandles(near, top, time);
  else drawLanes(near, top);
  drawHead({ ...near, height: piece.editable ? top : near.height }, time);
  const whole = prepare(overview, piece.start, piece.end);
  drawSections(whole, whole.height, true);
  drawWave(whole, 17, whole.height - 4, time);
  drawHead(whole, time);

  const beat = lastUpTo(row().times, time + EARLY);
  showBeat(time < runAt(row().spans, beat)?.end + LATE ? beat : -1);
  show("time", `${clock(now())} / ${clock(piece.end)}`);
  show("play", playback.playing ? "Pause" : "Play");
  overview.setAttribute("aria-valuenow", now().toFixed(1));
  overview.setAttribute("aria-valuetext", `${clock(now())}, bar ${byId("bar").textContent}`);
}

let frame;
function animate() {
  cancelAnimationFrame(frame);
  draw();
  if (playback.playing) frame = requestAnimationFrame(animate);
}

// Show and click the chosen row, after it or its beats have changed.
function refresh() {
  const items = row().spans.map((each) => {
    const item = element("li"), button = item.appendChild(element("button")), { section } = each;
    const remark = (section.doubtful ? "doubtful: " : "") + confidence(section);
    button.append(element("time", clock(each.start)), ` ${title(each)}`, element("small", remark, section.doubtful && "doubt"));
    button.style.setProperty("--hue", hue(section));
    button.onclick = () => seek(each.start);
    return item;
  });
  byId("sections").replaceChildren(...items);
  shownBeat = undefined;
  setClick(clickIsOn());
  draw();
}

// Controls

function zoom(factor) {
  span = clamp(span * factor, 1.5, 60);
  draw();
}

const across = (canvas, event) => (event.clientX - canvas.getBoundingClientRect().left) / canvas.clientWidth;

overview.onpointerdown = overview.onpointermove = (event) => {
  if (event.type === "pointerdown") overview.setPointerCapture(event.pointerId);
  if (event.buttons === 1) seek(piece.start + across(overview, event) * (piece.end - piece.start));
};

// On the waveform, a press goes to that moment and a drag pulls the music along. In a lane, a press chooses
// that row. The editor takes over drags that begin on a beat's handle, by setting `grabHandle`.
// A finger that moves as much up or down as sideways is scrolling the page, and changes nothing.
let grip, grabHandle = () => null;
detail.onpointerdown = (event) => {
  if (event.button !== 0 || !event.isPrimary) return;
  detail.setPointerCapture(event.pointerId);
  const at = across(detail, event), time = now(), pressed = time + (at - HEAD) * span;
  const lane = Math.floor((event.clientY - detail.getBoundingClientRect().bottom) / LANE) + lanes;
  grip = (lane >= 0 && grabHandle(pressed)) || {
    drag: (seconds) => seek(time - seconds),
    press: () => (lane >= 0 && !piece.editable ? choose(lane) : seek(pressed)),
  };
  Object.assign(grip, { x: event.clientX, y: event.clientY, pointer: event.pointerId });
};
const pulled = (event) => ((event.clientX - grip.x) / detail.clientWidth) * span;
detail.onpointermove = (event) => {
  if (grip?.pointer !== event.pointerId) return;
  const sideways = Math.abs(event.clientX - grip.x), upright = Math.abs(event.clientY - grip.y), isFinger = event.pointerType === "touch";
  if (isFinger && upright > (grip.moved ? LANE : 8) && upright > sideways / 2) return detail.onpointercancel(event);
  grip.moved ||= sideways > (isFinger ? 10 : 4) && !(isFinger && upright > sideways / 2);
  if (grip.moved) grip.drag(pulled(event));
};
detail.onpointerup = (event) => {
  if (grip?.pointer !== event.pointerId) return;
  if (grip.moved) grip.drop?.(pulled(event));
  else grip.press();
  grip = undefined;
};
detail.onpointercancel = (event) => {
  if (grip?.pointer !== event.pointerId) return;
  grip.cancel?.();
  grip = undefined;
};

const buttons = {
  play: () => (playback.playing ? playback.pause() : playback.play()),
  click: () => setClick(!clickIsOn()),
  speed: () => {
    playback.setSpeed(SPEEDS[(SPEEDS.indexOf(playback.speed) + 1) % SPEEDS.length]);
    show("speed", `Speed ${100 * playback.speed}%`);
  },
  back: () => step(row().barLines, -1),
  forward: () => step(row().barLines, 1),
  in: () => zoom(2 / 3),
  out: () => zoom(3 / 2),
};
document.onclick = (event) => buttons[event.target.closest("button")?.id]?.();
// The mouse does not focus a button, so that Space still plays after one is pressed.
document.onmousedown = (event) => {
  if (!event.target.closest("button")) return;
  event.preventDefault();
  document.activeElement.blur();
};
document.querySelectorAll("#rows input").forEach((input, i) => (input.onchange = () => choose(i)));

const keys = {
  " ": buttons.play,
  c: buttons.click,
  v: buttons.speed,
  arrowleft: (event) => step(event.shiftKey ? row().times : row().barLines, -1),
  arrowright: (event) => step(event.shiftKey ? row().times : row().barLines, 1),
  pageup: () => step(row().spans.map((each) => each.start), -1),
  pagedown: () => step(row().spans.map((each) => each.start), 1),
  home: () => seek(piece.start),
  end: () => seek(piece.end),
  "+": buttons.in,
  "=": buttons.in,
  "-": buttons.out,
  ...(rows.length > 1 && { arrowup: () => choose(chosen - 1), arrowdown: () => choose(chosen + 1) }),
};
document.onkeydown = (event) => {
  // Many keyboards need AltGr (which Windows reports as Ctrl and Alt) or Option to type a symbol such as [.
  const isSymbol = /^[^\w ]$/.test(event.key) && (event.altKey || event.getModifierState("AltGraph"));
  const action = keys[(event.metaKey || (event.ctrlKey && !isSymbol) ? "ctrl+" : "") + event.key.toLowerCase()];
  // A menu keeps only its up and down arrows, or it would take a shortcut for the first letter of a choice.
  if (event.target.matches("select") && event.key.length === 1 && !event.ctrlKey && !event.metaKey) event.preventDefault();
  if (!action || (event.altKey && !isSymbol) || event.target.matches("input[type=text]")) return;
  if (event.key === " " && event.target.matches("button, input[type=checkbox]")) return;
  event.preventDefault();
  action(event);
};

detail.style.setProperty("--lanes", `${lanes * LANE}px`);
window.onresize = matchMedia("(prefers-color-scheme: dark)").onchange = draw;
choose(chosen);
