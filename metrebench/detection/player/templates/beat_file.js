// The .beats file: a line of seconds and bar position for each beat, and a comment wherever the metre changes.

// The text for some settled beats. If no bar has a signature there are no comments, and `--beats` supplies one.
function beatFile(beats) {
  const shown = withOddBars(beats), isStated = shown.some((beat) => hasSignature(beat.section));
  return shown.map(({ time, position, section }, i) => {
    const changes = isStated && (!i || !sameMetre(shown[i - 1].section, section));
    return `${changes ? `# signature ${signatureText(section)}\n` : ""}${time.toFixed(3)}\t${position}\n`;
  }).join("");
}

function beatRows(text) {
  const rows = [];
  let stated;
  text.split(/\r\n|[\r\n]/).forEach((written, n) => {
    const line = written.trim(), comment = /^#\s*signature\s+([\d(].*)/i.exec(line);
    const fault = (what) => new Error(`line ${n + 1} ${what}`);
    if (comment && !(stated = parseSignature(comment[1]))) throw fault("has no signature such as 3/4");
    if (!line || line.startsWith("#")) return;
    const match = /^(\d*\.?\d+(?:e[-+]?\d+)?)[\s,;]+([1-9]\d*)(?:\.0*)?$/i.exec(line);
    if (!match) throw fault("is not a time in seconds and a position in the bar. For other forms, use detect --beats with --html");
    if (Number(match[1]) <= rows.at(-1)?.time) throw fault("is not later than the beat before it");
    rows.push({ time: Number(match[1]), position: Number(match[2]), stated });
  });
  if (!rows.some(isLine) || rows.length < 2) throw new Error("it has no bar of beats");
  return rows;
}

// A stated signature, counted as most of the whole bars under its comment are, if it can be.
function countedAs(stated, lengths, longest) {
  const share = (length) => lengths.filter((each) => each === length).length;
  const usual = lengths.reduce((a, b) => (share(b) > share(a) ? b : a), lengths[0]);
  const counts = usual ? [usual] : [stated.count, stated.grouping.length, fractionOf(stated)[0]].filter((count) => count >= longest);
  return { ...stated, count: counts.find((count) => beatLengths(stated, count).length) ?? stated.count };
}

// The beats in a file's text. A bar with no stated signature has that of the beats `known` at its time, if that
// has as many beats. Throws an Error that says what is wrong.
function readBeatFile(text, known) {
  const rows = beatRows(text), times = timesOf(known);
  const bars = barsOf(rows).map((bar) => ({ ...bar, ...rows[bar.first], length: isLine(rows[bar.first]) ? bar.stop - bar.first : rows[bar.stop - 1].position }));
  let section, comment;
  return bars.flatMap(({ first, stop, opens, closes, stated, time, length }) => {
    let metre = section;
    if (!stated) {
      const local = known[nearest(times, time)].section, usual = opens ? local : section;
      metre = length === usual.count || (closes && length < usual.count) ? usual : length === local.count ? local : oddMetre(usual, length);
    } else if (stated !== comment) {
      const under = bars.filter((bar) => bar.stated === stated), lengths = (some) => some.map((bar) => bar.length);
      metre = countedAs((comment = stated), lengths(under.filter((bar) => !bar.closes)), Math.max(...lengths(under)));
    }
    if (!section || !sameMetre(section, metre)) section = editedSection(metre, { ...LOOSE, stated: Boolean(stated) });
    return rows.slice(first, stop).map((row) => ({ time: row.time, position: row.position, section }));
  });
}
