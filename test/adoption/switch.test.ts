import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { runWecode } from '../helpers/cli.ts';
import { controlled } from '../helpers/control.ts';
import { folderWith } from '../helpers/files.ts';
import { asRoot } from '../helpers/mariadb-server.ts';
import { bystander } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';

const wecodeLimit = async (site: Site) =>
  (await site.column("SELECT value FROM settings WHERE `key` = 'concurent_queue_process'"))[0];

test('takeover and handback switch live and keep the limit; going back needs no daemon', async () => {
  const { site, daemon, wecode, url, key } = await controlled('mariadb', { limit: 3, asProcess: true });
  expect((await wecode('takeover')).stdout).toContain('judges, 3 at once');
  expect((await wecode('takeover')).stdout).toContain('judges, 3 at once');
  await wecode('limit 4');
  expect(await wecodeLimit(site)).toBe('0');
  await site.submitMany(5, { gate: 'go' });
  await site.untilStarted(4);

  await site.set({ concurent_queue_process: 1 });
  await daemon.logs(/two graders/);
  expect((await wecode(['handback', '--url', url], { env: { WECODE_TOKEN: key } })).stdout).toContain(
    "PHP's workers now judge, 4 at once",
  );
  site.openGate('go');
  await expect.poll(() => site.count('queue_items')).toBe(1);
  expect([await wecodeLimit(site), site.started().length]).toEqual(['4', 4]);

  await wecode('pause');
  expect((await wecode('status')).stdout).toContain("handed back to PHP's workers (wecode takeover)");
  expect([(await wecode('resume')).stdout, await wecodeLimit(site)]).toEqual([
    expect.stringContaining('The daemon now judges'),
    '0',
  ]);
  await site.drained();
  await daemon.kill();
  expect([(await wecode('handback')).code, await wecodeLimit(site)]).toEqual([0, '4']);
  expect(await wecode('takeover')).toMatchObject({ code: 1, stderr: expect.stringContaining('No daemon is running') });
  expect(await site.count("wq_audit WHERE action LIKE '%handback'")).toBe(2);
});

async function doctor(site: Site, ...flags: string[]) {
  const { code, stdout } = await runWecode(['doctor', '--wecode', site.root, '--json', ...flags]);
  const findings: Record<string, string>[] = JSON.parse(stdout).findings;
  for (const { level, cure } of findings) expect(cure === undefined).toBe(level === 'ok');
  return {
    code,
    lines: findings.map(({ level, subject, detail, cure }) => `${level} ${subject}: ${detail}. ${cure}`).join('\n'),
  };
}

test('the doctor passes a sound site that has never seen us, and leaves it so', async () => {
  const site = await Site.create('mariadb');
  await site.forgetUs();
  await site.submit({ queue: 'judge' });
  await site.run(`UPDATE queue_items SET processid = ${bystander().pid}`);
  const { code, lines } = await doctor(site);
  for (const line of [
    'ok database',
    'ok schema',
    'ok privileges',
    'ok folders',
    'ok sandbox',
    'ok language py3',
    'warning PHP workers: PHP workers hold 1 item',
  ])
    expect(lines).toContain(line);
  expect([code, await site.column("SHOW TABLES LIKE 'wq%'")]).toEqual([0, []]);
});

test('the doctor names each fault with its cure', async () => {
  const site = await Site.create('mariadb');
  await site.submit({ extension: 'pas' });
  await site.forgetUs();
  const user = `'${site.databaseName.slice(0, 20)}'@'127.0.0.1'`;
  await asRoot(
    inject('mariadbPort'),
    `CREATE USER ${user}; GRANT SELECT, INSERT, UPDATE ON ${site.databaseName}.* TO ${user}`,
  );
  site.writeEnv({ DB_USERNAME: site.databaseName.slice(0, 20), DB_PASSWORD: '' });
  for (const change of ['ALTER TABLE queue_items ENGINE=MyISAM', 'ALTER TABLE problems DROP diff_arg'])
    await site.run(change);
  await site.set({ concurent_queue_process: 0 });
  for (const folder of [site.data, join(site.root, 'tester')]) rmSync(folder, { recursive: true });
  const config = join(
    folderWith({ 'c.mjs': "export default { languages: { pas: { compile: ['no-fpc'] } } }" }),
    'c.mjs',
  );

  const { code, lines } = await doctor(site, '--config', config);
  for (const line of [
    /fault schema: problems: .*diff_arg.*artisan migrate/,
    /fault schema: queue_items is MyISAM.*ENGINE=InnoDB/,
    /fault privileges: .*lacks DELETE on queue_items, CREATE\. GRANT /,
    /fault folders: .*is missing.*mount it/,
    /fault language pas: no-fpc is not installed.*apt-get install fp-compiler/,
    /fault PHP workers: Nothing is judged.*wecode handback/,
  ])
    expect(lines).toMatch(line);
  expect(code).toBe(1);
  site.writeEnv({ DB_PASSWORD: 'wrong' });
  expect((await doctor(site)).lines).toMatch(/^fault database: .*refused the login.*DB_PASSWORD/);
});
