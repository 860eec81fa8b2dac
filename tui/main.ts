#!/usr/bin/env node
import { connect } from '../src/control/client.ts';
import { chosenState, findTarget, TARGET_OPTIONS, type Target } from '../src/control/target.ts';
import { statusLines } from '../src/control/wording.ts';
import { commandLine, runCommand } from '../src/support/command-line.ts';
import { printable } from '../src/support/text.ts';

async function printStatus(target: Target): Promise<void> {
  const client = await connect(target);
  try {
    const status = await client.call('GET /status');
    console.log(statusLines(status).map(printable).join('\n'));
  } finally {
    client.close();
  }
}

await runCommand('wecode-tui', async () => {
  const flags = await commandLine('wecode-tui')
    .usage(
      '$0 [options]\n\nThe operations console. Press ? in it for the keys. With no terminal, it prints the status once.',
    )
    .options({
      ...TARGET_OPTIONS,
      'read-only': { type: 'boolean', default: false, describe: 'Disable every action' },
      mouse: { type: 'boolean', default: true, describe: "Use --no-mouse to keep the terminal's own text selection" },
    })
    .alias('site', 'name')
    .demandCommand(0, 0)
    .parse();
  const target = findTarget({ ...flags, state: chosenState(flags) }, process.env);
  if (!process.stdin.isTTY || !process.stdout.isTTY || process.env.TERM === 'dumb') return printStatus(target);
  // Ink must always emit its styles. The painter takes the colours out for a terminal that wants none.
  process.env.FORCE_COLOR = '1';
  (await import('./run.tsx')).runConsole(target, { isReadOnly: flags.readOnly, hasMouse: flags.mouse });
});
