import { formatAge } from '../../support/durations.ts';
import type { AlertView, Status } from '../api/monitoring.ts';

// How the command line and the console put the daemon's status into words.

/** The command that deals with an alert whose message names none. */
function commandFor({ key, kind, problem, test }: AlertView): string | undefined {
  const commands: Partial<Record<AlertView['kind'], string>> = {
    paused: 'wecode resume',
    'handed-back': 'wecode takeover',
    'no-slots': 'wecode limit 2',
    stuck: 'wecode queue, then wecode unlock ITEM',
    'set-aside': 'wecode retry',
    'jobs-failed': 'wecode job list',
    stranded: 'wecode requeue',
    suspect: `wecode problem mend ${problem} ${test}`,
    limit: `wecode problem health ${problem}`,
    checker: `wecode problem health ${problem}`,
    solution: `wecode problem check ${problem}`,
    mended: `wecode rejudge --problem ${problem} --stage`,
    outdated: `wecode alert rejudge ${key}`,
    'new-toolchain': `wecode alert rejudge ${key}`,
    'all-fail': `wecode problem check ${problem}`,
    'problem-paused': `wecode problem resume ${problem}`,
  };
  return commands[kind];
}

function withCommand(alert: AlertView): string {
  const command = commandFor(alert);
  return command ? `${alert.message} (${command})` : alert.message;
}

function describeState({ failing, paused, slots }: Status): string {
  if (failing) return 'CANNOT JUDGE';
  if (paused) return 'paused';
  return slots === 0 ? 'idle' : 'judging';
}

export function statusLines(status: Status): string[] {
  const { site, running, slots, waiting, oldestQueuedAt, drainSeconds, throughput, alerts, now } = status;
  const oldest = oldestQueuedAt === null ? '' : `, the oldest for ${formatAge(now - oldestQueuedAt)}`;
  const drain = drainSeconds ? `; about ${formatAge(drainSeconds * 1000)} to drain` : '';
  return [
    `${site}: ${describeState(status)}, ${running} of ${slots} slots in use`,
    `${waiting} waiting${status.assignment ? ` in ${status.assignment}` : ''}${oldest}${drain}`,
    `${throughput.reduce((sum, count) => sum + count, 0)} finished in the last 5 minutes`,
    ...alerts.map((alert) => `! ${withCommand(alert)}`),
  ];
}
