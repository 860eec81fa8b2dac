import { expect, test } from 'vitest';
import { comparePrograms } from '../../src/similarity/compare.ts';
import { randomProgram } from '../similarity/random-program.ts';
import { msOf, report } from './measure.ts';

const PROBLEMS = 5;

test.each([
  [300, 10],
  [3000, 120],
])('%i students', async (students, mostSeconds) => {
  let ms = 0;
  for (let problem = 0; problem < PROBLEMS; problem++) {
    // Every third student has a latest submission beside the final one, and the first two share a program.
    const programs = Array.from({ length: (4 * students) / 3 }, (_, id) => ({
      id,
      student: id % students,
      language: 'cpp',
      text: randomProgram(10_000 * problem + Math.max(1, id % students)) + '// Again.\n'.repeat(id / students),
    }));
    ms += await msOf(async () => expect((await comparePrograms(programs, [])).pairs[0]?.submissions).toEqual([0, 1]));
  }
  report(`Similar programs of ${students} students with ${PROBLEMS} problems`, ms / 1000, 's', { most: mostSeconds });
  report('  most memory of the process', process.resourceUsage().maxRSS / 1024, 'MB', { most: 500 });
});
