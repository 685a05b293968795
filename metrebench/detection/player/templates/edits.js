// The corrections. Each returns a new list of beats and changes none in place, so undoing is only a matter of
// keeping the old list. They need only put position 1 on the bar lines, since `finished` numbers the rest.
//
// A `scope` is "onward", "section" (to the end of this one), "bar" or "all".

const MOST_BARS_LAID_OUT = 4; // between two of the user's bar lines; over more, the detected beats are kept
const FEWEST_USUAL_BARS = 3; // a detected metre that lasts less is not trusted for the bars that the user marks
const SAME_TEMPO = 0.25; // the log ratio within which neighbouring edited sections are one, unless they are steady
const LOOSE = { tempo: null, steady: false }; // for a section whose beats were moved

const editedSection = (old, change) => ({ ...old, sure: null, barsSure: null, doubtful: false, edited: true, ...change });
const replaced = (beats, first, stop, middle) => [...beats.slice(0, first), ...middle, ...beats.slice(stop)];
const firstLine = (beats) => Math.max(beats.findIndex(isLine), 0);

// The result of an edit made ready for use: inside the music, numbered, and with like edited sections joined.
function finished(rough, start, end) {
  const kept = [];
  for (const beat of rough.map(asSaved).filter(({ time }) => time >= start - 0.03 && time <= end)) {
    const crowds = beat.time - kept.at(-1)?.time < CLOSEST - 0.002;
    if (!crowds) kept.push(beat);
    else if (isLine(beat) && !isLine(kept.at(-1))) kept[kept.length - 1] = beat;
  }
  const beats = settled(kept), groups = [];
  spansOf(beats).forEach((span, i, spans) => {
    const before = spans[i - 1], a = before?.section, b = span.section;
    const alike = before?.runsOn && a.edited && b.edited && sameMetre(a, b);
    const atOneTempo = alike && (a.steady || b.steady ? a.tempo === b.tempo : !(Math.abs(Math.log(before.tempo / span.tempo)) > SAME_TEMPO));
    if (atOneTempo || (alike && a.tempo === null && b.tempo === null)) groups.at(-1).push(span);
    else groups.push([span]);
  });
  for (const group of groups.filter(({ length }) => length > 1)) {
    const old = group[0].section, section = old.steady ? old : { ...old, ...LOOSE };
    for (let i = group[0].first; i < group.at(-1).stop; i++) beats[i].section = section;
  }
  return beats;
}

// Give each section among some beats an edited copy, which no longer carries the detector's confidence.
function withSections(beats, change = () => ({})) {
  const copies = new Map();
  return beats.map((beat) => {
    if (!copies.has(beat.section)) copies.set(beat.section, editedSection(beat.section, change(beat.section)));
    return { ...beat, section: copies.get(beat.section) };
  });
}

// Number beats in whole bars, so that the one at index `line` is a downbeat. So is any pinned beat after it.
function counted(beats, line) {
  return beats.map((beat, i) => {
    if (i > line && beat.pinned) line = i;
    return { ...beat, position: modulo(i - line, beat.section.count) + 1 };
  });
}

// `counted`, leaving alone each section in which no bar line moves.
function recounted(beats, line) {
  const after = counted(beats, line);
  return runsOf(beats, (beat, before) => beat.section !== before.section).flatMap(({ first, stop }) => {
    const part = after.slice(first, stop);
    return part.every((beat, i) => isLine(beat) === isLine(beats[first + i])) ? part : withSections(part);
  });
}

// The runs of beats in one metre with no break.
function metreRuns(beats) {
  const breaks = breakTest(beats);
  return runsOf(beats, (beat, before) => !sameMetre(beat.section, before.section) || breaks(beat, before));
}

// The beats that an edit at `index` covers. They begin with its bar, and with any pickup to that.
function rangeOf(beats, index, scope) {
  if (scope === "all") return { first: 0, stop: beats.length };
  const bars = barsOf(beats), bar = runAt(bars, index), before = bars[bars.indexOf(bar) - 1];
  if (scope === "bar") return bar;
  const hasPickup = before && !bar.opens && !isLine(beats[before.first]);
  return { first: (hasPickup ? before : bar).first, stop: scope === "section" ? runAt(spansOf(withOddBars(beats)), index).stop : beats.length };
}

// Apply `change` to the part of each run that lies in the range. It is also told when the last beat ends.
function edited(beats, range, runs, change) {
  const breaks = breakTest(beats);
  const parts = runs.map(({ first, stop }) => [Math.max(first, range.first), Math.min(stop, range.stop)]).filter(([first, stop]) => first < stop);
  return replaced(beats, range.first, range.stop, parts.flatMap(([first, stop]) => {
    const period = 60 / (tempoOf(beats.slice(Math.max(stop - 5, first), stop)) ?? 120), closes = breaks(beats[stop], beats[stop - 1]);
    return change(beats.slice(first, stop), closes ? beats[stop - 1].time + period : beats[stop].time, closes);
  }));
}

