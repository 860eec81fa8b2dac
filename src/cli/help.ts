import { commandLine } from '../support/command-line.ts';
import type { Cli } from './session.ts';

/** By the title of a task, the functions that add its commands. */
export type Tasks = Record<string, ((cli: Cli) => void)[]>;

const COMMAND_LIST = /^Commands:\n(.*?)\n\n/ms;

/** yargs lists all commands in one block, so each task's block comes from a parser that has only its commands. */
export async function helpByTask(cli: Cli, tasks: Tasks): Promise<string> {
  const blocks: string[] = [];
  for (const [title, adders] of Object.entries(tasks)) {
    const own = commandLine('wecode', []) as Cli;
    for (const addCommands of adders) addCommands(own);
    blocks.push(`${title}:\n${COMMAND_LIST.exec(await own.getHelp())?.[1]}\n\n`);
  }
  return (await cli.getHelp()).replace(COMMAND_LIST, () => blocks.join(''));
}
