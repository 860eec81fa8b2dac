import { readFileSync } from 'node:fs';

export const ROUNDS = Number(process.env.ROUNDS ?? 3);

export function median(values: number[]) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] as number;
}

export async function msOf(work: () => unknown) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

/** Runs each in turn, round after round, so that a slow minute of the host hits them alike. Returns their medians. */
export async function inTurn<Name extends string>(runs: Record<Name, () => Promise<number>>, rounds = ROUNDS) {
  const results = Object.entries<() => Promise<number>>(runs).map(([name, run]) => ({
    name,
    run,
    all: [] as number[],
  }));
  for (let round = 0; round < rounds; round++) for (const { run, all } of results) all.push(await run());
  return Object.fromEntries(results.map(({ name, all }) => [name, median(all)])) as Record<Name, number>;
}

export const shown = (value: number) => value.toLocaleString('en', { maximumSignificantDigits: 3 });

/** Prints a figure. One that misses its goal is marked, and fails nothing: only a wrong result does. */
export function report(what: string, value: number, unit: string, goal?: { least: number } | { most: number }) {
  const isMet = goal && ('least' in goal ? value >= goal.least : value <= goal.most);
  const verdict = goal
    ? `${Object.entries(goal).map(([side, bound]) => `at ${side} ${bound}`)}: ${isMet ? 'met' : 'SHORT'}`
    : '';
  console.log(`${what.padEnd(64)} ${`${shown(value)} ${unit}`.padEnd(16)} ${verdict}`.trimEnd());
}

/** User and system time of a process, all its threads included. */
export function cpuMsOf(pid: number) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1]?.split(' ') ?? [];
  return 10 * (Number(fields[11]) + Number(fields[12]));
}