// A function that gives, for any time, a section in the metre in which to lay out the user's bars.
function usualSections(beats) {
  const runs = metreRuns(beats).map((run) => ({ ...run, section: beats[run.first].section })), times = timesOf(beats);
  const length = ({ section }) => sum(runs.filter((run) => sameMetre(run.section, section)).map((run) => times[run.stop - 1] - times[run.first]));
  const prevailing = runs.reduce((a, b) => (length(b) > length(a) ? b : a));
  return (time) => {
    const index = nearest(times, time), run = runAt(runs, index), { section } = beats[index];
    const isTrusted = section.stated || run.stop - run.first >= FEWEST_USUAL_BARS * section.count;
    return editedSection(isTrusted ? section : prevailing.section, { ...LOOSE, stated: true });
  };
}

// The index of the user's next bar line in a direction (1 or -1) from `index`, before any break.
function nextPin(beats, index, direction) {
  const { first, stop } = runAt(passagesOf(beats), index);
  for (let i = index + direction; i >= first && i < stop; i += direction) if (beats[i].pinned) return i;
}

// The length in seconds of the bar on one side of a pinned beat, if the user set its other end too.
function setBarLength(beats, index, direction) {
  const other = nextPin(beats, index, direction);
  if (other === undefined || beats.slice(Math.min(index, other) + 1, Math.max(index, other)).some(isLine)) return null;
  return Math.abs(beats[other].time - beats[index].time);
}

// Forget a bar line of the user's that is so near the new one at `index` that it was an earlier try.
function withoutEarlierTry(beats, index, direction) {
  const pin = nextPin(beats, index, direction);
  if (pin === undefined) return beats;
  const bar = setBarLength(beats, pin, direction);
  const isNear = bar ? Math.abs(beats[pin].time - beats[index].time) < 0.4 * bar : 2 * Math.abs(pin - index) <= beats[index].section.count;
  return isNear ? replaced(beats, pin, pin + 1, [{ ...beats[pin], pinned: false, position: bar && direction < 0 ? 0 : 1 }]) : beats;
}

// Lay out whole bars between the pinned beat at `index` and the user's next bar line in a direction, if that is near.
function joinedToPin(beats, index, direction, guide, bars) {
  const pin = nextPin(beats, index, direction);
  if (pin === undefined) return beats;
  const [first, stop] = [index, pin].sort((a, b) => a - b), start = beats[first].time, end = beats[stop].time;
  const section = usualSections(beats)(start), known = setBarLength(beats, pin, direction);
  bars ??= Math.max(Math.round((known ? (end - start) / known : (stop - first) / section.count) - 0.2), 1);
  const fits = beats.slice(first, stop).every((beat, i) => sameMetre(beat.section, section) && isLine(beat) === !(i % section.count));
  if (bars > MOST_BARS_LAID_OUT || (fits && stop - first === bars * section.count)) return beats;
  const laidOut = barsBetween(start, end, section, guide, bars);
  laidOut[0].pinned = true;
  return replaced(beats, first, stop, laidOut);
}

// Count on from the bar line at `index`, until the metre changes, the music breaks off or the scope ends.
function countedOn(beats, index, scope = "onward") {
  const ends = [runAt(metreRuns(beats), index).stop, nextPin(beats, index, 1) ?? Infinity];
  if (scope === "section") ends.push(runAt(spansOf(beats), index).stop);
  const stop = scope === "bar" ? index + 1 : Math.min(...ends);
  return replaced(beats, index, stop, recounted(beats.slice(index, stop), 0));
}

// Make the beats ahead of a passage's first bar line a pickup, if there is less than a bar of them.
function withPickup(beats, index) {
  const { first } = runAt(passagesOf(beats), index), { section } = beats[index], before = beats.slice(first, index);
  if (before.length >= section.count || before.some((beat) => beat.pinned)) return beats;
  return replaced(beats, first, index, before.map((beat) => ({ ...beat, position: 0, section })));
}

function setDownbeat(beats, index, scope, guide) {
  if (scope === "all") return setEveryDownbeat(beats, index);
  beats = withoutEarlierTry(withoutEarlierTry(beats, index, 1), index, -1);
  beats = countedOn(replaced(beats, index, index + 1, [{ ...beats[index], pinned: true }]), index, scope);
  return joinedToPin(withPickup(joinedToPin(beats, index, 1, guide), index), index, -1, guide);
}

// Move every bar line and change of metre as far as the nearest bar line must move to reach `index`.
function setEveryDownbeat(beats, index) {
  const { position, section } = beats[index], shift = position - 1 > section.count / 2 && position <= section.count ? position - 1 - section.count : position - 1;
  const moved = passagesOf(beats).flatMap(({ first, stop }) =>
    beats.slice(first, stop).map((beat, i) => ({ ...beat, pinned: first + i === index, section: beats[clamp(first + i - shift, first, stop - 1)].section })),
  );
  return metreRuns(moved).flatMap(({ first, stop }) => {
    const from = Math.max(first - shift, 0), line = first <= index && index < stop ? index : from + firstLine(beats.slice(from, stop)) + shift;
    return recounted(moved.slice(first, stop), line - first);
  });
}

