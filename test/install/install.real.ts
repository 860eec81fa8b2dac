import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { folderWith, ROOT, writeFile } from '../helpers/files.ts';
import { cleanEnv } from '../helpers/processes.ts';

// Without what "npm test" adds, which would point npm and the commands back at this checkout.
const env = {
  ...Object.fromEntries(
    Object.entries(cleanEnv).filter(([name]) => !/^npm_(config_(local_)?prefix|package|lifecycle)/.test(name)),
  ),
  PATH: process.env.PATH?.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
  NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};
const runWith =
  (own: NodeJS.ProcessEnv) =>
  async (cwd: string, program: string, ...args: string[]) =>
    (await promisify(execFile)(program, args, { cwd, env: own, maxBuffer: 2 ** 26 })).stdout;
const SLOW = { timeout: 400_000 };
let repository = '';

/** npm 12 needs a newer Node than the oldest that we support. */
const TOOLS = { 10: ['npm@10'], 12: ['npm@12', `node-linux-${process.arch}@24`] };

/** Returns a way to run programs with that npm first on the PATH, and what it installs from. */
async function withNpm(major: keyof typeof TOOLS, from: 'tarball' | 'git URL') {
  const tools = folderWith();
  await runWith(env)(tools, 'npm', 'install', '--prefix', tools, ...TOOLS[major]);
  const run = runWith({ ...env, PATH: `${tools}/node_modules/.bin:${env.PATH}` });
  expect(await run('/', 'npm', '--version')).toMatch(new RegExp(`^${major}\\.`));
  if (from === 'git URL') return { run, source: pathToFileURL(repository).href.replace('file:', 'git+file:') };
  const clone = folderWith();
  await run(clone, 'git', 'clone', '-q', repository, '.');
  // As docs/install.md does it.
  return { run, source: join(clone, (await run(clone, 'npm', 'pack', '--silent')).trim()) };
}

const WAYS = [
  [10, 'tarball'],
  [10, 'git URL'],
  [12, 'tarball'],
] as const;

beforeAll(async () => {
  repository = join(folderWith(), 'wecode-queue');
  cpSync(ROOT, repository, {
    recursive: true,
    filter: (path) => !['node_modules', 'dist', '.git', 'test'].includes(basename(path)),
  });
  await runWith(env)(
    repository,
    'sh',
    '-ec',
    'git init -q; git add .; git -c user.name=test -c user.email=test@example.test commit -qm all',
  );
}, SLOW.timeout);

async function expectCommands(run: ReturnType<typeof runWith>, bin: string) {
  for (const command of ['wecode', 'wecode-daemon', 'wecode-tui'])
    expect(await run('/', join(bin, command), '--help')).toContain(command);
}

const PROGRAM = `import { configureDispatch, dispatch, Job, Router } from 'wecode-queue';
import type { Client } from 'wecode-queue/client';
class Greet extends Job { handle(_name: string) {} }
declare const client: Client;
// @ts-expect-error The answers have their types.
export const limit = async (): Promise<string> => (await client.call('GET /status')).limit;
// @ts-expect-error The arguments are checked against handle.
Greet.with(1);
const router = new Router();
router.get('/hello/{name}', (request) => request.params.name);
configureDispatch({ state: 'state' });
console.log((await router.run({ method: 'GET', path: '/hello/you' })).body, (await dispatch(Greet.with('you'))).id);
`;

test.each(WAYS)(
  'with npm %i from a %s, as a dependency: the commands, and the library with its types',
  SLOW,
  async (major, from) => {
    const { run, source } = await withNpm(major, from);
    const project = folderWith({ 'package.json': '{"type": "module"}' });
    await run(project, 'npm', 'install', source);
    await expectCommands(run, join(project, 'node_modules/.bin'));
    writeFile(join(project, 'main.ts'), PROGRAM);
    await run(
      project,
      join(ROOT, 'node_modules/.bin/tsc'),
      'main.ts',
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
    );
    expect(await run(project, 'node', 'main.js')).toBe('you 1\n');
  },
);

test.each(WAYS)('with npm %i from a %s, with -g: the commands, and the demo judges', SLOW, async (major, from) => {
  const { run, source } = await withNpm(major, from);
  const prefix = folderWith();
  const said = await run(prefix, 'sh', '-c', 'npm install -g --prefix "$0" "$1" 2>&1', prefix, source);
  expect(said).not.toMatch(/TAR_ENTRY|ENOENT|deprecated/);
  expect(Number.parseInt(await run(prefix, 'du', '-sm', '.'), 10)).toBeLessThan(70);
  await expectCommands(run, join(prefix, 'bin'));
  expect(await run(prefix, join(prefix, 'bin/wecode'), 'demo')).toMatch(/^1 +student1 +Student 1 +CS101 +300 /m);
});
