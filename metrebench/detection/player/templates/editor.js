// The controls for correcting the beats: each applies an edit from beats.js, and can be undone or saved.

const NUDGE = 0.01; // seconds by which a key or a button moves a beat
const HANDLE_REACH = 22; // pixels on either side of a handle within which it can be grabbed

const original = row().beats;
const past = [], future = [];
let saved = original;

const target = () => nearest(row().times, playback.heardTime);
const scope = () => byId("scope").value;
const range = () => rangeOf(row().beats, Math.max(lastUpTo(row().times, now() + EARLY), 0), scope());
const since = () => clock(row().times[range()[0]]);

function setBeats(beats, message) {
  rows[chosen] = laidOut(beats);
  byId("undo").disabled = !past.length;
  byId("redo").disabled = !future.length;
  byId("save").classList.toggle("primary", beats !== saved);
  byId("answer").hidden = beats !== original; // it describes the beats as they were
  byId("corrected").hidden = beats === original;
  show("status", message + (beats === saved ? "" : " Not saved yet."));
  refresh();
}

function apply(beats, message, before = row().beats) {
  if (beats === before || beats.length < 2) return show("status", "That would change nothing, or leave too few beats.");
  past.push(before);
  future.length = 0;
  setBeats(beats, message);
  setClick(true);
}

function travel(from, to, message) {
  if (!from.length) return;
  to.push(row().beats);
  setBeats(from.pop(), message);
}

function move(time) {
  const index = target(), beats = moveBeat(row().beats, index, time);
  apply(beats, `Moved the beat to ${beats[index].time.toFixed(3)} s.`);
  if (!playback.playing) seek(beats[index].time);
}

function applySignature() {
  const metre = parseSignature(byId("signature").value);
  if (!metre) return show("status", "Type a signature such as 3/4, 6/8 or 2+2+3/8.");
  const beats = setSignature(row().beats, range(), metre, byId("keep").checked);
  apply(beats, `${metre.metre} from ${since()}, with ${metre.count} beats to the bar.`);
  byId("signature").blur();
}

function save() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([beatFile(row().beats, original)], { type: "application/octet-stream" }));
  link.download = piece.saveAs;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  setBeats((saved = row().beats), `Saved ${piece.saveAs}. Give it to metrebench detect with --beats to export it.`);
}

Object.assign(buttons, {
  downbeat: () => apply(setDownbeat(row().beats, target(), scope()), `A bar now begins at ${clock(row().times[target()])}.`),
  halve: () => apply(scaleTempo(row().beats, range(), 0.5), `Halved the tempo from ${since()}.`),
  double: () => apply(scaleTempo(row().beats, range(), 2), `Doubled the tempo from ${since()}.`),
  "set-signature": applySignature,
  earlier: () => move(row().times[target()] - NUDGE),
  later: () => move(row().times[target()] + NUDGE),
  add: () => apply(addBeat(row().beats, playback.heardTime), `Added a beat at ${clock(playback.heardTime)}.`),
  remove: () => apply(removeBeat(row().beats, target()), `Removed the beat at ${clock(row().times[target()])}.`),
  undo: () => travel(past, future, "Undone."),
  redo: () => travel(future, past, "Redone."),
  save,
});
Object.assign(keys, {
  d: buttons.downbeat,
  "[": buttons.halve,
  "]": buttons.double,
  t: () => byId("signature").select(),
  ",": buttons.earlier,
  ".": buttons.later,
  m: () => move(playback.heardTime),
  a: buttons.add,
  x: buttons.remove,
  z: (event) => (event.shiftKey ? buttons.redo() : buttons.undo()),
  "ctrl+y": buttons.redo,
  s: save,
  "ctrl+s": save,
});
keys["ctrl+z"] = keys.z;

byId("signature").onkeydown = (event) => {
  if (event.key === "Enter") applySignature();
  if (event.key === "Escape") event.target.blur();
};

grabHandle = (time) => {
  const before = row().beats, index = nearest(row().times, time), start = before[index].time;
  if ((Math.abs(start - time) / span) * detail.clientWidth > HANDLE_REACH) return null;
  return {
    press: () => seek(start),
    drag: (seconds) => {
      rows[chosen] = laidOut(moveBeat(before, index, start + seconds));
      draw();
    },
    drop: () => apply(row().beats, `Moved the beat to ${row().times[index].toFixed(3)} s.`, before),
  };
};

window.addEventListener("beforeunload", (event) => {
  if (row().beats === saved) return;
  event.preventDefault();
  event.returnValue = true; // older browsers ask only if this is set
});
