import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { folderWith, writeFile } from '../helpers/files.ts';
import { InProcessDaemon } from '../helpers/in-process-daemon.ts';
import { jobsFolder, withJobs } from '../helpers/jobs.ts';

type Control = Awaited<ReturnType<typeof withJobs>>;
const alertsOf = async ({ call }: Control) =>
  (await call('GET /status')).body.alerts.map(({ message }: { message: string }) => message).join('\n');

test.each(['database', 'redis', 'file'])(
  'on %s, jobs wait for a class that is not there yet, then for its typo to be mended, and hold up no other',
  async (connection) => {
    const redis = { driver: 'redis', url: inject('redisUrl'), table: `missing${Date.now()}` };
    const config = { queue: { default: connection, connections: { redis } } };
    const control = await withJobs(
      'mariadb',
      { Other: "handle() { note('other'); }" },
      { config, timings: { jobCodeEveryMs: 500 } },
    );
    const { notes, write, add, call } = control;
    await add('Later', 1200);
    await add('Other');
    await expect.poll(notes).toEqual(['other']);
    await expect.poll(() => alertsOf(control)).toMatch(/1200 jobs wait for their code.*no job named Later/);

    write('Later', 'tries = 1; handle( {');
    await expect.poll(() => alertsOf(control)).toMatch(/1200 jobs wait for their code.*Later\.ts does not load/);
    expect((await call('GET /jobs?limit=1')).body).toMatchObject({
      counts: { failed: 0 },
      items: [{ attempts: 0, error: expect.stringContaining('Later.ts does not load') }],
    });

    write('Later', 'tries = 1; handle(n: number) { note(n); }');
    await expect.poll(() => new Set(notes()).size).toBe(1201);
    await expect.poll(() => alertsOf(control)).toBe('');
    expect(notes()).toHaveLength(1201);
  },
);

test('a file that failed for a passing reason is loaded again untouched, and its schedule starts', async () => {
  const control = await withJobs('sqlite', {
    Needy: `static { if (!process.getBuiltinModule('node:fs').existsSync(new URL('up', import.meta.url))) throw new Error('the server is down'); }
      handle() { note('ran'); } schedule() { return this.cron('* * * * * *'); }`,
  });
  await expect.poll(() => alertsOf(control)).toContain('Needy.ts does not load: the server is down');
  control.open('up');
  await expect.poll(control.notes).toContain('ran');
  await expect.poll(() => alertsOf(control)).not.toContain('Needy');
});

test('a file that no longer loads by the time a worker needs it costs no try', async () => {
  const body = "tries = 1; handle() { note('ran'); }";
  const control = await withJobs('sqlite', { Typo: body, Exits: body, Renamed: body, Gone: body });
  const pathOf = (name: string) => join(control.folder, `${name}.ts`);
  writeFile(pathOf('Typo'), 'export default class {{');
  writeFile(pathOf('Exits'), 'process.exit(3)');
  writeFile(
    pathOf('Renamed'),
    "import { Job } from 'wecode-queue'; export default class Other extends Job { handle() { throw 1; } }",
  );
  rmSync(pathOf('Gone'));
  const names = ['Typo', 'Exits', 'Renamed', 'Gone'];
  for (const name of names) await control.add(name);
  await expect.poll(async () => (await alertsOf(control)).match(/1 job waits for its code/g)).toHaveLength(4);
  for (const name of names) control.write(name, body);
  await expect.poll(control.notes).toEqual(['ran', 'ran', 'ran', 'ran']);
});

test('a daemon that has the code runs the jobs that another has put aside, and removing them ends the alert', async () => {
  const control = await withJobs('mariadb', {});
  const { site, call } = control;
  for (const name of ['Here', 'Nowhere']) await control.add(name);
  await expect.poll(() => alertsOf(control)).toMatch(/Here[\s\S]*Nowhere|Nowhere[\s\S]*Here/);
  const { folder, notes } = jobsFolder({ Here: "handle() { note('ran'); }" });
  await InProcessDaemon.start(site, { flags: ['--jobs', folder], state: folderWith() });
  await expect.poll(notes).toEqual(['ran']);
  expect((await call('POST /jobs/empty')).body.count).toBe(1);
  await expect.poll(() => alertsOf(control)).toBe('');
});
