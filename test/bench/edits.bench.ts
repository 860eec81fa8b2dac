import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { builtinFor, type Daemon } from '../helpers/daemon.ts';
import { addDoubling, doubler } from '../helpers/doubling.ts';
import { writeFile } from '../helpers/files.ts';
import { ENGINES, type Engine, Site } from '../helpers/site.ts';
import { cpuMsOf, msOf, report } from './measure.ts';

const TESTS = 20;
const QUIET_MS = 62_000;
const IDLE_MS = 60_000;

/** Each problem has a result, and one has been edited since, so that an alert stands. */
async function siteWith(engine: Engine, problems: number) {
  const site = await Site.create(engine);
  for (let count = 0; count < problems; count++)
    await site.submit({ user: 'student1', problemId: await addDoubling(site, TESTS), source: doubler() });
  const control = await controlled(site, { limit: 2, asProcess: true, ...builtinFor('c') });
  await expect.poll(() => site.count('queue_items'), { timeout: 600_000 }).toBe(0);
  writeFile(join(site.data, 'problems/2/out/output1.txt'), '0\n');
  return control;
}

test.each(ENGINES)('looking for edits on %s', async (engine) => {
  const sites = [await siteWith(engine, 1), await siteWith(engine, 1000)];
  const listMs = await msOf(async () =>
    expect((await sites[1]?.call('GET /submissions/outdated'))?.body.total).toBe(1),
  );
  await delay(QUIET_MS);
  const used = () => sites.map(({ daemon }) => cpuMsOf((daemon as Daemon).pid));
  const before = used();
  await delay(IDLE_MS);
  const [few = 0, many = 0] = used().map((ms, at) => (100 * (ms - Number(before[at]))) / IDLE_MS);
  report(`An idle daemon with 1,000 problems, on ${engine}`, many, '% of a core');
  report('  more than with one problem', many - few, '% of a core', { most: 1 });
  report('  the exact list of outdated results', listMs, 'ms');
});
