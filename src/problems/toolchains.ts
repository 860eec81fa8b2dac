import type { Queryable } from '../db/database.ts';
import { type Presence, readPresence } from '../db/presence.ts';

// A result's toolchain is stored as its language's extension, a digest, and the site's output limit in KiB.

export const toolchainOf = (extension: string, digest: string, outputLimitKb: number): string =>
  `${extension} ${digest} ${outputLimitKb}`;

/** By extension, the digests of the toolchains that a daemon would judge with. */
export type Toolchains = Record<string, string[]>;

export interface ToolchainsToday {
  digests: Toolchains;
  outputLimitKb: number;
}

/** For a caller who asks only what has changed in the problem. */
export const ANY_TOOLCHAIN: ToolchainsToday = { digests: {}, outputLimitKb: 0 };

/** Hosts may have different compilers. A result is current if any running daemon has the one that made it. */
export async function withOtherDaemons(db: Queryable, ownId: string, own: Toolchains): Promise<Toolchains> {
  const reports = await readPresence<Presence & { toolchains?: Toolchains }>(db);
  const all = { ...own };
  for (const { toolchains = {} } of reports.filter(({ id }) => id !== ownId))
    for (const [extension, digests] of Object.entries(toolchains))
      all[extension] = [...(all[extension] ?? []), ...digests];
  return all;
}

/** What has changed, in words. Nothing has for a language that no daemon judges itself, since we cannot tell. */
export function toolchainChanges(toolchain: string, today: ToolchainsToday): string[] {
  const [extension = '', digest = '', outputLimitKb] = toolchain.split(' ');
  const digests = today.digests[extension];
  if (!digests) return [];
  const changes = [
    !digests.includes(digest) && `the compiler, flags or libraries for ${extension} changed`,
    Number(outputLimitKb) !== today.outputLimitKb &&
      `the site's output limit changed from ${outputLimitKb} to ${today.outputLimitKb} KiB`,
  ];
  return changes.filter((change) => change !== false);
}
