import { spawnSync } from 'node:child_process';
import { toCleanBytes } from '../../support/text.ts';

// Text here is latin1, one character a byte, so that a source in any code page passes through unchanged.

export interface Template {
  /** grep's basic regular expressions. */
  bans: string[];
  body: string[];
  /** The body's first line is this line of the file. */
  firstLine: number;
}

const BEGIN_BANS = '###Begin banned keyword';
const END_BANS = '###End banned keyword';
const INSERT = '###INSERT CODE HERE';
const GREP_TIMEOUT_MS = 5000;

export function parseTemplate(bytes: Buffer): Template {
  const lines = toCleanBytes(bytes).toString('latin1').split('\n');
  const begin = lines.findIndex((line) => line.includes(BEGIN_BANS));
  const end = lines.findIndex((line) => line.includes(END_BANS));
  const bans = begin === -1 || end === -1 ? [] : lines.slice(begin + 1, end);
  return {
    bans: bans.map((line) => line.replace(/[ \t\r]+/g, ' ').replace(/^ | $/g, '')).filter(Boolean),
    body: lines.slice(end + 1),
    firstLine: end + 2,
  };
}

export function hasInsertionPoint(template: Template): boolean {
  return template.body.some((line) => line.includes(INSERT));
}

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
  const patterns = template.bans.map((ban) => Buffer.from(ban, 'latin1'));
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
