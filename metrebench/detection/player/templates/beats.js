// A list of beats, and the edits that a user can make to it. Nothing here touches the page.
//
// A beat is { time, position, section, pinned }. Its position counts from 1 on the bar line, its section is an
// object shared by a run of beats, and it is pinned if the user made it a downbeat. An edit returns a new list
// and changes no beat in place, so undoing is only a matter of keeping the old list.

const BREAK = 1.75; // in beats: a longer wait between two sections is a break in the music
const CLOSEST = 0.03; // seconds between two beats

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const modulo = (value, count) => ((value % count) + count) % count;
const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];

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

function nearest(times, time) {
  const before = Math.max(lastUpTo(times, time), 0);
  return times[before + 1] - time < time - times[before] ? before + 1 : before;
}

// Beats a minute, from the intervals within a fifth of the median one, which a held beat cannot move.
function tempoOf(beats) {
  const gaps = beats.slice(1).map((beat, i) => beat.time - beats[i].time), usual = median(gaps);
  const near = gaps.filter((gap) => Math.abs(gap - usual) <= 0.2 * usual);
  return near.length ? (60 * near.length) / near.reduce((a, b) => a + b) : null;
}

// Each run of beats in one section: its first and last beat, its times, and its tempo.
function spansOf(beats) {
  const spans = [];
  beats.forEach(({ section, time }, i) => {
    if (spans.at(-1)?.section === section) spans.at(-1).last = i;
    else spans.push({ section, first: i, last: i, start: time });
  });
  spans.forEach((span, i) => {
    span.tempo = span.section.tempo ?? tempoOf(beats.slice(span.first, span.last + 1));
    const period = 60 / (span.tempo ?? 120), last = beats[span.last].time, next = spans[i + 1]?.start ?? Infinity;
    span.breaks = next - last > BREAK * period;
    span.end = span.breaks ? last + period : next;
  });
  return spans;
}

// "7/8", "2+2+3/8" or "6/8" as a section's metre, or null. 6/8, 12/8 and 3+3+3/8 count dotted beats.
function parseSignature(text) {
  const match = /^(\d{1,2}(?:\+\d{1,2})*)\/(1|2|4|8|16)$/.exec(text.replace(/[\s()]/g, ""));
  const groups = match?.[1].split("+").map(Number), upper = groups?.reduce((a, b) => a + b);
  if (!match || groups.includes(0) || upper > 32) return null;
  const dotted = groups.length > 1 ? groups.every((group) => group === 3) : match[2] >= 8 && [6, 12, 24].includes(upper);
  return { metre: `${upper}/${match[2]}`, count: dotted ? upper / 3 : upper, grouping: groups.length > 1 ? groups : [] };
}

// Give each section among some beats an edited copy, which no longer carries the detector's confidence.
function withSections(beats, change = () => ({})) {
  const copies = new Map();
  return beats.map((beat) => {
    const old = beat.section;
    if (!copies.has(old)) copies.set(old, { ...old, sure: null, barsSure: null, doubtful: false, edited: true, ...change(old) });
    return { ...beat, section: copies.get(old) };
  });
}

// Number beats in whole bars, so that the one at index `line` is a downbeat. So is any pinned beat after it.
function counted(beats, line) {
  return beats.map((beat, i) => {
    const before = beats[i - 1]?.section;
    if (i > line && (beat.pinned || (before.metre !== beat.section.metre && beat.position === 1))) line = i;
    return { ...beat, position: modulo(i - line, beat.section.count) + 1 };
  });
}

// Put new beats in place of those from `first` up to `stop`. Neighbouring edited sections that are alike are joined.
function spliced(beats, first, stop, middle) {
  const all = [...beats.slice(0, first), ...middle, ...beats.slice(stop)], spans = spansOf(all);
  const kind = ({ section, tempo }) => `${section.edited} ${section.metre} ${section.grouping} ${Math.round(tempo)}`;
  spans.forEach((span, i) => {
    const before = spans[i - 1];
    if (!span.section.edited || !before || before.breaks || kind(before) !== kind(span)) return;
    span.section = before.section;
    for (let n = span.first; n <= span.last; n++) all[n] = { ...all[n], section: span.section };
  });
  return all;
}

// The beats that an edit at `index` covers, as [first, stop]. It begins on a bar line, or at the very start.
// `scope` is "onward", "section" (from here to the end of this one) or "all".
function rangeOf(beats, index, scope) {
  const lines = beats.flatMap((beat, i) => (beat.position === 1 && i <= index ? [i] : []));
  const span = spansOf(beats).find((each) => index <= each.last);
  const first = scope === "all" || lines.length < 2 ? 0 : Math.max(lines.at(-1), span.first);
  return [scope === "all" ? 0 : Math.max(first, span.first), scope === "section" ? span.last + 1 : beats.length];
}

// Apply `change` to each stretch of a range that has no break in it.
function edited(beats, [first, stop], change) {
  const part = beats.slice(first, stop);
  const cuts = [0, ...spansOf(part).filter((span) => span.breaks).map((span) => span.last + 1)];
  const stretches = cuts.slice(1).map((cut, i) => change(part.slice(cuts[i], cut), beats[first + cut]));
  return spliced(beats, first, stop, stretches.flat());
}

