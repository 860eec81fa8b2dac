#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import type { Options } from 'yargs';
import { leaveRootFor } from '../src/adoption/site-user.ts';
import { DESCRIPTIONS, describeDefault, flagNameOf } from '../src/config/descriptions.ts';
import { loadSettings } from '../src/config/settings.ts';
import { privateFolder } from '../src/config/state-folder.ts';
import { commandLine, runCommand } from '../src/support/command-line.ts';
import { createLogger } from '../src/support/log.ts';
import { ownerOf } from '../src/support/os-user.ts';
import { raiseSoftLimits } from '../src/support/rlimits.ts';
import { stopSignals } from '../src/support/signals.ts';
import { TIMINGS } from '../src/support/timings.ts';
import { JudgeWorkers } from './judge-workers.ts';
import { optimizeOnlyHotCode } from './optimizer.ts';

const EARLY_WORKERS = 2;

function settingFlags(): Record<string, Options> {
  const flags: Record<string, Options> = {};
  for (const [key, { flag: type, meaning }] of Object.entries(DESCRIPTIONS))
    if (type)
      flags[flagNameOf(key)] = {
        type,
        requiresArg: type === 'string',
        describe: meaning,
        defaultDescription: describeDefault(key),
      };
  return flags;
}

await runCommand('wecode-daemon', async () => {
  const flags = await commandLine('wecode-daemon')
    .usage('$0 [options]\n\nJudges the submissions of a Wecode site, or of a site of its own on SQLite.')
    .options({
      ...settingFlags(),
      config: { type: 'string', requiresArg: true, describe: 'A config file (an ES module)' },
      'after-stop': {
        type: 'boolean',
        describe: "For systemd's ExecStopPost: send an alert if the daemon keeps failing",
      },
    })
    .example('$0 --wecode /var/www/wecode', 'judge beside the web app')
    .demandCommand(0, 0)
    .parse();
  if (flags.afterStop) return (await import('./after-stop.ts')).afterStop(process.env);
  const settings = await loadSettings(flags, process.env);
  // Started by hand on the service's state folder, root would leave files there that the service cannot replace.
  leaveRootFor(ownerOf(privateFolder(settings.state)));
  const log = createLogger(settings.logLevel);

  const signals = stopSignals();
  // Sequelize warns on the console of failures that we report ourselves.
  console.warn = (message: unknown): void => log.debug(String(message));

  raiseSoftLimits();
  // They start on other cores while the rest of the daemon loads. The site's limit is known only later.
  const workers = new JudgeWorkers();
  if (settings.tester === 'builtin') workers.pool.resize(Math.min(settings.workers ?? EARLY_WORKERS, EARLY_WORKERS));

  const { runDaemon } = await import('./daemon.ts');
  // The daemon keeps little and allocates fast, so by default V8 would grow to twice what it needs.
  // Not sooner: once a flag has changed, V8 refuses our precompiled packages.
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=30');
  optimizeOnlyHotCode();
  await runDaemon({ settings, log, timings: TIMINGS, workers, ...signals });
  process.exit(0);
});
