import { randomInt } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copyOfBuild } from '../helpers/files.ts';
import { examDay } from './exam-day.ts';

const seed = Number(process.env.SEED ?? randomInt(1_000_000));
console.log(`To repeat this run: SEED=${seed} npm run chaos`);

function buildWithoutFence() {
  const copy = copyOfBuild();
  const leases = join(copy, 'dist/src/submissions/leases.js');
  const fenced = readFileSync(leases, 'utf8');
  writeFileSync(leases, fenced.replace(/function lockIfStillOurs\(.*\{$/m, '$& return true;'));
  expect(readFileSync(leases, 'utf8')).not.toBe(fenced);
  return join(copy, 'dist/daemon/main.js');
}

test('2,000 submissions survive', async () => {
  const { violations, summary } = await examDay({ seed, submissions: 2000, rounds: 10 });
  console.log(summary);
  expect(violations).toEqual([]);
});

test('without the fence, they do not', async () => {
  const { violations } = await examDay({ seed, submissions: 1000, rounds: 5, entry: buildWithoutFence() });
  console.log(`Without the fence: ${violations.length} violations, such as "${violations[0]}"`);
  expect(violations).toContainEqual(expect.stringMatching(/^submission \d+ has /));
});
