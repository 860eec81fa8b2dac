import { createHash } from 'node:crypto';
import { existsSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, TOOLBOX } from '../sandbox/bubblewrap.ts';
import { SPEEDUPS, type Speedup } from './speedup-recipes.ts';

// Offers speedups to commands. Judging works without them until they are built.

/** Changes when the program is upgraded. */
export function identityOf(program: string): string {
  const found = findProgram(program);
  if (!found) return program;
  const { size, mtimeMs } = statSync(found);
  return `${realpathSync(found)} ${size} ${mtimeMs}`;
}

export function folderName({ name, fits, recipe, madeFrom = [] }: Speedup): string {
  return `${name}-${createHash('sha256')
    .update([fits[0] ?? '', ...madeFrom].map(identityOf) + recipe)
    .digest('hex')
    .slice(0, 16)}`;
}

export const fitting = (command: string[]): Speedup[] =>
  SPEEDUPS.filter(({ fits }) => fits.every((word, at) => command[at] === word));

/** The headers that a source includes before anything else, comments aside. */
function leadingIncludes(source: Buffer): string[] {
  // A backslash could join two lines in ways that only the compiler follows.
  const [start = ''] = source.toString('latin1', 0, 4096).split(/\\|\r(?!\n)/);
  const parts = start.matchAll(
    /\s+|\/\/.*|\/\*[\s\S]*?\*\/|#[ \t]*include[ \t]*<([\w./+]+)>(?=[ \t]*(?:\r?\n|\/\/))/gy,
  );
  return [...parts].flatMap(([, header]) => header ?? []);
}

/** The command with the flags of every speedup that is ready for it, the fullest header first. */
export function withSpeedups(command: string[], toolbox: string, source: Buffer = Buffer.alloc(0)): string[] {
  const included = leadingIncludes(source);
  // One header is safe for any source, since gcc takes it only where that header is included.
  const suits = ({ headers = [] }: Speedup): boolean =>
    headers.length < 2 || (headers.includes(included[0] ?? '') && headers.every((header) => included.includes(header)));
  const flags = fitting(command)
    .filter(suits)
    .sort((a, b) => (b.headers?.length ?? 0) - (a.headers?.length ?? 0))
    .flatMap((speedup) => {
      const name = folderName(speedup);
      return existsSync(join(toolbox, name)) ? speedup.flags(`${TOOLBOX}/${name}`) : [];
    });
  return command.toSpliced(1, 0, ...flags);
}
