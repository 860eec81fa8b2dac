import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runCommand } from '../cli/command-line.ts';
import { loadSettings } from '../config/settings.ts';
import { prepareStateFolder } from '../config/state-folder.ts';
import { connect } from '../db/connect.ts';
import type { Database } from '../db/database.ts';
import { SiteSettingsReader } from '../db/site-settings.ts';
import { loadStandings } from '../scoreboard/load.ts';
import { standingsRows } from '../scoreboard/table.ts';
import { countTroubles } from '../submissions/troubles.ts';
import { Alerts } from '../support/alerts.ts';
import { UserError } from '../support/errors.ts';
import { createLogger } from '../support/log.ts';
import { pause } from '../support/loop.ts';
import { formatTable } from '../support/table.ts';
import { createSampleSite, handInEverything } from './sample-site.ts';

const DAEMON = fileURLToPath(new URL('../../daemon/main.js', import.meta.url));

function startDaemon(state: string): ChildProcess {
  // Without the user's own WECODE_ variables, which could point the sample at a real site.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('WECODE_')));
  return spawn(process.execPath, [DAEMON, '--state', state, '--port', '0'], {
    env: { ...env, WECODE_LOG_LEVEL: 'error' },
    stdio: ['ignore', 'inherit', 'inherit'],
  });
}

async function showProgress(db: Database, total: number, signal: AbortSignal): Promise<void> {
  for (let shown = 0; shown < total; await pause(50)) {
    signal.throwIfAborted();
    const rows = await db.all<{ username: string; problem: string; language: string; verdict: string; score: number }>(
      `SELECT u.username, p.name AS problem, l.name AS language, h.verdict, h.score FROM wq_history h
       JOIN users u ON u.id = h.user_id JOIN problems p ON p.id = h.problem_id JOIN languages l ON l.id = h.language_id ORDER BY h.id`,
    );
    for (const { username, problem, language, verdict, score } of rows.slice(shown)) {
      const count = `${++shown}/${total}`.padStart(7);
      console.log(
        `${count}  ${username}  ${problem.padEnd(18)}  ${language.padEnd(8)}  ${`${score / 100}%`.padStart(4)}  ${verdict}`,
      );
    }
    const { held } = await countTroubles(db);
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
  const site = await createSampleSite(db, assignmentsRoot);
  const total = await handInEverything(db, site);
  console.log(
    `A sample exam on SQLite: ${site.problemIds.size} problems, ${site.students.length} students, ${total} submissions.`,
  );
  console.log('Starting wecode-daemon, which first tries each compiler…\n');

  const daemon = startDaemon(state);
  const stopped = once(daemon, 'exit').then(() => interrupted.abort(new UserError('The daemon stopped; see above')));
  try {
    await showProgress(db, total, interrupted.signal);
    const standings = await loadStandings(db, site.assignmentId, submitPenaltySeconds);
    if (standings) console.log(`\nScoreboard\n\n${formatTable(standingsRows(standings))}`);
  } finally {
    daemon.kill('SIGTERM');
    await stopped;
    await db.close();
  }
}

await runCommand('npm start', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'wecode-sample-'));
  // The sandbox's user, under a root daemon, must be able to pass through.
  chmodSync(folder, 0o711);
  await runDemo(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
});
