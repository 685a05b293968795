// Playback. The music is stored as short MP3 parts, which are decoded just before they are needed, so a long
// recording takes little memory. The parts and the clicks are scheduled on one audio clock, so the click is
// exact to the sample and follows an edit at once. All times are seconds in the user's file.

const LOOK_AHEAD = 2; // seconds of sound that are scheduled in advance
const START_DELAY = 0.05; // between scheduling the first sound and hearing it
const CLICKS = { beat: [1000, 0.22], downbeat: [2000, 0.48] }; // hertz and gain, as in synthesis/metronome.py

function bytes(base64) {
  const text = atob(base64), values = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) values[i] = text.charCodeAt(i);
  return values;
}

// Sound at a lower speed and the same pitch, by WSOLA (Verhelst and Roelands, 1993): overlapping frames are taken
// from near where they are due, each at the place that best continues the one before.
function slowed(buffer, speed) {
  const input = buffer.getChannelData(0), { sampleRate } = buffer, hop = Math.round(0.02 * sampleRate), reach = hop >> 1;
  const result = new AudioBuffer({ length: Math.ceil(input.length / speed), sampleRate }), output = result.getChannelData(0);
  const fade = Float32Array.from({ length: 2 * hop }, (_, i) => Math.sin((Math.PI * i) / (2 * hop)) ** 2);
  for (let at = 2 * hop, from = 0; (at + hop) * speed + 2 * hop + reach < input.length; at += hop) {
    const due = Math.round((at + hop) * speed) - hop, natural = from + hop;
    let best = -Infinity;
    for (let start = Math.max(due - reach, 0); start <= due + reach; start += 4) {
      let likeness = 0;
      for (let i = 0; i < hop; i += 8) likeness += input[start + i] * input[natural + i];
      likeness -= 1e-9 * Math.abs(start - due); // in silence, keep time
      if (likeness > best) [best, from] = [likeness, start];
    }
    for (let i = 0; i < 2 * hop; i++) output[at + i] += fade[i] * input[from + i];
  }
  return result;
}

class Playback {
  playing = false;
  speed = 1;
  #position; // where playback started, or where it is paused
  #startedAt = null; // the audio clock's time at #position, once the sound is running
  #clickBeats = [];
  #music = new Set();
  #clicks = new Set();
  #decoded = new Map();
  #turn = 0; // counts starts and stops, so that a part that is decoded too late is dropped
  #context; #tones; #decoderDelay; #timer; #nextPart; #clickedUntil;

  constructor(piece, parts, onChange, onFault) {
    Object.assign(this, { piece, parts, onChange, onFault });
    this.#position = piece.start;
  }

