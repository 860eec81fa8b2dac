import type { Queryable } from '../../db/database.ts';
import { groupBy } from '../../support/group-by.ts';
import { readVersion, testsOf, type Version } from './version.ts';

/** What the tests of an earlier version are called now, like `3` or, for one that is gone, `old 4`. */
export type Renumbering = Map<string, string>;

/** A test is known by its input. One whose input was edited keeps its number, unless another has taken that. */
function between(before: Version, after: Version): Renumbering {
  const old = testsOf(before);
  const fresh = testsOf(after);
  const free = new Map(groupBy(fresh, ({ input }) => input.id));
  const moved = new Map<number, number>();
  const inputs = new Map(fresh.map(({ number, input }) => [number, input.id]));
  const stays = new Set(old.filter(({ number, input }) => inputs.get(number) === input.id).map(({ number }) => number));
  const taken = new Set(stays);
  const others = old.filter(({ number }) => !stays.has(number));
  for (const { number, input } of others) {
    const same = free.get(input.id)?.find((test) => !taken.has(test.number));
    if (!same) continue;
    moved.set(number, same.number);
    taken.add(same.number);
  }
  const nameOf = (number: number): string => {
    if (moved.has(number)) return String(moved.get(number));
    const keepsNumber = inputs.has(number) && !taken.has(number);
    return keepsNumber ? String(number) : `old ${number}`;
  };
  return new Map(others.map(({ number }) => [`${number}`, nameOf(number)]));
}

/** Only the tests whose input is not where it was. Empty if either version is unknown. */
export async function readRenumbering(db: Queryable, from?: string | null, to?: string | null): Promise<Renumbering> {
  if (!from || !to || from === to) return new Map();
  const before = await readVersion(db, from);
  const after = await readVersion(db, to);
  return before && after ? between(before, after) : new Map();
}
