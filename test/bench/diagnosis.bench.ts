import { expect, test } from 'vitest';
import { sharedTester } from '../helpers/judge.ts';
import { falseAlarms, mistakesFound } from '../problems/simulation/exams.ts';
import { readPool, recordPool } from '../problems/simulation/pool.ts';
import { report } from './measure.ts';

const { tester } = await sharedTester();

/** The rules were tuned on seeds below 100,000. */
const firstSeed = Number(process.env.SEED ?? 1_000_000);
const exams = Number(process.env.EXAMS ?? 1000);

test('simulated exams', async () => {
  if (process.env.RECORD) await recordPool(tester);
  const pool = readPool();
  expect(pool['stretch/right/py3/right']?.verdict).toBe('Accepted');
  for (const hasSolutions of [false, true]) {
    console.log(hasSolutions ? 'With solutions' : 'From students alone');
    const run = { firstSeed, exams, hasSolutions };
    for (const [cause, found] of Object.entries(mistakesFound(pool, run))) {
      const goal = cause === 'all' ? { least: 90 } : undefined;
      report(`  ${cause}: a spoiled test is named within ten students`, 100 * found.test, '%');
      report('    with the right cause', 100 * found.cause, '%', goal);
      report('    the same within ten students of the harmed languages', 100 * found.causeAmongHarmed, '%');
    }
    for (const [cause, share] of Object.entries(falseAlarms(pool, run)))
      report(`  clean exams with a false alarm: ${cause}`, 100 * share, '%', cause === 'any' ? { most: 5 } : undefined);
  }
  for (const halfHave of ['slow', 'edge', 'size'] as const) {
    const { any, lasting } = falseAlarms(pool, { firstSeed, exams, halfHave });
    report(`Half the class has the fault "${halfHave}": a false alarm`, 100 * any, '%');
    report('  that lasts to the end', 100 * lasting, '%');
  }
});
