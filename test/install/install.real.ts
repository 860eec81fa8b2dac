import { execFile } from 'node:child_process';
import { cpSync, readdirSync } from 'node:fs';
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
const run = async (cwd: string, program: string, ...args: string[]) =>
  (await promisify(execFile)(program, args, { cwd, env })).stdout;
const SLOW = { timeout: 400_000 };
const sources = { tarball: '', 'git URL': '' };

beforeAll(async () => {
  const repository = join(folderWith(), 'wecode-queue');
  cpSync(ROOT, repository, {
    recursive: true,
    filter: (path) => !['node_modules', 'dist', '.git', 'test'].includes(basename(path)),
  });
  await run(
    repository,
    'sh',
    '-ec',
    'git init -q; git add .; git -c user.name=test -c user.email=test@example.test commit -qm all',
  );
  sources['git URL'] = pathToFileURL(repository).href.replace('file:', 'git+file:');

  const packed = folderWith();
  await run(repository, 'npm', 'pack', '--pack-destination', packed);
  sources.tarball = join(packed, readdirSync(packed)[0] ?? '');
}, SLOW.timeout);

async function expectCommands(bin: string) {
  for (const command of ['wecode', 'wecode-daemon', 'wecode-tui'])
    expect(await run('/', join(bin, command), '--help')).toContain(command);
}

const PROGRAM = `import { configureDispatch, dispatch, Job, Router } from 'wecode-queue';
class Greet extends Job { handle(_name: string) {} }
// @ts-expect-error The arguments are checked against handle.
Greet.with(1);
const router = new Router();
router.get('/hello/{name}', (request) => request.params.name);
configureDispatch({ state: 'state' });
console.log((await router.run({ method: 'GET', path: '/hello/you' })).body, (await dispatch(Greet.with('you'))).id);
`;

test.each(['tarball', 'git URL'] as const)(
  'from a %s, as a dependency: the commands, and the library with its types',
  SLOW,
  async (source) => {
    const project = folderWith({ 'package.json': '{"type": "module"}' });
    await run(project, 'npm', 'install', sources[source]);
    await expectCommands(join(project, 'node_modules/.bin'));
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
    expect(await run(project, process.execPath, 'main.js')).toBe('you 1\n');
  },
);

test.each(['tarball', 'git URL'] as const)(
  'from a %s, with -g: the commands, and the demo judges',
  SLOW,
  async (source) => {
    const prefix = folderWith();
    await run(prefix, 'npm', 'install', '-g', '--prefix', prefix, sources[source]);
    await expectCommands(join(prefix, 'bin'));
    expect(await run(prefix, join(prefix, 'bin/wecode'), 'demo')).toMatch(/^1 +student1 +Student 1 +CS101 +300 /m);
  },
);
