import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { inject } from 'vitest';
import { addJobs } from '../../src/jobs/dispatching/dispatcher.ts';
import { Connections } from '../../src/jobs/stores/connections.ts';
import { type ControlOptions, controlled } from './control.ts';
import { folderWith, ROOT, writeFile } from './files.ts';
import { runNode } from './processes.ts';
import type { Engine, Site } from './site.ts';

/** A jobs folder. Each job is the inside of its class, where `note(…)` records a line and `gate(name)` waits for `open(name)`. */
export function jobsFolder(jobs: Record<string, string>) {
  const folder = folderWith({
    notes: '',
    '_help.ts': `import { appendFileSync, existsSync } from 'node:fs';
      export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
      export const note = (...words: unknown[]): void => appendFileSync(new URL('notes', import.meta.url), words.join(' ') + '\\n');
      export async function gate(name: string) { for (let i = 0; i < 12_000 && !existsSync(new URL(name, import.meta.url)); i++) await sleep(20); }
      export const isOpen = (name: string): boolean => existsSync(new URL(name, import.meta.url));
      export function spin() { for (const end = Date.now() + 90_000; Date.now() < end; ); }`,
  });
  const write = (name: string, body: string) =>
    writeFile(
      join(folder, `${name}.ts`),
      `import { Job, PermanentError, RetryLater, currentJob, dispatch } from 'wecode-queue';\nimport { gate, isOpen, note, sleep, spin } from './_help.js';\nexport default class ${name} extends Job { ${body} }\n`,
    );
  for (const [name, body] of Object.entries(jobs)) write(name, body);
  const notes = () => readFileSync(join(folder, 'notes'), 'utf8').split('\n').filter(Boolean);
  return { folder, write, notes, open: (name: string) => writeFile(join(folder, name), '') };
}

export async function withJobs(
  on: Engine | Site,
  jobs: Record<string, string>,
  { config = {}, ...options }: ControlOptions & { config?: object } = {},
) {
  const files = jobsFolder(jobs);
  const configFile = join(folderWith({ 'c.mjs': `export default ${JSON.stringify(config)}` }), 'c.mjs');
  const flags = ['--jobs', files.folder, '--config', configFile];
  const control = await controlled(on, { flags, limit: 1, ...options });
  // The daemon is ready before its job files have loaded, and this request waits for them.
  await control.call('GET /job-classes');
  const dispatch = async (name: string, ...args: unknown[]) => {
    const { body } = await control.call('POST /jobs', { name, args });
    if (body.error) throw new Error(body.error);
    return `/jobs/${body.connection}/${body.id}`;
  };
  /** As a dispatcher does it, so that no worker is asked. Each job's argument is its number. */
  const add = async (name: string, count = 1) => {
    const connections = new Connections({ ...control.site.settings, ...config }, control.site.db);
    const job = { name, delayMs: 0, priority: 0, uniqueKey: undefined, connection: undefined };
    const jobs = Array.from({ length: count }, (_, n) => ({ ...job, args: `[${n}]` }));
    const [first] = await addJobs(connections, jobs).finally(() => connections.close());
    return `/jobs/${first?.connection}/${first?.id}`;
  };
  const job = async (path: string) => (await control.call(`GET ${path}`)).body;
  return { ...files, ...control, flags, configFile, dispatch, add, job };
}

/** One of each kind. model.test.ts holds SQLite to the same rules as MariaDB. */
export const STORES = ['MariaDB', 'Redis'] as const;

/** A daemon whose default connection is that kind of store. */
export async function withStoredJobs(store: (typeof STORES)[number], jobs: Record<string, string>) {
  const table = `jobs${randomUUID().slice(0, 8)}`;
  const driver = store === 'Redis' ? { driver: 'redis', url: inject('redisUrl') } : { driver: 'database' };
  const tested = { ...driver, table, schedulesTable: `${table}_s` };
  const started = await withJobs(store === 'Redis' ? 'sqlite' : 'mariadb', jobs, {
    config: { queue: { default: 'tested', connections: { tested } } },
  });
  /** Runs in a program of the user's, and gives what it returns. */
  const program = async (body: string) => {
    const classes = Object.entries(jobs).map(([name, text]) => `class ${name} extends Job { ${text} }`);
    const source = `import { Job, dispatch, dispatchBatch, dispatchChain, waitForJob } from 'wecode-queue';\n${classes.join('\n')}
      console.log(JSON.stringify(await (async () => { ${body} })() ?? null));`;
    const cwd = project({ 'app.js': transformSync(source, { loader: 'ts' }).code });
    const { stdout, stderr } = await runNode(['app.js'], { cwd, env: { WECODE_STATE: started.site.state } });
    return JSON.parse(stdout || JSON.stringify(stderr));
  };
  return { ...started, program };
}

/** A project that has wecode-queue installed. */
export function project(files: Record<string, string>) {
  const folder = folderWith({ 'package.json': '{"type":"module"}', ...files });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/wecode-queue'));
  return folder;
}

/** From a program that knows only the state folder, and the class's name. Each job's argument is its number. */
export async function dispatchFromProgram(state: string, name: string, count = 1, options = {}) {
  const script = `import { Job, configureDispatch, dispatch } from 'wecode-queue';
    class ${name} extends Job { handle() {} }
    configureDispatch(${JSON.stringify(options)});
    await dispatch(Array.from({ length: ${count} }, (_, n) => ${name}.with(n)));`;
  const { code, stderr } = await runNode(['app.js'], {
    cwd: project({ 'app.js': script }),
    env: { WECODE_STATE: state },
  });
  if (code !== 0) throw new Error(stderr);
}
