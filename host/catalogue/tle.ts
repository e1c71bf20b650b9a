import { checkedEntry, holdsOrbit, noradIdOf, otherTheory, TLE_LINE, type Entry, type Reading } from './elements.js';

// Fields are found by their shape and not their column, since pasting from a web page closes up the spaces.
const LINE_START = /^[12]\s+[a-z\d]\d{0,4}[a-z]?\s/i;
const FIRST_LINE =
  /^1\s+([a-z\d]\d{0,4})[a-z]?\s+(\d[\w ]{0,9}?\s+)?(\d\d)([ \d]{1,3}\.\d+)\s+([+-]?\d*\.\d+)\s+\S+\s+([+-]?)(\d{1,5})([+-]\d\d?| 0)\s+(\d(?=\s|\d{5}$))?/i;
const SECOND_LINE =
  /^2\s+([a-z\d]\d{0,4})\s+(\d*\.\d+)\s+(\d*\.\d+)\s+(\d{1,7})\s+(\d*\.\d+)\s+(\d*\.\d+)\s+(\d\d?\.\d{8})/i;

/** The last of a line's 69 characters is the sum of its digits, with 1 for each minus sign. */
function passesChecksum(line: string): boolean {
  // Some archives leave the checksum out.
  if (line.length === 68 && line[63] !== '.' && /^(1.{22}\.|2.{53}\.)/.test(line)) return true;
  const end = Math.min(line.length, /^1.{22}\.|^2.{53}\./.test(line) ? 69 : Infinity) - 1;
  let sum = 0;
  for (let i = 0; i < end; i++) {
    const code = line.charCodeAt(i);
    sum += code === 45 ? 1 : code >= 48 && code <= 57 ? code - 48 : 0;
  }
  return String(sum % 10) === line[end];
}

export function tleEntry(where: string, name: string | null, firstLine: string, secondLine: string): Entry {
  const [first, second] = [FIRST_LINE.exec(firstLine), SECOND_LINE.exec(secondLine)];
  if (!first || !second) return { where, problem: `its ${first ? 'second' : 'first'} line is cut short or damaged` };
  const [, id, designator, year, day, halfRate, dragSign, dragDigits, dragPower, type] = first;
  const [, secondId, inclination, node, eccentricity, perigee, anomaly, revs] = second;
  if (!Object.is(noradIdOf(id), noradIdOf(secondId))) return { where, problem: 'its lines are of different objects' };
  const theory = otherTheory(Number(type ?? 0), Number(revs));
  if (theory) return { where, problem: `its elements are for ${theory}, not SGP4` };
  const doubtful = !passesChecksum(firstLine) || !passesChecksum(secondLine);
  const entry = checkedEntry(where, {
    noradId: noradIdOf(id),
    name,
    designator: designator?.replace(/\s/g, '').toUpperCase(),
    epochMs: Date.UTC(Number(year) + (Number(year) < 57 ? 2000 : 1900), 0, 0) + Number(day) * 86_400_000,
    revsPerDay: Number(revs),
    halfRevsPerDay2: Number(halfRate),
    eccentricity: Number(eccentricity) / 1e7,
    inclinationDeg: Number(inclination),
    nodeDeg: Number(node),
    perigeeDeg: Number(perigee),
    anomalyDeg: Number(anomaly),
    bstar: Number(dragSign + dragDigits) * 10 ** (Number(dragPower) - 5),
    doubtful,
  });
  return doubtful ? { ...entry, problem: 'it fails its checksum' } : entry;
}

/** Two-line element sets, each with or without a line above that names it. */
export function readTleLines(text: string): Reading {
  const rest = text.split('\n');
  const lines: { index: number; line: string; part?: string }[] = [];
  rest.forEach((whole, index) => {
    // A spreadsheet of one column may quote its cells, and add empty ones.
    const line = whole
      .trim()
      .slice(0, 200)
      .replace(/[,;\s]+$/, '')
      .replace(/^"([^"]*)"$/, '$1')
      .trim();
    if (line === '' || line.startsWith('#')) return;
    const isPart = line.length > 24 && LINE_START.test(line) && (line.match(TLE_LINE)?.length ?? 0) < 2;
    lines.push({ index, line, part: isPart ? line[0] : undefined });
  });
  const isName = (i: number): boolean =>
    i >= 0 && !lines[i].part && lines[i + 1]?.part === '1' && !holdsOrbit(rest[lines[i].index]);
  const firsts = lines.filter(({ part }) => part === '1').length;
  // Where no other set has a name, a line above the first is the file's title.
  const titleAt =
    firsts > 1 && lines.filter((_, i) => isName(i)).length === 1 ? lines.findIndex(({ part }) => part) - 1 : -1;
  const entries: Entry[] = [];
  lines.forEach(({ index, line, part }, i) => {
    const where = `line ${index + 1}`;
    if (part) rest[index] = '';
    if (part === '2' && lines[i - 1]?.part !== '1') entries.push({ where, problem: 'its first line is missing' });
    if (part !== '1') return;
    const name = isName(i - 1) && i - 1 !== titleAt ? lines[i - 1].line.replace(/^0\s+/, '') : null;
    if (isName(i - 1)) rest[lines[i - 1].index] = '';
    if (lines[i + 1]?.part === '2') entries.push(tleEntry(where, name, line, lines[i + 1].line));
    else entries.push({ where, problem: 'its second line is missing' });
  });
  return { entries, rest: rest.join('\n') };
}
