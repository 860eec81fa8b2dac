import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Alerts } from '../alerts/alerts.ts';
import { loadSettings } from '../config/settings.ts';
import { prepareStateFolder } from '../config/state-folder.ts';
import { connect as connectToDaemon } from '../control/client.ts';
import { tokensFor } from '../control/target.ts';
import { formatScore } from '../control/wording/figures.ts';
import { connect } from '../db/connect.ts';
import type { Database } from '../db/database.ts';
import { SiteSettingsReader } from '../db/site-settings.ts';
import { sql } from '../db/sql.ts';
import { loadStandings } from '../scoreboard/load.ts';
import { standingsRows } from '../scoreboard/table.ts';
import { HOME } from '../student/paths.ts';
import { countFaultedItems } from '../submissions/faulted-items.ts';
import { runCommand } from '../support/command-line.ts';
import { UserError } from '../support/errors.ts';
import { createLogger } from '../support/log.ts';
import { pause } from '../support/loop.ts';
import { formatTable } from '../support/table.ts';
import { setUpFaults, simulateClass } from './live-class.ts';
import { createSampleSite, handInEverything, type SampleSite } from './sample-site.ts';

const pathOf = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const LIVE_CLASS_SIZE = 40;

// Without the user's own settings, which could point the sample at a real site.
const ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(WECODE_|QUEUE_CONNECTION)/.test(name)),
);

/** It must fit a line of 80 columns. */
const describeLogin = (address: string, { visitor }: SampleSite): string =>
  `Open http://${address}${HOME}  login ${visitor.username}  password ${visitor.password}`;

/**
 * Runs `work` beside a real daemon, once that is ready at `address`.
 * If the daemon stops, `interrupted` aborts with the last line that it logged.
 */
async function withDaemon(
  flags: string[],
  interrupted: AbortController,
  work: (address: string) => Promise<void>,
): Promise<void> {
  const daemon = spawn(process.execPath, [pathOf('../../daemon/main.js'), '--port', '0', ...flags], {
    env: { ...ENV, WECODE_GRACE_SECONDS: '0' },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let lastLine = '';
  let address: string | undefined;
  createInterface(daemon.stderr).on('line', (line) => {
    lastLine = line;
    address ??= /Ready on ([\d.:]+)/.exec(line)?.[1];
  });
  const stopped = once(daemon, 'close').then(() => interrupted.abort(new UserError(`The daemon stopped: ${lastLine}`)));
  try {
    while (!address) {
      interrupted.signal.throwIfAborted();
      await pause(50);
    }
    await work(address);
  } finally {
    daemon.kill('SIGTERM');
    await stopped;
  }
}

async function showConsole(
  db: Database,
  site: SampleSite,
  state: string,
  hint: string,
  signal: AbortSignal,
): Promise<void> {
  const client = await connectToDaemon({ state, token: tokensFor({ state }, ENV)[0] });
  const terminal = spawn(process.execPath, [pathOf('../../tui/main.js'), '--state', state, '--hint', hint], {
    env: ENV,
    stdio: 'inherit',
  });
  signal.addEventListener('abort', () => terminal.kill());
  const closed = new AbortController();
  // If the sample's daemon fails, the console shows that.
  const simulation = simulateClass(db, new SiteSettingsReader({ state }), site, client, closed.signal).catch(() => {});
  await once(terminal, 'exit');
  closed.abort();
  await simulation;
  client.close();
}

async function showProgress(db: Database, total: number, signal: AbortSignal): Promise<void> {
  for (let shown = 0; shown < total; await pause(50)) {
    signal.throwIfAborted();
    const rows = await db.all<{ username: string; problem: string; language: string; verdict: string; score: number }>(
      sql`SELECT u.username, p.name AS problem, l.name AS language, h.verdict, h.score FROM wq_history h
       JOIN users u ON u.id = h.user_id JOIN problems p ON p.id = h.problem_id JOIN languages l ON l.id = h.language_id ORDER BY h.id`,
    );
    for (const { username, problem, language, verdict, score } of rows.slice(shown)) {
      const count = `${++shown}/${total}`.padStart(7);
      const cells = [count, username, problem.padEnd(18), language.padEnd(8), formatScore(score).padStart(4), verdict];
      console.log(cells.join('  '));
    }
    const { held } = await countFaultedItems(db);
    if (held.count > 0) throw new UserError(`A sample program cannot be judged: ${held.reason}`);
  }
}

async function runDemo(state: string): Promise<void> {
  const interrupted = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.on(signal, () => interrupted.abort(new UserError('Interrupted')));
  prepareStateFolder(state);
  const settings = await loadSettings({ state }, {});
  const alerts = new Alerts(createLogger('warn'));
  const db = await connect({ address: settings.database, besideWecode: false, alerts, signal: interrupted.signal });
  const { assignmentsRoot, submitPenaltySeconds } = await new SiteSettingsReader(settings, alerts).read(db);
  const hasTerminal = process.stdin.isTTY && process.stdout.isTTY;
  const site = await createSampleSite(db, assignmentsRoot, hasTerminal ? LIVE_CLASS_SIZE : undefined);
  console.log(`A sample exam on SQLite, with ${site.problemIds.size} problems and ${site.students.length} students.`);
  console.log('Starting wecode-daemon, which first tries each compiler…\n');
  if (hasTerminal) await setUpFaults(db, site);
  const total = hasTerminal ? 0 : await handInEverything(db, site);
  const jobs = hasTerminal ? ['--jobs', pathOf('./site/jobs')] : [];
  await withDaemon(['--state', state, ...jobs], interrupted, (address) => {
    const login = describeLogin(address, site);
    console.log(`For the students' pages:\n${login}\n`);
    return hasTerminal
      ? showConsole(db, site, state, login, interrupted.signal)
      : showProgress(db, total, interrupted.signal);
  });
  const standings = await loadStandings(db, site.assignmentId, submitPenaltySeconds);
  if (standings && !hasTerminal) console.log(`\nScoreboard\n\n${formatTable(standingsRows(standings))}`);
  if (!hasTerminal) console.log('\nThe sample has ended. In a terminal it stays open, with its console and its pages.');
  await db.close();
}

await runCommand('wecode demo', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'wecode-sample-'));
  // The sandbox's user, under a root daemon, must be able to pass through.
  chmodSync(folder, 0o711);
  await runDemo(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
});
