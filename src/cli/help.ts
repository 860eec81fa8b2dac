import { commandLine } from '../support/command-line.ts';
import { TASKS } from './commands.ts';
import { EXAMPLES } from './examples.ts';
import type { Cli } from './session.ts';

const COMMAND_LIST = /^Commands:\n(.*?)\n\n/ms;
const FIRST_EXAMPLES = ['wecode status', 'wecode show --help', 'wecode completion >> ~/.bashrc'];

/** yargs lists all commands in one block, so each task's block comes from a parser that has only its commands. */
async function groupedByTask(help: string): Promise<string> {
  const blocks: string[] = [];
  for (const [title, adders] of Object.entries(TASKS)) {
    const own = commandLine('wecode', []) as Cli;
    for (const addCommands of adders) addCommands(own);
    blocks.push(`${title}:\n${COMMAND_LIST.exec(await own.getHelp())?.[1]}\n\n`);
  }
  return help.replace(COMMAND_LIST, () => blocks.join(''));
}

function examplesOf(command: string): string[] {
  return Object.entries(EXAMPLES).flatMap(([name, examples]) => {
    if (name === command) return examples;
    return name.startsWith(`${command} `) ? examples.slice(0, 1) : [];
  });
}

/** The help of the command that `cli` was given, with its examples. */
export async function helpOf(cli: Cli): Promise<string> {
  const help = await cli.getHelp();
  // The usage line has the command's main name, but its group as the user typed it.
  const typed = /^wecode((?: [a-z:-]+)*)/.exec(help)?.[1]?.trim();
  const command = typed?.replace(/^(job|schedule)s\b/, '$1');
  const examples = command ? examplesOf(command) : FIRST_EXAMPLES;
  const usage = command ? help : await groupedByTask(help);
  return [usage, '', 'Examples:', ...examples.map((line) => `  ${line}`)].join('\n');
}
