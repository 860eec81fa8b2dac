import { spawnSync } from 'node:child_process';
import { toCleanBytes, toPlainBytes } from '../../support/text.ts';

// Text here is latin1, one character a byte, so that a source in any code page passes through unchanged.

export interface Ban {
  /** One of grep's basic regular expressions. */
  pattern: string;
  /** In the file. */
  line: number;
}

export interface Template {
  bans: Ban[];
  /** The line of a begin marker that Wecode does not take for one. */
  mistakenMarker: number | undefined;
  body: string[];
  /** The body's first line is this line of the file. */
  firstLine: number;
}

const BEGIN_BANS = '###Begin banned keyword';
const END_BANS = '###End banned keyword';
const INSERT = '###INSERT CODE HERE';
const GREP_TIMEOUT_MS = 5000;

/** Wecode trims a line before it drops the CR, so in a file with CRLF a pattern keeps one blank at its end. */
function patternIn(line: string): string {
  return line
    .replace(/[ \t]+/g, ' ')
    .replace(/^ | $/g, '')
    .replaceAll('\r', '');
}

export function parseTemplate(bytes: Buffer, name: 'template.cpp' | 'template.py' = 'template.cpp'): Template {
  const lines = toCleanBytes(bytes).toString('latin1').split('\n');
  const saved = toPlainBytes(bytes).toString('latin1').split('\n');
  const beginMarker = name === 'template.cpp' ? `/*${BEGIN_BANS}` : BEGIN_BANS;
  const begin = lines.findIndex((line) => line.includes(beginMarker));
  const end = lines.findIndex((line) => line.includes(END_BANS));
  // The bans keep their CR, as in Wecode, unless the file's lines end in a bare CR.
  const banLines = saved.length > 1 ? saved : lines;
  const bans = begin === -1 || end === -1 ? [] : banLines.slice(begin + 1, end);
  const nearMarker = lines.findIndex((line) => /#+\s*begin\s+banned/i.test(line));
  return {
    bans: bans
      .map((line, index) => ({ pattern: patternIn(line), line: begin + index + 2 }))
      // In Wecode a line with only a CR bans everything, which nobody means.
      .filter((ban) => ban.pattern.trim()),
    mistakenMarker: begin === -1 && nearMarker !== -1 ? nearMarker + 1 : undefined,
    body: lines.slice(end + 1),
    firstLine: end + 2,
  };
}

export function hasInsertionPoint(template: Template): boolean {
  return template.body.some((line) => line.includes(INSERT));
}

export const insertionLineOf = ({ body, firstLine }: Template): number =>
  firstLine + body.findIndex((line) => line.includes(INSERT));

/** Wecode hands a pattern to grep bare, and grep takes one like `->` or `--` for an option. */
export const looksLikeOption = (pattern: string): boolean => /^-./.test(pattern);

/** Given an option that it knows, grep has no file left to search, and reads the rest of the bans in its place. */
export const endsTheBans = (pattern: string): boolean => /^-(-|[0-9EFGPiywxcloqsbHhnTZzaIU]+)$/.test(pattern);

/** Status 2 is a pattern that grep cannot parse, like the bare [ of real templates. It bans nothing, as in Wecode. */
function grepStatus(pattern: Buffer, source: Buffer): number {
  if (!/[\\.[*^$]/.test(pattern.toString('latin1'))) return source.includes(pattern) ? 0 : 1;
  const grep = spawnSync('grep', ['-a', '-c', '-e', pattern.toString()], {
    input: source,
    env: { PATH: '/usr/bin:/bin', LC_ALL: 'C.UTF-8' },
    timeout: GREP_TIMEOUT_MS,
  });
  if (grep.status === null)
    throw new Error(`grep failed on the banned pattern ${pattern}: ${grep.error?.message ?? grep.signal}`);
  return grep.status;
}

export function isUsableBan(ban: string): boolean {
  return grepStatus(Buffer.from(ban, 'latin1'), Buffer.alloc(0)) !== 2;
}

/** The banned patterns that the source matches. */
export function findBanned(template: Template, source: Buffer): string[] {
  const end = template.bans.findIndex(({ pattern }) => endsTheBans(pattern));
  const patterns = template.bans
    .slice(0, end === -1 ? undefined : end)
    .filter(({ pattern }) => !looksLikeOption(pattern))
    .map(({ pattern }) => Buffer.from(pattern, 'latin1'));
  return patterns.filter((pattern) => grepStatus(pattern, source) === 0).map(String);
}

/** Given a file name, adds C's #line directives so that the compiler reports the student's own line numbers. */
export function mergeTemplate(template: Template, source: Buffer, cFileName?: string): Buffer {
  const code = source.toString('latin1');
  const lines = template.body.map((line, index) => {
    if (!line.includes(INSERT)) return line;
    // The empty line keeps a trailing backslash from swallowing the directive.
    return cFileName
      ? `#line 1 "${cFileName}"\n${code}\n\n#line ${template.firstLine + index + 1} "template.cpp"`
      : code;
  });
  const heading = cFileName ? [`#line ${template.firstLine} "template.cpp"`] : [];
  return Buffer.from([...heading, ...lines].join('\n'), 'latin1');
}
