// Time signatures, by the rules of metrebench/metre/signature.py. tests/signatures.json holds both to them.
//
// A metre is { metre, count, grouping }: its name, as in "7/8" or the bare "in 7", its tapped beats, and any
// grouping of its upper number.

const sum = (values) => values.reduce((a, b) => a + b, 0);

// "7/8", "2+2+3/8", "4|4" or "C" as a metre, or null.
function parseSignature(text) {
  const plain = text.replace(/\s*([+/|()])\s*/g, "$1").trim().toUpperCase();
  const match = /^\(?(\d{1,3}(?:\+\d{1,3})*)\)?[/|](1|2|4|8|16|32|64)$/.exec({ C: "4/4", "C|": "2/2" }[plain] ?? plain);
  if (!match) return null;
  const groups = match[1].split("+").map(Number), upper = sum(groups), grouping = groups.length > 1 ? groups : [];
  if (groups.includes(0) || upper > 128) return null;
  const compound = grouping.length ? groups.every((group) => group === 3) : match[2] >= 8 && [6, 12, 24, 48, 96].includes(upper);
  return { metre: `${upper}/${match[2]}`, count: compound ? upper / 3 : upper, grouping };
}

const hasSignature = ({ metre }) => metre.includes("/");
const sameMetre = (a, b) => a.metre === b.metre && a.count === b.count && String(a.grouping) === String(b.grouping);

// The upper and lower number. A bare count is exported in crotchets.
const fractionOf = (metre) => (hasSignature(metre) ? metre.metre.split("/").map(Number) : [metre.count, 4]);

function signatureText(metre) {
  const [upper, lower] = fractionOf(metre);
  return `${sum(metre.grouping) === upper ? metre.grouping.join("+") : upper}/${lower}`;
}

// How many of the lower number's notes each beat lasts, if the bar is counted in `count`. Empty if it cannot be.
function beatLengths(metre, count = metre.count) {
  const [upper] = fractionOf(metre);
  if (metre.grouping.length === count && sum(metre.grouping) === upper) return metre.grouping;
  return upper % count ? [] : Array(count).fill(upper / count);
}

// The metre of a bar that has `count` of the usual metre's beats.
function oddMetre(usual, count) {
  const upper = count * Math.min(...beatLengths(usual));
  return { metre: hasSignature(usual) ? `${upper}/${fractionOf(usual)[1]}` : `in ${count}`, count, grouping: [] };
}
