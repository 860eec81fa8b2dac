import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Recorder } from '../../../src/judge/records/recorder.ts';
import { type Summary, summaryOf, verdictOf } from '../../../src/judge/result/summary.ts';
import type { BuiltinTester } from '../../../src/judge/testers/builtin-tester.ts';
import { folderWith } from '../../helpers/files.ts';
import { context, requestFor } from '../../helpers/judge.ts';
import { EXERCISES, FAULTS, OWN_BUGS, sourceOf } from './programs.ts';
import { rightProblem, VARIANTS } from './variants.ts';

/** What the built-in tester made of each program on each variant, by keys like `stretch/right/py3/own2`. */
export type Pool = Record<string, Summary & { verdict: string }>;

const FILE = join(import.meta.dirname, '../../fixtures/diagnosis.json');

export const readPool = (): Pool => JSON.parse(readFileSync(FILE, 'utf8'));

const PROGRAMS = (['right', ...FAULTS] as const).flatMap((program) =>
  Array.from({ length: program === 'own' ? OWN_BUGS : 1 }, (_, serial) => ({ program, serial })),
);

/** Judges what the pool's file lacks. Remove the file to judge everything again. */
export async function recordPool(tester: BuiltinTester): Promise<void> {
  const folder = folderWith();
  const pool = existsSync(FILE) ? readPool() : {};
  for (const exercise of EXERCISES) {
    // Runs that a variant leaves as they are on the right problem are not made again.
    const runs = new Map<string, string | undefined>();
    for (const { name, plant } of VARIANTS) {
      const problem = rightProblem(exercise);
      plant?.(problem);
      const shared = { problemFolder: folderWith(problem.files), diffArguments: problem.diffArguments };
      for (const limits of problem.limits)
        for (const { program, serial } of PROGRAMS) {
          const { extension } = limits;
          const id = `${extension}/${program}${program === 'own' ? serial : ''}`;
          const key = `${exercise}/${name}/${id}`;
          if (pool[key]) continue;
          const request = {
            ...requestFor(extension, sourceOf(exercise, extension, program, serial)),
            ...shared,
            ...limits,
          };
          const runsKey = `${id} ${'tester.cpp' in problem.files}`;
          const recorder = new Recorder({ folder, resumed: runs.get(runsKey) });
          const report = await tester.judge(request, { ...context(), recorder });
          if (!runs.has(runsKey)) runs.set(runsKey, report.records?.id);
          const { timeShare, memoryShare, ...summary } = summaryOf(report);
          pool[key] = { verdict: verdictOf(report), ...summary };
        }
    }
  }
  const lines = Object.entries(pool).map(([key, result]) => `"${key}":${JSON.stringify(result)}`);
  writeFileSync(FILE, `{\n${lines.join(',\n')}\n}\n`);
}
