import { randomInt } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copyOfBuild } from '../helpers/files.ts';
import { examDay } from './exam-day.ts';

const seed = Number(process.env.SEED ?? randomInt(1_000_000));
console.log(`To repeat this run: SEED=${seed} npm run chaos`);

function buildWithoutFence() {
  const copy = copyOfBuild();
  const fence = /function lockIfStillOurs\(.*\{$/m;
  const chunks = readdirSync(join(copy, 'dist/chunks')).map((name) => join(copy, 'dist/chunks', name));
  const fenced = chunks.filter((path) => fence.test(readFileSync(path, 'utf8')));
  expect(fenced).toHaveLength(1);
  for (const path of fenced) writeFileSync(path, readFileSync(path, 'utf8').replace(fence, '$& return true;'));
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
