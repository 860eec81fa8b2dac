import { expect, test } from 'vitest';
import { CLI, runNode } from '../helpers/processes.ts';

test('the help lists every command under a task, and a typo gets the nearest one', async () => {
  const [help, all] = [await runNode([CLI, '--help']), await runNode([CLI, '--help', '--json'])];
  const commands = ({ stdout }: typeof help) => [...new Set(stdout.match(/(?<=wecode )[a-z:]+/g))].sort();
  expect(commands(help)).toEqual(commands(all));
  expect(help.stdout).toMatch(/For students:\n +wecode my /);
  expect(await runNode([CLI, 'statsu'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean status'),
  });
});
