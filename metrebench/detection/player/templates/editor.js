// The controls for correcting the beats: each applies an edit, which can be undone, is drafted, and can be saved.

const NUDGE = 0.01; // seconds by which a key or a button moves a beat
const HANDLE_REACH = 22; // pixels on either side of a handle within which it can be grabbed
const SHORTEST_TAP = 0.1; // seconds after a tap in which another is a bounce of the finger

const original = settled(fromRow(piece.rows[0]));
const guide = guideOf(timesOf(original), piece.onsets);
const drafts = new Drafts(piece.music);
const past = [], future = [];
const tapRuns = new WeakMap(); // for beats that were made by tapping: the taps, and the beats before them
let beats = original, downloaded = original, isDrafted = drafts.canKeep(), wasRestored = false;

const target = () => nearest(row().times, playback.heardTime);
const scope = () => byId("scope").value;
const range = () => rangeOf(beats, target(), scope());
const since = () => clock(beats[range().first].time);

function setBeats(next, message) {
  beats = next;
  if (beats !== original) isDrafted = drafts.keep(beats);
  else if (!wasRestored) drafts.discard();
  rows[chosen] = laidOut(withOddBars(beats));
  byId("undo").disabled = !past.length;
  byId("redo").disabled = !future.length;
  byId("save").classList.toggle("primary", beats !== downloaded);
  byId("answer").hidden = beats !== original; // it describes the beats as they were
  byId("corrected").hidden = beats === original;
  byId("no-drafts").hidden = isDrafted;
  show("status", message + (beats === downloaded ? "" : " Not saved yet."));
  refresh();
}

// Make the result of an edit the current beats. Returns whether it changed them.
function apply(rough, message, click = true) {
  const next = rough === beats ? beats : finished(rough, piece.start, piece.end);
  const fault = next === beats ? "That would change nothing." : next.length < 2 || !next.some(isLine) ? "That would leave no bar." : "";
  if (fault) show("status", fault);
  else {
    past.push(beats);
    future.length = 0;
    setBeats(next, message);
    setClick(click);
  }
  return !fault;
}

function travel(from, to, message) {
  if (!from.length) return;
  to.push(beats);
  setBeats(from.pop(), message);
}

function move(index, time) {
  const moved = moveBeat(beats, index, clamp(time, piece.start, piece.end));
  apply(moved, `Moved the beat to ${moved[index].time.toFixed(3)} s.`);
  return beats[index].time;
}

function moveTarget(time) {
  const arrived = move(target(), time);
  if (!playback.playing) seek(arrived);
}

function applySignature() {
  const metre = parseSignature(byId("signature").value);
  if (!metre) return show("status", "Type a signature such as 3/4, 6/8 or 2+2+3/8.");
  const keep = byId("keep").checked, changed = setSignature(beats, range(), metre, keep || scope() === "bar", keep ? undefined : guide);
  apply(changed, `${metre.metre} from ${since()}, with ${metre.count} beats to the bar.`);
  byId("signature").blur();
}

// A tap at the moment of `event`. The click is switched off, since the old beats would put the user off.
function tap(isLine, event) {
  if (event.repeat) return;
  const delay = playback.playing ? ((performance.now() - event.timeStamp) / 1000) * playback.speed : 0;
  const made = { time: snapped(guide, playback.heardTime - delay, SNAP * Math.sqrt(playback.speed)), isLine };
  let { before, taps } = tapRuns.get(beats) ?? {};
  if (taps && Math.abs(made.time - taps.at(-1).time) < SHORTEST_TAP) return;
  if (!taps || !continues(before, taps, made)) [before, taps] = [beats, []];
  taps = [...taps, made];
  const message = `Tapped a ${isLine ? "bar line" : "beat"} at ${clock(made.time)}.`;
  if (apply(tapped(before, taps, guide), message, false)) tapRuns.set(beats, { before, taps });
}

// A page cannot tell whether a download was refused or cancelled, so the draft stays.
function save() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([beatFile(beats)], { type: "application/octet-stream" }));
  link.download = piece.saveAs;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  setBeats((downloaded = beats), `Look for ${piece.saveAs} in your downloads, and give it to detect --beats.`);
}

