import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dispatch, Job } from '../../src/index.ts';
import { ROOT } from '../helpers/files.ts';
import { project } from '../helpers/jobs.ts';

class Any extends Job {
  handle(_value: unknown) {}
}
const loop: Record<string, unknown> = {};
loop.self = loop;

test.each([
  [{ when: new Date() }, 'argument 1.when is a Date'],
  [[1, undefined, 2], 'argument 1[1] is undefined'],
  [10n, 'is a bigint'],
  [Number.NaN, 'is NaN'],
  [loop, 'contains itself'],
  ['x'.repeat(300_000), 'larger than 256 KiB'],
])('an argument that JSON cannot carry is named (%#)', async (value, message) => {
  await expect(dispatch(Any.with(value))).rejects.toThrow(message);
});

test('arguments are type-checked against handle', () => {
  const cwd = project({
    'a.ts': `import { Job, dispatch } from 'wecode-queue';
      class Mail extends Job { override tries = 1; override unique = (id: number) => id; handle(id: number, subject?: string) { return [id, subject]; } }
      class Tick extends Job { handle() {} override schedule() { return this.every('week').on('tuesday').at('8:00'); } }
      await dispatch([Mail.with(1), Mail.with(1, 'hi'), Tick]);
      await dispatch(Mail.with('one'));
      await dispatch(Mail);`,
  });
  const flags = [
    '--noEmit',
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    '--pretty',
    'false',
  ];
  const { stdout } = spawnSync(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'a.ts'], { cwd, encoding: 'utf8' });
  expect(stdout.match(/^\S+?\(\d+/gm), stdout).toEqual(['a.ts(5', 'a.ts(6']);
});
