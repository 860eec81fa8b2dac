import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { TOOLBOX, type Toolchain } from '../sandbox/bubblewrap.ts';
import { identityOfProgram } from './identity.ts';
import type { Language, Speedup } from './language.ts';

// Offers speedups to commands. Judging works without them until they are built.

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** What the toolbox's folders for an image begin with. */
export const imagePrefix = (image: string): string => `image-${digest(image)}.`;

/** What all versions of a speedup's folder begin with. */
export const folderPrefix = ({ name }: Speedup, toolchain?: Toolchain): string =>
  `${toolchain ? imagePrefix(toolchain.image) : ''}${name}-`;

export function folderName(speedup: Speedup, toolchain?: Toolchain): string {
  const origins = [speedup.fits[0] ?? '', ...(speedup.madeFrom ?? [])].map((each) =>
    identityOfProgram(each, toolchain),
  );
  return folderPrefix(speedup, toolchain) + digest(origins + speedup.recipe);
}

export const fitting = (command: string[], { speedups = [] }: Language): Speedup[] =>
  speedups.filter(({ fits }) => fits.every((word, at) => command[at] === word));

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
export function withSpeedups(
  command: string[],
  language: Language,
  toolbox: string,
  source: Buffer = Buffer.alloc(0),
): string[] {
  const included = leadingIncludes(source);
  // One header is safe for any source, since gcc takes it only where that header is included.
  const suits = ({ headers = [] }: Speedup): boolean =>
    headers.length < 2 || (headers.includes(included[0] ?? '') && headers.every((header) => included.includes(header)));
  const flags = fitting(command, language)
    .filter(suits)
    .sort((a, b) => (b.headers?.length ?? 0) - (a.headers?.length ?? 0))
    .flatMap((speedup) => {
      const name = folderName(speedup, language.toolchain);
      return existsSync(join(toolbox, name)) ? speedup.flags(`${TOOLBOX}/${name}`) : [];
    });
  return command.toSpliced(1, 0, ...flags);
}
