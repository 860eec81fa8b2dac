import { isUtf8 } from 'node:buffer';
import type { Comparison } from '../../judge/checking/answer-check.ts';
import { firstDifference, type Line, type Side } from '../../judge/checking/difference.ts';
import { codePointOf, decodeVisibly, makeVisible } from '../../support/visible.ts';
import type { Difference, ShownLine } from '../api/submissions.ts';

/** Of a long line, this much on each side of the difference is shown. */
const AROUND_BYTES = 30;
const LONGEST_EXPLAINED_BYTES = 64 * 1024;

function firstOtherByte(a: Buffer, b: Buffer): number {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return at;
}

function startOfCharacter(bytes: Buffer, index: number): number {
  let at = Math.max(0, Math.min(index, bytes.length));
  for (let back = 0; back < 3 && at > 0 && ((bytes[at] ?? 0) & 0xc0) === 0x80; back++) at--;
  return at;
}

/** Both lines must be cut from the same byte on, so that they stay aligned. */
function shown({ number, bytes }: Line, differsAt = 0): ShownLine {
  const from = differsAt > 1.5 * AROUND_BYTES ? startOfCharacter(bytes, differsAt - AROUND_BYTES) : 0;
  const to = startOfCharacter(bytes, from + 2 * AROUND_BYTES + 1);
  const text = makeVisible(decodeVisibly(bytes.subarray(from, to)));
  return { number, text: `${from > 0 ? '…' : ''}${text}${to < bytes.length - 1 ? '…' : ''}` };
}

function otherCharacters(expected: string, output: string): string {
  const wanted = [...expected];
  const given = [...output];
  const at = wanted.findIndex((character, index) => character !== given[index]);
  const printed = given[at] ?? '';
  const right = wanted[at] ?? '';
  const sameCount = at === -1 ? wanted.length : at;
  const place = `They differ from character ${sameCount + 1} on`;
  const isPlain = (character: string): boolean => /[ -~\n]/.test(character);
  if (printed === '' || right === '' || (isPlain(printed) && isPlain(right))) return `${place}.`;
  return `${place}: the output has ${codePointOf(printed)}, and the answer ${codePointOf(right)}.`;
}

const LOOKALIKES: [(line: string) => string, string][] = [
  [(line) => line.replace(/\n$/, ''), 'Only one of them ends with a line break.'],
  [(line) => line.replace(/[\r\n]/g, ''), 'They differ only in a carriage return (␍), as Windows ends its lines.'],
  [(line) => line.replace(/[ \t\r\n]/g, ''), 'They differ only in spaces (·) or tabs (→).'],
  [(line) => line.replace(/[\s\p{C}]/gu, ''), 'They differ only in characters that cannot be seen.'],
  [(line) => line.trim().normalize(), 'The letters are the same, but one writes its accents as separate characters.'],
  [(line) => line.trim().toLowerCase(), 'They differ only in upper and lower case.'],
];

function explain(expected: Line | undefined, output: Line | undefined): string {
  if (!output) return 'The output ends before the answer does.';
  if (!expected) return 'The output goes on after the answer has ended.';
  if (Math.max(expected.bytes.length, output.bytes.length) > LONGEST_EXPLAINED_BYTES)
    return `They differ from byte ${firstOtherByte(expected.bytes, output.bytes) + 1} on.`;
  if (isUtf8(expected.bytes) !== isUtf8(output.bytes))
    return `The ${isUtf8(expected.bytes) ? 'output' : 'answer'} is not UTF-8; \\x marks its other bytes.`;
  const wanted = decodeVisibly(expected.bytes);
  const given = decodeVisibly(output.bytes);
  return LOOKALIKES.find(([plain]) => plain(wanted) === plain(given))?.[1] ?? otherCharacters(wanted, given);
}

/** The first line that differs, with its neighbours, as text in which nothing is invisible. */
export async function viewDifference(
  expectedText: Buffer,
  outputText: Buffer,
  comparison: Comparison | undefined,
): Promise<Difference | null> {
  const found = await firstDifference(expectedText, outputText, comparison);
  if (!found) return null;
  const { expected, output } = found;
  const differsAt = expected.line && output.line ? firstOtherByte(expected.line.bytes, output.line.bytes) : 0;
  const view = ({ before, line, after }: Side): Difference['expected'] => ({
    before: before.map((each) => shown(each)),
    line: line ? shown(line, differsAt) : null,
    after: after.map((each) => shown(each)),
  });
  return { expected: view(expected), output: view(output), explanation: explain(expected.line, output.line) };
}
