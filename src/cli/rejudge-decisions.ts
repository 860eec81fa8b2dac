import type { RejudgeDetail } from '../control/api/rejudges.ts';
import { LARGEST_WINDOW } from '../control/constants.ts';
import { describeApplying, describeAssignments } from '../control/wording/rejudges.ts';
import { UserError } from '../support/errors.ts';
import { pause } from '../support/loop.ts';
import { stopSignals } from '../support/signals.ts';
import { printable } from '../support/text.ts';
import { idArgument, idsArgument, numberOption, YES } from './options.ts';
import { ProgressBar } from './progress.ts';
import { confirm } from './prompt.ts';
import { type Cli, connected, type Session } from './session.ts';

// The commands that apply, undo and cancel a rejudge. Apply and undo are reversible, so scripts need no --yes.

const WAIT_MS = 200;

const PART = {
  submission: { ...idsArgument('submission'), describe: 'Only these submissions, by id', requiresArg: true },
  assignment: numberOption('--assignment', 'Only the submissions of this assignment, by id', 1),
} as const;

/** Shows the progress of a staged rejudge until it has all its results. */
export async function untilReady({ client }: Session, id: number): Promise<RejudgeDetail> {
  const read = (): Promise<RejudgeDetail> => client.call('GET /rejudges/{rejudge}', { rejudge: id, limit: 1 });
  const { stop } = stopSignals();
  let detail = await read();
  if (detail.kind !== 'staged' || detail.state !== 'running') return detail;
  const bar = new ProgressBar(detail.done + detail.left);
  try {
    for (let shown = 0; detail.state === 'running'; ) {
      await pause(WAIT_MS, stop);
      if (stop.aborted) throw new UserError('Interrupted; nothing was changed');
      detail = await read();
      for (; shown < detail.done; shown++) bar.step('staged');
    }
    return detail;
  } finally {
    bar.end();
  }
}

interface Applied {
  rejudge: number;
  submissions?: number[];
  rising?: boolean;
  within?: number;
}

async function effectLines({ client }: Session, { submissions, rising, ...named }: Applied): Promise<string[]> {
  const part = { submissions: submissions?.join(), rising: String(rising ?? false), limit: LARGEST_WINDOW };
  const preview = await client.call('GET /rejudges/{rejudge}/grades', { ...named, ...part });
  const isNamed = submissions !== undefined || named.within !== undefined;
  const covered = isNamed
    ? undefined
    : describeAssignments(await client.call('GET /rejudges/{rejudge}', { ...named, limit: 1 }));
  return [...describeApplying(preview), ...(covered ? [`${covered}.`] : [])];
}

export function addDecisions(cli: Cli): void {
  cli.command(
    'apply <id>',
    'Store the results of a staged rejudge, or of a part of it',
    (command) =>
      command.positional('id', idArgument('rejudge')).options({
        ...PART,
        rising: { type: 'boolean', describe: 'Leave out the scores that fall' },
        wait: { type: 'boolean', describe: 'If it is still running, wait for it. In a terminal, this is the default' },
        ...YES,
      }),
    connected(async (session, flags) => {
      const { id: rejudge, submission: submissions, assignment: within, rising } = flags;
      const applied = { rejudge, submissions, within, rising };
      if (flags.wait ?? process.stdin.isTTY) await untilReady(session, rejudge);
      if (process.stdin.isTTY && !flags.yes) {
        for (const line of await effectLines(session, applied)) console.error(printable(line));
        await confirm(flags, `Apply rejudge ${rejudge}?`);
      }
      await session.act('POST /rejudges/{rejudge}/apply', applied);
    }),
  );
  cli.command(
    'undo <id>',
    'Bring back the results from before a rejudge, or a part of it',
    (command) => command.positional('id', idArgument('rejudge')).options({ ...PART, ...YES }),
    connected(async (session, flags) => {
      const { id: rejudge, submission: submissions, assignment: within } = flags;
      if (process.stdin.isTTY) await confirm(flags, `Undo rejudge ${rejudge}? Scores and finals go back.`);
      await session.act('POST /rejudges/{rejudge}/undo', { rejudge, submissions, within });
    }),
  );
  cli.command(
    'cancel <id>',
    'Discard a staged rejudge, or stop a running rejudge',
    (command) => command.positional('id', idArgument('rejudge')).options(YES),
    connected((session, { id }) => session.act('POST /rejudges/{rejudge}/cancel', { rejudge: id })),
  );
}
