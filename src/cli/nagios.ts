import type { Status } from '../control/api/monitoring.ts';
import { Refused, Unreachable } from '../control/client.ts';
import { messageOf, UsageError } from '../support/errors.ts';
import { printable, truncate } from '../support/text.ts';
import { connected, type GlobalFlags } from './session.ts';

const EXIT_CODES = { OK: 0, WARNING: 1, CRITICAL: 2, UNKNOWN: 3 };
type State = keyof typeof EXIT_CODES;

/** NRPE gives up on a plugin after 10 s. */
const ANSWER_WITHIN_MS = 8000;
/** With the performance data, the line fits the 1,024 bytes of NRPE 2 unless it has many non-ASCII letters. */
const LONGEST_TEXT = 500;

function printLine(state: State, text: string, figures: string[] = []): void {
  // Nagios reads whatever follows a | as performance data.
  const plain = truncate(printable(text).replaceAll('|', '/'), LONGEST_TEXT);
  console.log(`WECODE ${state} - ${plain} | ${[...figures, `time=${process.uptime().toFixed(3)}s`].join(' ')}`);
}

function stateOf({ unhealthy, failing, paused, slots, waiting, alerts }: Status): State {
  if (unhealthy === null) return 'OK';
  if (failing) return 'CRITICAL';
  const doesPhpJudge = alerts.some(({ kind }) => kind === 'handed-back');
  return (paused || slots === 0) && waiting > 0 && !doesPhpJudge ? 'CRITICAL' : 'WARNING';
}

function figuresOf({ waiting, running, slots, now, oldestQueuedAt, alerts }: Status): string[] {
  const oldest = Math.max(0, Math.round((now - (oldestQueuedAt ?? now)) / 1000));
  return [
    `waiting=${waiting}`,
    `running=${running}`,
    `slots=${slots}`,
    `oldest_wait=${oldest}s`,
    `alerts=${alerts.length}`,
  ];
}

export async function checkForNagios(flags: GlobalFlags & { check?: boolean }): Promise<void> {
  if (flags.json || flags.check) throw new UsageError('Give only one of --nagios, --check and --json');
  const late = new Unreachable(`The daemon gave no status within ${ANSWER_WITHIN_MS / 1000} s`);
  let timer: NodeJS.Timeout | undefined;
  const status = await new Promise<Status>((resolve, reject) => {
    timer = setTimeout(reject, ANSWER_WITHIN_MS, late);
    connected(async ({ client }) => resolve(await client.call('GET /status')))(flags).catch(reject);
  }).finally(() => clearTimeout(timer));
  const state = stateOf(status);
  printLine(state, status.unhealthy ?? 'judging is healthy', figuresOf(status));
  process.exitCode = EXIT_CODES[state];
}

/** Read from the bare words, since the parser may refuse them. */
export function asksForNagios(args: string[]): boolean {
  const flags = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  return flags.some((word) => /^--nagios(=(?!false$)|$)/.test(word));
}

/** Runs a command, and reports its failure as Nagios expects: on stdout, and as critical only if the daemon is at fault. */
export async function failForNagios(run: () => Promise<unknown>): Promise<void> {
  try {
    await run();
  } catch (error) {
    const isDown = error instanceof Unreachable || (error instanceof Refused && error.status >= 500);
    const state = isDown ? 'CRITICAL' : 'UNKNOWN';
    printLine(state, messageOf(error));
    process.exit(EXIT_CODES[state]);
  }
}