const firstLine = (beats) => Math.max(beats.findIndex((beat) => beat.position === 1), 0);

// Make a beat a downbeat, and count on from it until the metre changes or the music breaks off.
function setDownbeat(beats, index, scope) {
  const spans = spansOf(beats), joined = (a, b) => a && b && !a.breaks && a.section.metre === b.section.metre;
  let from = spans.findIndex((span) => index <= span.last), to = from;
  while (scope !== "section" && joined(spans[to], spans[to + 1])) to++;
  while (scope === "all" && joined(spans[from - 1], spans[from])) from--;
  const opening = index - spans[from].first < beats[index].section.count && (!from || spans[from - 1].breaks);
  const first = scope === "all" || opening ? spans[from].first : index, stop = spans[to].last + 1;
  const part = beats.slice(first, stop).map((beat, i) => {
    const away = Math.abs(first + i - index); // an earlier try within the same bar is forgotten
    return { ...beat, pinned: !away || (beat.pinned && scope !== "all" && away >= beat.section.count) };
  });
  return spliced(beats, first, stop, counted(withSections(part), index - first));
}

function scaleTempo(beats, range, factor) {
  return edited(beats, range, (old, following) => {
    const part = withSections(old, ({ tempo }) => ({ tempo: tempo && tempo * factor })), line = firstLine(part);
    if (factor < 1) return counted(part.filter((_, i) => (i - line) % 2 === 0), line >> 1);
    const period = 60 / (tempoOf(part) ?? 120);
    const doubled = part.flatMap((beat, i) => {
      const gap = part[i + 1] ? part[i + 1].time - beat.time : Math.min(period, (following?.time ?? Infinity) - beat.time);
      return gap < 2 * CLOSEST ? [beat] : [beat, { time: beat.time + gap / 2, section: beat.section }];
    });
    return counted(doubled, doubled.indexOf(part[line]));
  });
}

// Count the same beats in a new metre, or keep the bar lines and divide each bar evenly into the new beats.
function setSignature(beats, range, metre, keepBarLines) {
  return edited(beats, range, (old) => {
    const part = withSections(old, () => (keepBarLines ? { ...metre, tempo: null, steady: false } : metre));
    if (!keepBarLines) return counted(part, firstLine(part));
    const lines = part.flatMap((beat, i) => (beat.position === 1 ? [i] : []));
    const period = 60 / (tempoOf(part) ?? 120), end = part.at(-1).time + period;
    const bar = (line, start, stop) =>
      Array.from({ length: metre.count }, (_, n) => ({
        time: start + ((stop - start) * n) / metre.count, position: n + 1, section: part[line].section,
      }));
    const usual = (line) => period * old[line].section.count;
    const pickup = lines.length ? bar(0, part[lines[0]].time - usual(0), part[lines[0]].time) : part;
    const bars = lines.flatMap((line, n) => bar(line, part[line].time, part[lines[n + 1]]?.time ?? part[line].time + usual(line)));
    return [...pickup, ...bars].filter(({ time }) => time > part[0].time - 0.001 && time < end - CLOSEST);
  });
}

// A section whose beats were moved singly has no exact tempo any more.
function touched(beats, section) {
  const loose = { ...section, tempo: null, steady: false };
  return beats.map((beat) => (beat.section === section ? { ...beat, section: loose } : beat));
}

function moveBeat(beats, index, time) {
  const low = (beats[index - 1]?.time ?? -CLOSEST) + CLOSEST, high = (beats[index + 1]?.time ?? Infinity) - CLOSEST;
  const moved = beats.map((beat, i) => (i === index ? { ...beat, time: clamp(time, low, high) } : beat));
  return touched(moved, beats[index].section);
}

// Number the rest of one bar again, from `index`, after a beat was added to it or removed from it.
function renumbered(beats, index) {
  for (let i = index; i > 0 && i < beats.length && beats[i].position !== 1; i++) {
    beats[i] = { ...beats[i], position: beats[i - 1].position + 1 };
  }
  return beats;
}

function addBeat(beats, time) {
  if (beats.some((beat) => Math.abs(beat.time - time) < CLOSEST)) return beats;
  const index = beats.filter((beat) => beat.time < time).length, { section, position } = beats[Math.max(index - 1, 0)];
  const added = { time, section, position: index ? 0 : modulo(position - 2, section.count) + 1 };
  return touched(renumbered([...beats.slice(0, index), added, ...beats.slice(index)], index), section);
}

function removeBeat(beats, index) {
  if (beats.length < 3) return beats;
  return touched(renumbered(beats.filter((_, i) => i !== index), index), beats[index].section);
}

// The text of a .beats file. Signatures go in comments, unless every bar simply counts crotchets.
function beatFile(beats, original) {
  const written = ({ metre, grouping }) => (grouping.length ? `${grouping.join("+")}/${metre.split("/")[1]}` : metre);
  const isPlain = ({ section }) => !section.metre.includes("/") || written(section) === `${section.count}/4`;
  const plain = beats.every(isPlain) && original.every(isPlain);
  return beats.map(({ time, position, section }, i) => {
    const changes = !plain && section.metre.includes("/") && (!i || written(beats[i - 1].section) !== written(section));
    return `${changes ? `# signature ${written(section)}\n` : ""}${time.toFixed(3)}\t${position}\n`;
  }).join("");
}
