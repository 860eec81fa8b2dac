#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { leaveRootFor } from '../src/adoption/site-user.ts';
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

await runCommand('wecode-daemon', async () => {
  const flags = await commandLine('wecode-daemon')
    .usage('$0 [options]\n\nJudges the submissions of a Wecode site, or of a site of its own on SQLite.')
    .options({
      wecode: {
        type: 'string',
        requiresArg: true,
        describe: "A Wecode installation's folder; its .env names the database",
      },
      state: {
        type: 'string',
        requiresArg: true,
        describe: "The folder for the daemon's own files",
        defaultDescription: '~/.local/state/wecode-queue',
      },
      'database-hosts': {
        type: 'string',
        requiresArg: true,
        describe: 'Addresses of the database, like db1,db2:3307; one that accepts writes is used',
        defaultDescription: "the site's",
      },
      port: { type: 'string', requiresArg: true, describe: 'The port to listen on', defaultDescription: '7420' },
      workers: {
        type: 'string',
        requiresArg: true,
        describe: 'Items judged at once by this daemon',
        defaultDescription: "the site's limit",
      },
      tester: {
        type: 'string',
        requiresArg: true,
        describe: "builtin, or script for Wecode's tester.sh",
        defaultDescription: 'builtin',
      },
      host: {
        type: 'string',
        requiresArg: true,
        describe: 'The address to listen on; one other than loopback needs TLS',
        defaultDescription: '127.0.0.1',
      },
      'tls-cert': { type: 'string', requiresArg: true, describe: 'A certificate file, in PEM' },
      'tls-key': { type: 'string', requiresArg: true, describe: "The certificate's private key, in PEM" },
      'public-url': {
        type: 'string',
        requiresArg: true,
        describe: 'The address at which a reverse proxy serves the daemon, like https://judge.example.edu',
      },
      'send-passwords-unencrypted': {
        type: 'boolean',
        describe: 'Listen beyond loopback without TLS, so that anyone on the network can read passwords and tokens',
      },
      jobs: { type: 'string', requiresArg: true, describe: 'A folder of job files' },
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
