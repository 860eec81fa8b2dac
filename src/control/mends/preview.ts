import { type Change, diffLines } from 'diff';
import { changesBetween } from '../../problems/versions/changes.ts';
import type { Contents } from '../../problems/versions/contents.ts';
import { sentencesOf } from '../../problems/versions/sentences.ts';
import { filesGained, testsOf, type Version, type VersionFile } from '../../problems/versions/version.ts';
import { countOf, toCleanBytes, truncate } from '../../support/text.ts';
import { decodeVisibly, makeVisible } from '../../support/visible.ts';
import { LARGEST_EDITED_BYTES } from '../constants.ts';

// What going from one version to another changes, in few enough lines for a question at 80×24.

const MOST_CHANGED_LINES = 6;
const LINE_WIDTH = 70;
const HALF_WIDTH = 20;

const textOf = (bytes: Buffer): string => decodeVisibly(toCleanBytes(bytes));

function atMost(lines: string[], count: number, noun: string): string[] {
  const more = count - MOST_CHANGED_LINES;
  return more > 0 ? [...lines.slice(0, MOST_CHANGED_LINES), `  and ${countOf(more, `more ${noun}`)}`] : lines;
}

/** As much of a line as fits, around where it first differs from the other. */
function nearChange(line: string, other: string | undefined, width: number): string {
  let same = 0;
  while (same < line.length && line[same] === other?.[same]) same++;
  const shown = same < (3 * width) / 4 ? line : `…${line.slice(same - width / 2).replace(/^[\udc00-\udfff]/, '')}`;
  return makeVisible(truncate(shown, width));
}

/** The lines that an edit removes and adds. */
export function editLines(before: Buffer, after: Buffer): string[] {
  if (Math.max(before.length, after.length) > LARGEST_EDITED_BYTES)
    return [`It has ${after.length} bytes, too many to show.`];
  const parts = diffLines(textOf(before), textOf(after), { timeout: 1000 });
  if (!parts) return ['Most of its lines change.'];
  const linesOf = (part: Change | undefined): string[] => part?.value.replace(/\n$/, '').split('\n') ?? [];
  const changed = parts.flatMap((part, at) => {
    if (!part.added && !part.removed) return [];
    const other = parts[part.added ? at - 1 : at + 1];
    const others = other?.added || other?.removed ? linesOf(other) : [];
    const sign = part.added ? '+' : '-';
    return linesOf(part).map((line, row) => `  ${sign} ${nearChange(line, others[row], LINE_WIDTH)}`);
  });
  return atMost(changed, changed.length, 'line');
}

/** Like `line 2: 7 → 6`. */
function firstEdit(before: Buffer, after: Buffer): string {
  const linesOf = (bytes: Buffer): string[] => textOf(bytes.subarray(0, LARGEST_EDITED_BYTES)).split('\n');
  const old = linesOf(before);
  const fresh = linesOf(after);
  const at = (old.length > fresh.length ? old : fresh).findIndex((_, index) => old[index] !== fresh[index]);
  if (at === -1) return `${after.length} bytes`;
  const shown = (line = '', other = ''): string => nearChange(line, other, HALF_WIDTH) || '(nothing)';
  return `line ${at + 1}: ${shown(old[at], fresh[at])} → ${shown(fresh[at], old[at])}`;
}

/** `contents` has the files of both. */
export async function changeLines(contents: Contents, from: Version, to: Version): Promise<string[]> {
  const changes = changesBetween(from, to);
  const sentences = sentencesOf(changes).map((sentence) => `  ${sentence}`);
  const gained = filesGained(from, to);
  const movesTests = testsOf(from).length !== testsOf(to).length;
  const bothOf = async (file: VersionFile): Promise<[Buffer, Buffer]> => {
    const old = from.files.find(({ name }) => name === file.name);
    return [old ? await contents.read(old) : Buffer.alloc(0), await contents.read(file)];
  };
  const [first] = gained;
  const isOneKind = changes.length === 1 || changes.every((change) => 'tests' in change);
  if (!first || movesTests || !isOneKind) return sentences;
  if (!first.test || gained.length === 1) {
    const named = gained.find(({ name }) => changes.some((change) => 'name' in change && change.name === name));
    return [...sentences, ...editLines(...(await bothOf(named ?? first)))];
  }
  const lines: string[] = [];
  for (const file of gained.slice(0, MOST_CHANGED_LINES))
    lines.push(`  ${file.name}, ${firstEdit(...(await bothOf(file)))}`);
  return [...sentences, ...atMost(lines, gained.length, 'file')];
}
