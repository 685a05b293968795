// The .beats file: a line of seconds and bar position for each beat, and a comment at each change of signature.

// The text for some settled beats. If no bar has a signature there are no comments, and `--beats` supplies one.
function beatFile(beats) {
  const shown = withOddBars(beats), isStated = shown.some((beat) => hasSignature(beat.section));
  return shown.map(({ time, position, section }, i) => {
    const changes = isStated && (!i || signatureText(shown[i - 1].section) !== signatureText(section));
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

// The beats in a file's text. A bar with no stated signature has that of the beats `known` at its time, if that
// has as many beats. Throws an Error that says what is wrong.
function readBeatFile(text, known) {
  const rows = beatRows(text), times = timesOf(known);
  let section;
  return barsOf(rows).flatMap(({ first, stop, opens, closes }) => {
    const { stated, time, position } = rows[first], local = known[nearest(times, time)].section;
    const count = position === 1 ? stop - first : rows[stop - 1].position, usual = stated ?? (section && !opens ? section : local);
    const current = section && signatureText(section) === signatureText(usual) ? section : usual; // as it was last counted
    let metre = usual;
    if (closes && count < current.count) metre = current;
    else if (stated) metre = beatLengths(stated, count).length ? { ...stated, count } : stated;
    else if (count !== usual.count) metre = count === local.count ? local : oddMetre(usual, count);
    if (!section || !sameMetre(section, metre)) section = editedSection(metre, { ...LOOSE, stated: Boolean(stated) });
    return rows.slice(first, stop).map((row) => ({ time: row.time, position: row.position, section }));
  });
}
