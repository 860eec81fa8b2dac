import { join } from 'node:path';
import { expect, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { project } from '../helpers/jobs.ts';
import { CLI, runNode } from '../helpers/processes.ts';

const configWith = (status: number) => `\ufeffimport { type Config, defineConfig, reply } from 'wecode-queue';\r
import { Store } from './part.js';\r
const queue: Config['queue'] = await Promise.resolve({ default: Store.File });\r
export default defineConfig({ queue, routes({ router }) { router.get('/mine', () => reply(${status})); } });`;
const PART = "export enum Store { File = 'file' }";

test('the daemon loads and reloads a wecode.config.ts, even beside a CommonJS package.json', async () => {
  const folder = folderWith({ 'package.json': '{}', 'part.ts': PART, 'wecode.config.ts': configWith(201) });
  const config = join(folder, 'wecode.config.ts');
  const { daemon, call } = await controlled('sqlite', { asProcess: true, flags: ['--config', config] });
  expect((await call('GET /mine')).status).toBe(201);
  writeFile(config, configWith(202));
  process.kill(daemon.pid, 'SIGHUP');
  await expect.poll(async () => (await call('GET /mine')).status).toBe(202);
});

test('so do a program that dispatches, and the command line, which names a mistake in it', async () => {
  const cwd = project({
    'part.ts': PART,
    'wecode.config.ts': configWith(201),
    'broken.ts': 'const n: = 1;',
    'app.js': `import { Job, dispatch } from 'wecode-queue';
      console.log((await dispatch(class Mail extends Job { handle() {} })).connection);`,
  });
  const env = { WECODE_STATE: join(cwd, 'state'), WECODE_CONFIG: 'wecode.config.ts' };
  expect(await runNode(['app.js'], { cwd, env })).toMatchObject({ code: 0, stdout: 'file\n' });
  expect(await runNode([CLI, 'dispatch', 'Mail', '--config', 'broken.ts'], { cwd, env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('broken.ts:1:9'),
  });
});
