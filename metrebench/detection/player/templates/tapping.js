// Bar lines and beats that the user taps. A tap is { time, isLine }, and a run of taps replaces all that was
// between its first and its last.

const LONGEST_WAIT = 2.5; // as a multiple of the bar or beat before, after which a tap begins a new run
const LONGEST_FIRST_WAIT = 4; // the same for a run's second tap, in detected bars or beats

// Whether a tap carries on from some earlier ones, which were made over `beats`.
function continues(beats, taps, tap) {
  const last = taps.at(-1), wait = tap.time - last.time, before = taps.at(-2);
  const index = nearest(timesOf(beats), last.time), { count } = usualSections(beats)(last.time);
  const beatsIn = (a, b) => (a.isLine && b.isLine ? count : 1);
  const detected = 60 / (tempoOf(beats.slice(Math.max(index - 8, 0), index + 9)) ?? 120);
  const longest = before ? (LONGEST_WAIT * (last.time - before.time)) / beatsIn(before, last) : LONGEST_FIRST_WAIT * detected;
  return wait > 0 && wait <= Math.max(longest, 2 * detected) * beatsIn(last, tap);
}

// A single tap takes the place of the nearest beat, or is added if there is none near.
function tappedOnce(beats, { time, isLine }, guide) {
  const index = nearest(timesOf(beats), time), period = 60 / (tempoOf(beats.slice(Math.max(index - 2, 0), index + 3)) ?? 120);
  const placed = Math.abs(beats[index].time - time) <= period / 2 ? moveBeat(beats, index, time) : addBeat(beats, time);
  return isLine ? setDownbeat(placed, nearest(timesOf(placed), time), "onward", guide) : placed;
}

// If the beats after the tapped bar line at `index` are at quite another tempo, make its bar as long as the one before.
function withLastBar(beats, index, seconds, guide) {
  const { time, section } = beats[index], passage = runAt(passagesOf(beats), index);
  const tempo = tempoOf(beats.slice(index, Math.min(index + section.count + 1, passage.stop))) ?? Infinity;
  if (!(Math.abs(Math.log((tempo * seconds) / 60 / section.count)) > SAME_TEMPO) || beats[nextPin(beats, index, 1)]?.time < time + 2 * seconds) return beats;
  const stop = Math.min(lastUpTo(timesOf(beats), time + seconds * (1 - 0.25 / section.count)) + 1, passage.stop);
  const bar = barsBetween(time, time + seconds, section, guide).filter((beat) => beat.time < beats[passage.stop - 1].time + SNAP);
  return replaced(beats, index + 1, stop, bar.slice(1));
}

function tapped(beats, taps, guide) {
  if (taps.length === 1) return tappedOnce(beats, taps[0], guide);
  const usualAt = usualSections(beats), times = timesOf(beats);
  const replacedBy = (tap, n) => {
    const old = beats[nearest(times, tap.time)], other = taps[n + 1] ?? taps[n - 1];
    return Math.abs(old.time - tap.time) < Math.abs(other.time - tap.time) / 2 ? old : {};
  };
  const pins = taps.map((tap, n) => tap.isLine || Boolean(replacedBy(tap, n).pinned));
  let section, position;
  const run = taps.flatMap((tap, n) => {
    // Beats are counted on, except into a stub of a bar just ahead of one of the user's bar lines.
    const isDue = n ? position >= section.count && !pins.slice(n, n + section.count).includes(true) : isLine(replacedBy(tap, n));
    if (pins[n] || isDue || !n) section = usualAt(tap.time);
    position = pins[n] || isDue ? 1 : n ? position + 1 : (replacedBy(tap, n).position ?? 2);
    const isWholeBar = tap.isLine && taps[n + 1]?.isLine;
    const own = isWholeBar ? barsBetween(tap.time, taps[n + 1].time, section, guide) : [{ time: tap.time, position, section }];
    own[0].pinned = pins[n];
    return own;
  });
  const gaps = gapsOf(run), first = lastUpTo(times, run[0].time - gaps[0] / 2) + 1, stop = lastUpTo(times, run.at(-1).time + gaps.at(-1) / 2) + 1;
  // What is left of a false change of metre under the last tap is counted in the tapped metre.
  const leftOver = stop && !sameMetre(beats[stop - 1].section, section) ? runAt(metreRuns(beats), stop - 1).stop : stop;
  const rest = beats.slice(stop, leftOver).map((beat) => (leftOver - stop < FEWEST_USUAL_BARS * section.count ? { ...beat, section } : beat));
  let result = replaced(beats, first, leftOver, [...run, ...rest]);
  const last = first + run.length - 1, line = result.findLastIndex((beat, i) => i <= last && isLine(beat));
  if (taps.at(-1).isLine && taps.at(-2).isLine) result = withLastBar(result, last, taps.at(-1).time - taps.at(-2).time, guide);
  if (pins.at(-1)) result = joinedToPin(countedOn(withoutEarlierTry(result, last, 1), last), last, 1, guide);
  else if (line >= first) result = countedOn(result, line);
  return pins[0] ? joinedToPin(withPickup(withoutEarlierTry(result, first, -1), first), first, -1, guide) : result;
}
