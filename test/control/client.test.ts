import { execFile } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileErrors, validate } from '@readme/openapi-parser';
import { expect, test } from 'vitest';
import { OPERATIONS } from '../../src/control/api/index.ts';
import { connect } from '../../src/control/client.ts';
import { controlled, PASSWORD } from '../helpers/control.ts';
import { folderWith, ROOT } from '../helpers/files.ts';
import { project } from '../helpers/jobs.ts';
import { runNode } from '../helpers/processes.ts';

const typeErrorsIn = (cwd: string) =>
  new Promise<string[]>((resolve) =>
    execFile(join(ROOT, 'node_modules/.bin/tsc'), ['--noEmit', '--pretty', 'false'], { cwd }, (_, stdout) =>
      resolve(stdout.split('\n').filter((line) => /^\S/.test(line))),
    ),
  );

test('/openapi.json is valid, and describes every operation', async () => {
  const { call } = await controlled('sqlite');
  const { body } = await call('GET /openapi.json', undefined, null);
  const described = Object.entries(body.paths).flatMap(([path, methods]) =>
    Object.keys(methods as object).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(described.sort()).toEqual(OPERATIONS.map(({ route }) => route).sort());
  expect(body.paths['/queue/unlock/{item}'].post).toMatchObject({
    parameters: [{ name: 'item', in: 'path', required: true, schema: { type: 'integer' } }],
    requestBody: {
      required: false,
      content: { 'application/json': { schema: { properties: { submission: { type: 'integer' } } } } },
    },
    responses: { 200: { content: { 'application/json': { schema: { $ref: '#/components/schemas/Done' } } } } },
  });
  const result = await validate(body, { resolve: { external: false } });
  expect(result.valid ? result.warnings : compileErrors(result)).toEqual([]);
});

test("the manual's program logs in, calls, subscribes and is refused, and its types are checked", async () => {
  const { site, url } = await controlled('sqlite');
  await site.submit();
  const [, example = ''] =
    /```js\n(import \{ connect.*?)```/s.exec(readFileSync(join(ROOT, 'docs/api.md'), 'utf8')) ?? [];
  const folder = project({
    'watch.js': example.replace('ws://127.0.0.1:7420', url),
    'typed.ts': `import { connect, type Output } from 'wecode-queue/client';
      const client = await connect();
      const page: Output<'GET /queue'> = await client.call('GET /queue', { limit: 1 });
      const html: string = await client.call('GET /report', { format: 'html' });
      await client.call('GET /queues');
      await client.call('POST /queue/empty', { ...{ problem: 1, problme: 1 } });
      await client.call('POST /queue/limit');
      client.subscribe('GET /status', {}, (status) => status.wating, () => {});
      export { html, page };`,
    'tsconfig.json': JSON.stringify({ compilerOptions: { module: 'nodenext', strict: true, skipLibCheck: true } }),
  });
  const runAs = (USERNAME: string) => runNode(['watch.js'], { cwd: folder, env: { USERNAME, PASSWORD } });
  expect((await runAs('admin')).stdout).toBe('The limit is now 4\nThe queue is empty\n');
  expect((await runAs('student')).stdout).toBe(
    '403: Your role may not manage queue; ask an admin for a role that may\n',
  );
  expect((await typeErrorsIn(folder)).map((line) => line.split(',')[0])).toEqual(
    [5, 6, 7, 8].map((line) => `typed.ts(${line}`),
  );
});

test('renaming a route, an input or a reply field is a compile error in the daemon, the CLI and the console', async () => {
  const copy = folderWith();
  for (const name of ['src', 'tui', 'daemon', 'tsconfig.json', 'package.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  for (const [file, before, after] of [
    ['job-classes', 'POST /schedules/{name}/run', 'POST /schedules/{name}/start'],
    ['mending', 'fromSubmission: id', 'outputOf: id'],
    ['monitoring', 'sentence: text', 'words: text'],
    ['rejudges', 'allow: (me) => me.readable(),', ''],
    ['people', "audit: () => 'added a class',", ''],
  ] as const) {
    const path = join(copy, `src/control/api/${file}.ts`);
    writeFileSync(path, readFileSync(path, 'utf8').replace(before, after));
  }
  expect((await typeErrorsIn(copy)).map((line) => line.split('(')[0])).toEqual(
    expect.arrayContaining([
      ...['src/control/routes/job-classes.ts', 'src/cli/schedules.ts', 'tui/screens/schedules.ts'],
      ...['src/control/mends/answers.ts', 'src/cli/mend.ts', 'tui/screens/answer.ts'],
      ...['src/control/queries/audit.ts', 'src/cli/watch.ts', 'tui/screens/audit.ts'],
      ...['src/control/api/rejudges.ts', 'src/control/api/people.ts'],
    ]),
  );
});

test('closing the client ends its subscriptions without an error', async () => {
  const { url } = await controlled('sqlite');
  const client = await connect({ url, username: 'admin', password: PASSWORD });
  const errors: unknown[] = [];
  await new Promise((resolve) => client.subscribe('GET /queue', {}, resolve, (error) => errors.push(error)));
  client.close();
  expect([await client.closed, errors]).toEqual([1000, []]);
});
