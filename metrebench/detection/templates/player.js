"use strict";
// Times are seconds in the user's file. The audio element's own clock starts at piece.start.
const byId = (id) => document.getElementById(id);
const piece = JSON.parse(byId("piece").textContent);
const [audio, detail, overview] = ["audio", "detail", "overview"].map(byId);
const sectionButtons = [...byId("sections").querySelectorAll("button")];
const HUES = [208, 32, 140, 290, 0, 180, 60];
const HEAD = 0.3; // where the playhead stands across the detailed view
const EARLY = 0.012; // a seek may land this far short of its beat
const LATE = 0.3; // while playing, "back" this soon after a line goes to the one before

function bytes(base64) {
  const text = atob(base64), values = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) values[i] = text.charCodeAt(i);
  return values;
}

// The index of the last of the sorted times that is not after `time`, or -1.
function lastUpTo(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

const peaks = bytes(piece.peaks);
const barLines = piece.times.filter((_, i) => piece.positions[i] === 1);
const sectionStarts = piece.sections.map((section) => section.start);
const metres = [...new Set(piece.sections.map((section) => section.metre))];
const hue = (section) => HUES[metres.indexOf(section.metre) % HUES.length];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const now = () => piece.start + audio.currentTime;
const clock = (time) => `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`;
let span = clamp(detail.clientWidth / 90, 5, 12); // seconds across the detailed view

// Sound

let context, clickGain;

// The left channel is the music and the right is the click. Both go to both ears.
function connect() {
  if (context) return context.resume();
  context = new AudioContext();
  const channels = new ChannelSplitterNode(context, { numberOfOutputs: 2 });
  clickGain = new GainNode(context, { gain: Number(clickIsOn()) });
  context.createMediaElementSource(audio).connect(channels);
  channels.connect(context.destination, 0);
  channels.connect(clickGain, 1).connect(context.destination);
}

const clickIsOn = () => byId("click").getAttribute("aria-pressed") === "true";

function toggleClick() {
  byId("click").setAttribute("aria-pressed", !clickIsOn());
  if (clickGain) clickGain.gain.value = Number(clickIsOn());
}

function togglePlay() {
  connect();
  if (audio.paused) audio.play().catch((error) => error.name === "AbortError" || fail());
  else audio.pause();
}

function fail() {
  byId("fault").textContent = "This browser cannot play the page's MP3 audio.";
  byId("fault").hidden = false;
}

function seek(time) {
  audio.currentTime = clamp(time, piece.start, piece.end) - piece.start;
  draw();
}

function step(times, direction) {
  if (direction > 0) return seek(times[lastUpTo(times, now() + EARLY) + 1] ?? piece.end);
  seek(times[lastUpTo(times, now() - (audio.paused ? EARLY : LATE))] ?? piece.start);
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

function drawSections({ pen, x, height, width }, named) {
  for (const section of piece.sections) {
    const left = x(section.start), wide = x(section.end) - left;
    if (left > width || left + wide < 0) continue;
    pen.fillStyle = `hsl(${hue(section)} 65% 55% / ${named ? 0.22 : 0.1})`;
    pen.fillRect(left, 0, Math.max(wide - 1, 1), height);
    pen.fillStyle = colour("ink");
    if (!named) pen.fillText(section.title, left + 5, height - 6, Math.max(wide - 10, 1));
    else if (wide > pen.measureText(section.metre).width + 8) pen.fillText(section.metre, left + 4, 13);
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

function drawBeats({ pen, x, height, from, to }) {
  const [ink, faint] = ["ink", "faint"].map(colour);
  let free = -Infinity; // where the last bar number ends
  for (let i = Math.max(lastUpTo(piece.times, from), 0); piece.times[i] <= to; i++) {
    const left = x(piece.times[i]), isLine = piece.positions[i] === 1;
    pen.fillStyle = isLine ? ink : faint;
    pen.globalAlpha = isLine ? 0.85 : 0.4;
    pen.fillRect(left - 0.5, isLine ? 0 : 22, isLine ? 1.5 : 1, isLine ? height - 22 : height - 44);
    if (isLine && left > free) {
      const number = String(lastUpTo(barLines, piece.times[i]) + 1);
      pen.fillText(number, left + 5, 15);
      free = left + pen.measureText(number).width + 10;
    }
  }
  pen.globalAlpha = 1;
}

function drawHead({ pen, x, height }, time) {
  pen.fillStyle = colour("head");
  pen.fillRect(x(time) - 1, 0, 2, height);
}

function show(id, text) {
  if (byId(id).textContent !== String(text)) byId(id).textContent = text;
}

let shownBeat;
function showBeat(beat) {
  if (beat === shownBeat) return;
  shownBeat = beat;
  const section = piece.sections[piece.owners[beat]], position = piece.positions[beat];
  show("metre", section?.metre ?? "–");
  show("tempo", section?.tempo ? Math.round(section.tempo) : "–");
  show("bar", section ? lastUpTo(barLines, piece.times[beat]) + 1 : "–");
  show("beat", position ?? "–");
  sectionButtons.forEach((button, i) => button.setAttribute("aria-current", i === piece.owners[beat]));
  const { count, grouping } = section ?? piece.sections[0];
  let sum = 0;
  const opens = grouping.map((group) => (sum += group));
  const lights = Array.from({ length: Math.max(count, position ?? 0) }, (_, i) => {
    const light = document.createElement("i");
    light.classList.toggle("opens", sum === count && opens.includes(i));
    light.classList.toggle("lit", i + 1 === position);
    return light;
  });
  byId("lights").replaceChildren(...lights);
}

function draw() {
  const time = now() - (audio.paused ? 0 : (context?.outputLatency ?? 0));
  const near = prepare(detail, time - HEAD * span, time + (1 - HEAD) * span);
  drawSections(near, false);
  drawWave(near, 24, near.height - 24, time);
  drawBeats(near);
  drawHead(near, time);
  const whole = prepare(overview, piece.start, piece.end);
  drawSections(whole, true);
  drawWave(whole, 17, whole.height - 3, time);
  drawHead(whole, time);

  const beat = lastUpTo(piece.times, time + EARLY);
  showBeat(time < piece.sections[piece.owners[beat]]?.end + LATE ? beat : -1);
  show("time", `${clock(now())} / ${clock(piece.end)}`);
  show("play", audio.paused ? "Play" : "Pause");
  overview.setAttribute("aria-valuenow", now().toFixed(1));
  overview.setAttribute("aria-valuetext", `${clock(now())}, bar ${byId("bar").textContent}`);
}

let frame;
function animate() {
  cancelAnimationFrame(frame);
  draw();
  if (!audio.paused) frame = requestAnimationFrame(animate);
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

// A press goes to that moment, and a drag pulls the music along.
let grip;
detail.onpointerdown = (event) => {
  detail.setPointerCapture(event.pointerId);
  if (event.button === 0) grip = { at: across(detail, event), time: now(), moved: false };
};
detail.onpointermove = (event) => {
  if (!grip) return;
  const pulled = across(detail, event) - grip.at;
  grip.moved ||= Math.abs(pulled) * detail.clientWidth > 4;
  if (grip.moved) seek(grip.time - pulled * span);
};
detail.onpointerup = detail.onpointercancel = (event) => {
  if (grip && !grip.moved && event.type === "pointerup") seek(grip.time + (grip.at - HEAD) * span);
  grip = undefined;
};

const buttons = {
  play: togglePlay,
  click: toggleClick,
  back: () => step(barLines, -1),
  forward: () => step(barLines, 1),
  in: () => zoom(2 / 3),
  out: () => zoom(3 / 2),
};
for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
sectionButtons.forEach((button, i) => {
  button.style.setProperty("--hue", hue(piece.sections[i]));
  button.onclick = () => seek(sectionStarts[i]);
});
// The mouse does not focus a button, so that Space still plays after one is pressed.
for (const button of document.querySelectorAll("button")) button.onmousedown = (event) => event.preventDefault();

const keys = {
  " ": togglePlay,
  c: toggleClick,
  arrowleft: (event) => step(event.shiftKey ? piece.times : barLines, -1),
  arrowright: (event) => step(event.shiftKey ? piece.times : barLines, 1),
  pageup: () => step(sectionStarts, -1),
  pagedown: () => step(sectionStarts, 1),
  home: () => seek(piece.start),
  end: () => seek(piece.end),
  "+": buttons.in,
  "=": buttons.in,
  "-": buttons.out,
};
document.onkeydown = (event) => {
  const action = keys[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === " " && event.target.tagName === "BUTTON") return;
  event.preventDefault();
  action(event);
};

audio.onplay = () => (connect(), animate()); // media keys start it too
audio.onpause = audio.onseeked = audio.onended = window.onresize = draw;
audio.onerror = fail;
matchMedia("(prefers-color-scheme: dark)").onchange = draw;
audio.src = URL.createObjectURL(new Blob([bytes(byId("sound").textContent)], { type: "audio/mpeg" }));
byId("sound").remove();
draw();
