import { join } from 'node:path';
import { problemFiles } from './judge.ts';
import type { Site } from './site.ts';

/** A problem whose test N holds N, and wants twice that. `wrong` is a test whose answer file is off by one. */
export function doublingFiles(tests = 5, wrong = 0) {
  return Object.fromEntries(
    Array.from({ length: tests }, (_, at) => at + 1).flatMap((n) => [
      [`in/input${n}.txt`, `${n}\n`],
      [`out/output${n}.txt`, `${2 * n + Number(n === wrong)}\n`],
    ]),
  ) as Record<string, string>;
}

/** In C. `extra` runs before it prints, and may change `n` or `off`. */
export const doubler = (extra = '') =>
  `#include <stdio.h>\n#include <unistd.h>\nint main() { int n, off = 0; scanf("%d", &n); ${extra}; printf("%d\\n", 2 * n + off); }\n`;

export async function addDoubling(site: Site, tests = 5, wrong = 0, timeLimitMs = 1000) {
  const id = await site.addProblem({ name: 'Double', files: problemFiles(doublingFiles(tests, wrong)), timeLimitMs });
  await site.db.insert('assignment_problem', {
    assignment_id: 1,
    problem_id: id,
    score: 100,
    ordering: id,
    problem_name: 'Double',
  });
  return id;
}

export const answerPath = (site: Site, problem: number, test: number) =>
  join(site.data, `problems/${problem}/out/output${test}.txt`);
