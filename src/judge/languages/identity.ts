import { realpathSync, statSync } from 'node:fs';
import { findProgram, type Toolchain } from '../sandbox/bubblewrap.ts';
import { BuildCache } from './build-cache.ts';
import { listingOf } from './folder-listing.ts';
import type { Language } from './language.ts';

// A toolchain's identity differs after any change to what programs are built with and run on. It is the same on two
// hosts that have the same packages.

const identities = new WeakMap<Language, string>();

/** A text that changes when the program is upgraded. An imported toolchain never changes, so its folder is enough. */
export function identityOfProgram(program: string, toolchain?: Toolchain): string {
  if (toolchain) return `${toolchain.root} ${program}`;
  const found = findProgram(program);
  if (!found) return program;
  const { size, mtimeMs } = statSync(found);
  return `${realpathSync(found)} ${size} ${mtimeMs}`;
}

function partsOf({ compile = [], run, source, toolchain, libraries }: Language, folders: string[]): string[] {
  const commands = JSON.stringify([compile, run, source]);
  if (toolchain) return [commands, toolchain.image, String(toolchain.bytes)];
  const programs = [compile[0], run[0]].map((program) => (program ? identityOfProgram(program) : ''));
  return [commands, ...programs, ...(libraries?.() ?? []), ...folders.flatMap((folder) => [folder, listingOf(folder)])];
}

/** `folders` are the setting `toolchainFolders`. It is worked out once for each object, and so once for a judging. */
export function identityOfDialect(language: Language, folders: string[]): string {
  const identity = identities.get(language) ?? BuildCache.keyOf(partsOf(language, folders));
  identities.set(language, identity);
  return identity;
}

/** The toolchain of a result, if these dialects were tried for it. The later ones had no part in it. */
export function identityOfToolchain(tried: Language[], folders: string[]): string {
  return BuildCache.keyOf(tried.map((dialect) => identityOfDialect(dialect, folders))).slice(0, 32);
}
