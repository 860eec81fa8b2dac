import { expect, test } from 'vitest';
import { wecodeCommandLine } from '../../src/cli/commands.ts';
import { EXAMPLES } from '../../src/cli/examples.ts';
import { helpOf } from '../../src/cli/help.ts';
import { runWecode } from '../helpers/cli.ts';
import { commandsBelow } from '../helpers/reference-page.ts';

const helpFor = (command: string) => helpOf(wecodeCommandLine(command.split(' ').filter(Boolean)));

const commandNames = async () => (await commandsBelow()).map(({ name }) => name);

test('the help lists every command under a task, and a typo gets the nearest one', async () => {
  const { stdout } = await runWecode(['--help']);
  const commands = (await commandNames()).filter((name) => !name.includes(' '));
  expect(commands.length).toBeGreaterThan(40);
  for (const command of commands) expect(stdout).toContain(`\n  wecode ${command} `);
  expect(stdout).toMatch(/For students:\n +wecode my /);
  expect(await runWecode(['statsu'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Did you mean status'),
  });
});

test('the help of every command has an example of it', async () => {
  const commands = await commandNames();
  for (const command of commands)
    expect(await helpFor(command)).toMatch(new RegExp(`\nExamples:\n  (sudo )?wecode ${command}\\b`));
  expect(commands).toEqual(expect.arrayContaining(Object.keys(EXAMPLES)));
  expect((await runWecode(['jobs', 'inspect', '-h'])).stdout).toMatch(/Examples:\n {2}wecode job show 42\n$/);
});

test.each(Object.values(EXAMPLES).flat())('%s is accepted', async (example) => {
  const words = example.replace(/^(sudo )?wecode | > .*/g, '').match(/'[^']*'|"[^"]*"|\S+/g) ?? [];
  const cli = wecodeCommandLine(words.map((word) => word.replace(/^(['"])(.*)\1$/, '$2'))).middleware(() => {
    throw new Error('it would run now');
  });
  await expect(async () => cli.parse()).rejects.toThrow('it would run now');
});
