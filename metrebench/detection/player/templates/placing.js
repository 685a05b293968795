// Where a tap belongs, and where the beats between two bar lines do.
//
// A guide is the moments on which a beat may fall, as { times, weights }: the onsets, weighted from 0 to 1 by
// their strength, and the detected beats.

const DETECTED = 0.5; // the weight that a detected beat adds to any onset under it
const SAME_MOMENT = 0.04; // seconds within which an onset is that of a detected beat
const SNAP = 0.12; // seconds within which a tap is moved
const UNEVENNESS = 12; // the cost of a beat's length, for the square of its log ratio to an even share of the bar

function guideOf(detected, onsets) {
  const weights = new Map(detected.map((time) => [time, DETECTED]));
  for (const [time, strength] of onsets) {
    const beat = detected[nearest(detected, time)], at = Math.abs(beat - time) < SAME_MOMENT ? beat : time;
    weights.set(at, (weights.get(at) ?? 0) + strength);
  }
  const times = [...weights.keys()].sort((a, b) => a - b);
  return { times, weights: times.map((time) => weights.get(time)) };
}

function momentsNear({ times, weights }, time, reach) {
  const first = lastUpTo(times, time - reach) + 1, stop = lastUpTo(times, time + reach) + 1;
  return times.slice(first, stop).map((each, i) => ({ time: each, weight: weights[first + i] }));
}

// The strongest moment near a tap, allowing for its distance, or else the tap's own time.
function snapped(guide, time, reach = SNAP) {
  const worth = (moment) => moment.weight * (1 - ((moment.time - time) / reach) ** 2);
  return momentsNear(guide, time, reach).sort((a, b) => worth(b) - worth(a))[0]?.time ?? time;
}

// The times of beats of these relative lengths from `start` up to `end`. Dynamic programming puts some on the
// guide's moments, trading their weight against uneven beats, and the others are spaced evenly between those.
function spread(start, end, lengths, guide = { times: [], weights: [] }) {
  const unit = (end - start) / sum(lengths), even = [0];
  for (const length of lengths) even.push(even.at(-1) + length * unit);
  const fixed = [{ beat: 0, time: start, score: 0 }];
  for (let beat = 1; beat <= lengths.length; beat++) {
    const moments = beat < lengths.length ? momentsNear(guide, start + even[beat], 0.75 * unit * lengths[beat]) : [{ time: end, weight: 0 }];
    const earlier = [...fixed];
    for (const { time, weight } of moments) {
      let best = { score: -Infinity };
      for (const from of earlier.filter((each) => time - each.time >= CLOSEST * (beat - each.beat) || !each.beat)) {
        const ratio = (time - from.time) / (even[beat] - even[from.beat]);
        const score = from.score + weight - UNEVENNESS * (beat - from.beat) * Math.log(ratio) ** 2;
        if (score > best.score) best = { beat, time, score, from };
      }
      if (best.from) fixed.push(best);
    }
  }
  const times = [];
  for (let to = fixed.at(-1); to.from; to = to.from) {
    const { from } = to, scale = (to.time - from.time) / (even[to.beat] - even[from.beat]);
    for (let beat = from.beat; beat < to.beat; beat++) times[beat] = from.time + scale * (even[beat] - even[from.beat]);
  }
  return times;
}

// The beats of `bars` whole bars of a section, from `start` up to `end`.
function barsBetween(start, end, section, guide, bars = 1) {
  const times = spread(start, end, Array(bars).fill(beatLengths(section)).flat(), guide);
  return times.map((time, i) => ({ time, position: (i % section.count) + 1, section }));
}