  get time() {
    if (this.#startedAt === null) return this.#position;
    return Math.min(this.#position + Math.max(this.#context.currentTime - this.#startedAt, 0) * this.speed, this.piece.end);
  }

  // What is reaching the ears now, which is a little behind `time`.
  get heardTime() {
    return Math.max(this.time - (this.#context?.outputLatency ?? 0) * this.speed, this.#position);
  }

  async play() {
    this.#open();
    if (this.time >= this.piece.end) this.#position = this.piece.start;
    const turn = ++this.#turn, { start, partSeconds } = this.piece;
    this.playing = true;
    this.onChange();
    this.#nextPart = Math.floor((this.#position - start) / partSeconds);
    await Promise.all([this.#context.resume(), this.#part(this.#nextPart)]).catch(() => this.#fail());
    if (turn !== this.#turn) return;
    // On a whole sample, or the joins between parts would be interpolated.
    const rate = this.#context.sampleRate, played = (this.#position - start) / this.speed;
    this.#startedAt = Math.ceil((this.#context.currentTime + START_DELAY - played) * rate) / rate + played;
    this.#clickedUntil = this.#position - 0.001;
    this.#timer = setInterval(() => this.#schedule(), 100);
    this.#schedule();
  }

  pause() {
    this.#position = this.time;
    this.#startedAt = null;
    this.playing = false;
    this.#turn++;
    clearInterval(this.#timer);
    for (const source of [...this.#music, ...this.#clicks]) source.stop();
    this.onChange();
  }

  seek(time) {
    const resume = this.playing;
    if (resume) this.pause();
    this.#position = Math.min(Math.max(time, this.piece.start), this.piece.end);
    if (resume && this.#position < this.piece.end) this.play();
    else this.onChange();
  }

  setSpeed(speed) {
    const resume = this.playing;
    if (resume) this.pause();
    this.speed = speed;
    this.#decoded.clear();
    if (resume) this.play();
  }

  // Click on these beats from now on. An empty list silences the click.
  clickOn(beats) {
    this.#clickBeats = beats;
    if (this.#startedAt === null) return;
    for (const source of this.#clicks) if (source.at > this.#context.currentTime) source.stop();
    this.#clickedUntil = this.time;
    this.#schedule();
  }

  #open() {
    if (this.#context) return;
    if (navigator.audioSession) navigator.audioSession.type = "playback"; // or an iPhone's silent switch mutes it
    const context = (this.#context = new AudioContext()), rate = context.sampleRate;
    const tone = ([hertz, gain]) => {
      const buffer = context.createBuffer(1, Math.round(0.06 * rate), rate), samples = buffer.getChannelData(0);
      samples.forEach((_, i) => (samples[i] = gain * Math.sin((2 * Math.PI * hertz * i) / rate) * Math.exp((-70 * i) / rate)));
      return buffer;
    };
    this.#tones = { beat: tone(CLICKS.beat), downbeat: tone(CLICKS.downbeat) };
    // Browsers differ in how much of an MP3 encoder's delay they remove. The probe has one pulse at a known time.
    this.#decoderDelay = context.decodeAudioData(bytes(this.piece.probe).buffer).then((probe) => {
      const samples = probe.getChannelData(0);
      const peak = samples.reduce((best, value, i) => (value > samples[best] ? i : best), 0);
      return peak / rate - this.piece.marginSeconds;
    });
  }

  // A decoded part and the decoder's delay. Only the latest few are kept.
  #part(index) {
    if (!this.#decoded.has(index)) {
      if (this.#decoded.size > 3) this.#decoded.delete(this.#decoded.keys().next().value);
      const { speed } = this, atSpeed = (buffer) => (speed < 1 ? slowed(buffer, speed) : buffer);
      const decoding = this.#context.decodeAudioData(bytes(this.parts[index]).buffer).then(atSpeed);
      this.#decoded.set(index, Promise.all([decoding, this.#decoderDelay]));
    }
    return this.#decoded.get(index);
  }

  #schedule() {
    const { start, end, partSeconds } = this.piece, until = this.time + LOOK_AHEAD;
    if (this.time >= end) return this.pause();
    while (this.#nextPart < this.parts.length && start + this.#nextPart * partSeconds < until) {
      this.#schedulePart(this.#nextPart++).catch(() => this.#fail());
    }
    for (const beat of this.#clickBeats) {
      if (beat.time > this.#clickedUntil && beat.time <= until) {
        this.#sound(this.#clicks, this.#tones[beat.position === 1 ? "downbeat" : "beat"], beat.time);
      }
    }
    this.#clickedUntil = until;
  }

  async #schedulePart(index) {
    const turn = this.#turn, { start, partSeconds, marginSeconds } = this.piece;
    const [buffer, delay] = await this.#part(index);
    if (turn !== this.#turn) return;
    const first = start + index * partSeconds;
    const from = Math.max(first, this.time);
    if (from < first + partSeconds) {
      this.#sound(this.#music, buffer, from, marginSeconds + delay + from - first, first + partSeconds - from);
    }
  }

  #sound(group, buffer, time, ...range) {
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.at = Math.max(this.#startedAt + (time - this.#position) / this.speed, 0);
    source.onended = () => group.delete(source);
    source.connect(this.#context.destination);
    source.start(source.at, ...range.map((seconds) => seconds / this.speed));
    group.add(source);
  }

  #fail() {
    this.pause();
    this.onFault();
  }
}
