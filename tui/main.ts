#!/usr/bin/env node
import { type Client, connect } from '../src/control/client.ts';
import { chosenState, findTarget, TARGET_OPTIONS, type Target } from '../src/control/target.ts';
import { statusLines } from '../src/control/wording/status.ts';
import { commandLine, runCommand } from '../src/support/command-line.ts';
import { UsageError, UserError } from '../src/support/errors.ts';
import { countOf, printable } from '../src/support/text.ts';
import { isStaff, onlyTeaches, whyNotStaff } from './model/rights.ts';

/** What an instructor gets in place of the queue's status. */
async function classLines(client: Client, within?: number): Promise<string[]> {
  const { site, assignment } = await client.call('GET /site', { within });
  const assignments = await client.call('GET /scoreboards', { limit: 1 });
  if (assignments.total === 0)
    return [`${site}: you are in no class that has an assignment. Ask an admin to add you to your class.`];
  const submissions = await client.call('GET /submissions', { limit: 1, within });
  const alerts = await client.call('GET /alerts', { within });
  const whose = assignment ? `${assignment} has` : `your classes have ${countOf(assignments.total, 'assignment')} and`;
  return [
    `${site}: ${whose} ${countOf(submissions.total, 'submission')}`,
    ...alerts.items.filter(({ isDismissed }) => !isDismissed).map(({ message }) => `! ${message}`),
    'Run wecode-tui in a terminal to see their submissions, tests and grades.',
  ];
}

async function printStatus(target: Target, within?: number): Promise<void> {
  const client = await connect(target);
  try {
    if (!isStaff(client)) throw new UserError(whyNotStaff(client));
    const lines = onlyTeaches(client)
      ? await classLines(client, within)
      : statusLines(await client.call('GET /status', { within }));
    console.log(lines.map(printable).join('\n'));
  } finally {
    client.close();
  }
}

function assignmentId(given: unknown): number {
  if (/^[1-9]\d{0,14}$/.test(String(given))) return Number(given);
  throw new UsageError(`--assignment must be an assignment's id, not "${given}"; "wecode assignment list" shows them`);
}

await runCommand('wecode-tui', async () => {
  const flags = await commandLine('wecode-tui')
    .usage(
      '$0 [options]\n\nThe operations console. Press ? in it for the keys. With no terminal, it prints the status once.',
    )
    .options({
      ...TARGET_OPTIONS,
      assignment: { type: 'string', describe: 'Keep to this assignment, by id', coerce: assignmentId },
      'read-only': { type: 'boolean', default: false, describe: 'Disable every action' },
      mouse: { type: 'boolean', default: true, describe: "Use --no-mouse to keep the terminal's own text selection" },
      // For the sample exam, whose console hides what was printed before it.
      hint: { type: 'string', hidden: true },
    })
    .alias('site', 'name')
    .demandCommand(0, 0)
    .parse();
  const target = findTarget({ ...flags, state: chosenState(flags) }, process.env);
  if (!process.stdin.isTTY || !process.stdout.isTTY || process.env.TERM === 'dumb')
    return printStatus(target, flags.assignment);
  // Ink must always emit its styles. The painter takes the colours out for a terminal that wants none.
  process.env.FORCE_COLOR = '1';
  (await import('./run.tsx')).runConsole(target, {
    isReadOnly: flags.readOnly,
    hasMouse: flags.mouse,
    assignment: flags.assignment,
    hint: flags.hint,
  });
});