async function openFile(file) {
  try {
    const read = readBeatFile(await file.text(), original);
    const outside = read.filter(({ time }) => time < piece.start - 0.03 || time > piece.end).length;
    if (read.length - outside < 2) throw new Error("its beats lie outside this music. They must be in seconds");
    apply(read, `Opened ${file.name}${outside ? `, without ${outside} beats that lie outside this page's music` : ""}.`);
  } catch (error) {
    show("status", `Cannot open ${file.name}: ${error.message}.`);
  }
}

// Offer the newest draft from another visit. One that the page itself now holds is of no more use.
let offered;
function offerDraft() {
  const own = beatFile(original);
  offered = drafts.others().find((draft) => !(draft.beats && beatFile(draft.beats) === own && drafts.discard(draft.key)));
  byId("draft").hidden = !offered;
  if (!offered) return;
  const when = new Date(offered.written).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  byId("restore").hidden = !offered.beats;
  show("draft-text", offered.beats ? `This browser has your corrections to this music from ${when}.` : "This browser has a draft that this page cannot read. A page from a later metrebench may.");
}

Object.assign(buttons, {
  downbeat: () => apply(setDownbeat(beats, target(), scope(), guide), `A bar now begins at ${clock(beats[target()].time)}.`),
  "remove-line": () => apply(removeBarLine(beats, target(), guide), `Removed the bar line at ${clock(beats[runAt(barsOf(beats), target()).first].time)}.`),
  halve: () => apply(scaleTempo(beats, range(), 0.5), `Halved the tempo from ${since()}.`),
  double: () => apply(scaleTempo(beats, range(), 2), `Doubled the tempo from ${since()}.`),
  "set-signature": applySignature,
  earlier: () => moveTarget(beats[target()].time - NUDGE),
  later: () => moveTarget(beats[target()].time + NUDGE),
  move: () => moveTarget(playback.heardTime),
  add: () => apply(addBeat(beats, playback.heardTime), `Added a beat at ${clock(playback.heardTime)}.`),
  remove: () => apply(removeBeat(beats, target()), `Removed the beat at ${clock(beats[target()].time)}.`),
  undo: () => travel(past, future, "Undone."),
  redo: () => travel(future, past, "Redone."),
  save,
  open: () => byId("file").click(),
  restore: () => {
    wasRestored = true;
    drafts.takeOver(offered);
    apply(offered.beats, "Restored your corrections.");
    offerDraft();
  },
  discard: () => {
    drafts.discard(offered.key);
    offerDraft();
  },
});
Object.assign(keys, {
  b: (event) => tap(true, event),
  n: (event) => tap(false, event),
  d: buttons.downbeat,
  r: buttons["remove-line"],
  "[": buttons.halve,
  "]": buttons.double,
  t: () => byId("signature").select(),
  ",": buttons.earlier,
  ".": buttons.later,
  m: buttons.move,
  a: buttons.add,
  x: buttons.remove,
  z: (event) => (event.shiftKey ? buttons.redo() : buttons.undo()),
  "ctrl+y": buttons.redo,
  s: save,
  "ctrl+s": save,
  o: buttons.open,
});
keys["ctrl+z"] = keys.z;

// A tap counts when the finger comes down. A click that no pointer made is from a keyboard or a screen reader.
for (const [id, action] of [["tap-line", keys.b], ["tap-beat", keys.n]]) {
  byId(id).onpointerdown = (event) => event.button === 0 && action(event);
  byId(id).onclick = (event) => !event.detail && action(event);
}

byId("signature").onkeydown = (event) => {
  if (event.key === "Enter") applySignature();
  if (event.key === "Escape") event.target.blur();
};

byId("file").onchange = async ({ target: input }) => {
  if (input.files.length) await openFile(input.files[0]);
  input.value = ""; // so that the same file can be chosen again
};
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  if (event.dataTransfer.files.length) openFile(event.dataTransfer.files[0]);
};

grabHandle = (time) => {
  const index = nearest(row().times, time), start = row().times[index], before = beats;
  if ((Math.abs(start - time) / span) * detail.clientWidth > HANDLE_REACH) return null;
  const preview = (shown) => {
    rows[chosen] = laidOut(withOddBars(shown));
    draw();
  };
  return {
    press: () => seek(start),
    drag: (seconds) => beats === before && preview(moveBeat(beats, index, start + seconds)),
    cancel: () => preview(beats),
    drop: (seconds) => {
      preview(beats);
      if (beats === before) move(index, start + seconds);
    },
  };
};

window.addEventListener("beforeunload", (event) => {
  if (beats === original || (beats === downloaded && isDrafted)) return;
  event.preventDefault();
  event.returnValue = true; // older browsers ask only if this is set
});

setBeats(original, "Corrections apply at the ringed beat. For rubato, tap each bar.");
offerDraft();
