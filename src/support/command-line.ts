import yargs, { type Argv } from 'yargs';
import { messageOf, UsageError, UserError } from './errors.ts';
import { isJournal } from './journal.ts';
import { printable } from './text.ts';
import { ownVersion } from './version.ts';

/** A parser with the settings that all commands share. */
export function commandLine(name: string, args: string[] = process.argv.slice(2)): Argv {
  return yargs(args)
    .scriptName(name)
    .version(ownVersion())
    .alias('help', 'h')
    .locale('en')
    .strict()
    .wrap(Math.min(110, process.stdout.columns || 100))
    .fail((message, error) => {
      throw message ? new UsageError(`${message}${message.endsWith('?') ? ' See' : '; see'} ${name} --help`) : error;
    });
}

/** Exits with 2 after a mistake on the command line and with 1 after any other failure, saying why in one line. */
export async function runCommand(name: string, main: () => Promise<void>): Promise<void> {
  // The reader may close the pipe early, as `| head` does.
  process.stdout.on('error', () => {});
  try {
    await main();
  } catch (error) {
    console.error(`${isJournal() ? '<3>' : ''}${name}: ${printable(messageOf(error))}`);
    if (!(error instanceof UserError) && process.env.WECODE_LOG_LEVEL === 'debug') console.error(error);
    process.exit(error instanceof UsageError ? 2 : 1);
  }
}
