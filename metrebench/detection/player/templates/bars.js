// A list of beats, and the bars and sections that it makes. Nothing here touches the page.
//
// A beat is { time, position, section, pinned }. Its position counts from 1 on the bar line, its section is a
// metre with a tempo and confidences, shared by a run of beats, and it is pinned if the user made it a downbeat.
// The rules are those by which `detect --beats` reads the saved file, so the page shows what will be exported.

const BREAK = 1.75; // in beats: a longer wait is a break in the music, unless it is short enough for a held beat
const LONGEST_HELD = 4; // seconds
const SLOWEST_BPM = 20; // in crotchets, as in io/exports/tempo_map.py
const CLOSEST = 0.06; // seconds between two beats

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const modulo = (value, count) => ((value % count) + count) % count;
const timesOf = (beats) => beats.map((beat) => beat.time);
const gapsOf = (beats) => beats.slice(1).map((beat, i) => beat.time - beats[i].time);
const isLine = (beat) => beat.position === 1;
const asSaved = (beat) => ({ ...beat, time: Number(beat.time.toFixed(3)) });

function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  return (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2;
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

function nearest(times, time) {
  const before = Math.max(lastUpTo(times, time), 0);
  return times[before + 1] - time < time - times[before] ? before + 1 : before;
}

// Beats a minute, from the intervals within a fifth of the median one, which a held beat cannot move.
function tempoOf(beats) {
  const gaps = gapsOf(beats).sort((a, b) => a - b), usual = gaps[gaps.length >> 1];
  const near = gaps.filter((gap) => Math.abs(gap - usual) <= 0.2 * usual);
  return near.length ? (60 * near.length) / sum(near) : null;
}

// The beats cut into runs, as { first, stop }, before each index for which `cuts` is true.
function runsOf(beats, cuts) {
  const firsts = beats.flatMap((beat, i) => (!i || cuts(beat, beats[i - 1], i) ? [i] : []));
  return firsts.map((first, n) => ({ first, stop: firsts[n + 1] ?? beats.length }));
}

const runAt = (runs, index) => runs.find(({ stop }) => index < stop);

// A test of whether the music breaks off between two neighbouring beats.
function breakTest(beats) {
  const longest = Math.max(LONGEST_HELD, BREAK * median(gapsOf(beats)));
  return (beat, before) => !beat || !before || beat.time - before.time > longest;
}

const passagesOf = (beats) => runsOf(beats, breakTest(beats));

// A bar that `opens` a passage may be a pickup, and one that `closes` it may be cut short.
function barsOf(beats) {
  const breaks = breakTest(beats);
  return runsOf(beats, (beat, before) => isLine(beat) || breaks(beat, before)).map(({ first, stop }) => ({
    first, stop, opens: breaks(beats[first], beats[first - 1]), closes: breaks(beats[stop], beats[stop - 1]),
  }));
}

// Each run of beats in one section, with its times and its tempo.
function spansOf(beats) {
  const breaks = breakTest(beats);
  return runsOf(beats, (beat, before) => beat.section !== before.section || breaks(beat, before)).map(({ first, stop }) => {
    const { section, time } = beats[first], runsOn = !breaks(beats[stop], beats[stop - 1]);
    const tempo = section.tempo ?? tempoOf(beats.slice(first, stop + runsOn));
    return { first, stop, section, tempo, runsOn, start: time, end: runsOn ? beats[stop].time : beats[stop - 1].time + 60 / (tempo ?? 120) };
  });
}

// Beats of which only the bar lines are known, numbered and timed as they will be saved. A bar has one section.
function settled(rough) {
  const beats = rough.map(asSaved);
  for (const { first, stop } of barsOf(beats)) {
    const { section } = beats[first], isPickup = !isLine(beats[first]);
    for (let i = first; i < stop; i++) {
      const position = 1 + (isPickup ? modulo(i - stop, section.count) : i - first);
      Object.assign(beats[i], { section, position, pinned: Boolean(beats[i].pinned) && position === 1 });
    }
  }
  return beats;
}

// The beats as they are shown and saved: a bar that does not fit its section's metre has a section of its own.
function withOddBars(beats) {
  let odd;
  return barsOf(beats).flatMap(({ first, stop, closes }) => {
    const bar = beats.slice(first, stop), usual = bar[0].section;
    if (bar.at(-1).position === usual.count || (closes && bar.length < usual.count)) return bar;
    const metre = oddMetre(usual, bar.length);
    if (!odd || !sameMetre(odd, metre)) odd = { ...metre, sure: null, barsSure: null, odd: true };
    return bar.map((beat) => ({ ...beat, section: odd }));
  });
}

// Whether a bar holds a beat for longer than a tempo map's slowest tempo allows, so that the map adds beats to it.
function isLengthened(beats, { first, stop, closes }) {
  const { section } = beats[first], lengths = beatLengths(section), note = (4 / fractionOf(section)[1]) * (60 / SLOWEST_BPM);
  return gapsOf(beats.slice(first, stop + !closes)).some((gap, i) => gap > note * lengths[beats[first + i].position - 1]);
}

// A row is the form in which beats are stored, in the page and in a draft.
function fromRow({ times, positions, owners, sections, pins = [] }) {
  const pinned = new Set(pins);
  return times.map((time, i) => ({ time, position: positions[i], section: sections[owners[i]], pinned: pinned.has(i) }));
}

function toRow(beats) {
  const sections = [...new Set(beats.map((beat) => beat.section))];
  return {
    times: timesOf(beats),
    positions: beats.map((beat) => beat.position),
    owners: beats.map((beat) => sections.indexOf(beat.section)),
    sections,
    pins: beats.flatMap((beat, i) => (beat.pinned ? [i] : [])),
  };
}