// Join the bar of the beat at `index` to the one before. Between the user's own bar lines it is laid out anew.
function removeBarLine(beats, index, guide) {
  const bars = barsOf(beats), bar = runAt(bars, index), before = bars[bars.indexOf(bar) - 1];
  if (bar.opens) return beats;
  const joined = replaced(beats, bar.first, bar.first + 1, [{ ...beats[bar.first], position: 0, pinned: false }]);
  return beats[before.first].pinned && beats[bar.stop]?.pinned ? joinedToPin(joined, before.first, 1, guide, 1) : joined;
}

// Halve or double the beats. The count starts afresh after an odd bar, which keeps its neighbours' kind of beat.
function scaleTempo(beats, range, factor) {
  let usual;
  return edited(beats, range, metreRuns(withOddBars(beats)), (old, end) => {
    const isLone = usual && old.length <= old[0].section.count && new Set(beatLengths(old[0].section)).size > 1;
    const part = withSections(old, ({ tempo }) => ({ tempo: tempo && tempo * factor, ...(isLone && usual) })), line = firstLine(part);
    const { metre, count, grouping } = part[0].section;
    usual = { metre, count, grouping };
    if (factor < 1) return counted(part.filter((_, i) => (i - line) % 2 === 0).map((beat) => ({ ...beat, pinned: false })), line >> 1);
    const doubled = part.flatMap((beat, i) => {
      const gap = (part[i + 1]?.time ?? end) - beat.time;
      return gap < 2 * CLOSEST ? [beat] : [beat, { time: beat.time + gap / 2, section: beat.section }];
    });
    return counted(doubled, doubled.indexOf(part[line]));
  });
}

// Count the same beats in a new metre. A bar between two of the user's bar lines is divided into the new beats
// instead, and with `keepBarLines` every bar is. Without a `guide` they are divided evenly.
function setSignature(beats, range, metre, keepBarLines, guide) {
  const bars = barsOf(beats).filter(({ first }) => range.first <= first && first < range.stop);
  const isSet = ({ first, stop, closes }) => beats[first].pinned && !closes && beats[stop].pinned;
  if (!keepBarLines) {
    const divided = bars.flatMap((bar) => {
      if (!isSet(bar) || bar.stop - bar.first === metre.count) return beats.slice(bar.first, bar.stop);
      const section = { ...beats[bar.first].section, ...metre, ...LOOSE };
      return barsBetween(beats[bar.first].time, beats[bar.stop].time, section, guide).map((beat) => ({ ...beat, pinned: isLine(beat) }));
    });
    const all = replaced(beats, range.first, range.stop, divided), grown = { first: range.first, stop: range.first + divided.length };
    return edited(all, grown, passagesOf(all), (part) => counted(withSections(part, () => ({ ...metre, stated: true })), firstLine(part)));
  }
  return edited(beats, range, bars, (bar, end, closes) => {
    const { time, position, pinned, section } = bar[0], period = (end - time) / bar.length;
    const missing = closes ? Math.max(section.count - bar.at(-1).position, 0) : 0;
    if (!missing && bar.at(-1).position === metre.count) return withSections(bar, () => ({ ...metre, stated: true }));
    const changed = editedSection(section, { ...metre, ...LOOSE, stated: true });
    const whole = barsBetween(time - (position - 1) * period, end + missing * period, changed, guide);
    whole[0].pinned = pinned;
    return whole.filter((beat) => beat.time > time - 0.002 && beat.time < end - CLOSEST / 2);
  });
}

// A section whose beats were moved singly has no exact tempo any more.
function touched(beats, section) {
  const loose = { ...section, ...LOOSE };
  return beats.map((beat) => (beat.section === section ? { ...beat, section: loose } : beat));
}

function moveBeat(beats, index, time) {
  const low = (beats[index - 1]?.time ?? -Infinity) + CLOSEST, high = (beats[index + 1]?.time ?? Infinity) - CLOSEST;
  const moved = { ...beats[index], time: clamp(time, low, high) };
  return moved.time === beats[index].time ? beats : touched(replaced(beats, index, index + 1, [moved]), moved.section);
}

function addBeat(beats, time) {
  if (beats.some((beat) => Math.abs(beat.time - time) < CLOSEST)) return beats;
  const index = lastUpTo(timesOf(beats), time) + 1, { section } = beats[nearest(timesOf(beats), time)];
  return touched(replaced(beats, index, index, [{ time, section, position: 0 }]), section);
}

const removeBeat = (beats, index) => touched(replaced(beats, index, index + 1, []), beats[index].section);
