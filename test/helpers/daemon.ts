import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { extensionsOf } from '../../src/judge/languages/languages.ts';
import { folderWith } from './files.ts';
import { cleanEnv, DAEMON } from './processes.ts';
import type { Site } from './site.ts';
import { shareBuilds, takeBuilds } from './toolbox.ts';
import { until } from './wait.ts';

export interface DaemonOptions {
  flags?: string[];
  env?: Record<string, string>;
  state?: string;
  tester?: 'script' | 'builtin';
  port?: number;
  /** A command that runs node. */
  launcher?: string[];
  /** Another build's daemon. */
  entry?: string;
}

/** The built-in tester for these languages only. Trying every compiler at the start costs more than most tests do. */
export function builtinFor(extensions: string | string[], config: object = {}) {
  const others = extensionsOf({ config: {}, node: '' })
    .filter((each) => ![extensions].flat().includes(each))
    .map((each) => [each, { tester: 'script' }]);
  const folder = folderWith({
    'c.mjs': `export default ${JSON.stringify({ ...config, languages: Object.fromEntries(others) })}`,
  });
  return { tester: 'builtin', flags: ['--config', join(folder, 'c.mjs')] } satisfies DaemonOptions;
}

/** The built daemon as a process, in a process group of its own. */
export class Daemon {
  log = '';
  port = 0;
  readonly process;
  readonly pid: number;
  readonly exited: Promise<number | null>;

  constructor(
    site: Pick<Site, 'flags' | 'state'>,
    {
      flags = [],
      env = {},
      state = site.state,
      tester = 'script',
      port = 0,
      launcher = [],
      entry = DAEMON,
    }: DaemonOptions = {},
  ) {
    const sharesBuilds = tester === 'builtin' && launcher.length === 0;
    if (sharesBuilds) takeBuilds(state);
    const args = [entry, ...site.flags, '--state', state, '--port', `${port}`, '--tester', tester, ...flags];
    const [program = '', ...words] = [...launcher, process.execPath, ...args];
    this.process = spawn(program, words, {
      env: { ...cleanEnv, ...env },
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.pid = this.process.pid as number;
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        this.log += text;
      });
    }
    this.exited = once(this.process, 'exit').then(([code]) => code);
    onTestFinished(async ({ task }) => {
      if (task.result?.state === 'fail') console.error(this.log.slice(-4000));
      await this.kill();
      if (sharesBuilds) shareBuilds(state);
    });
  }

  static async start(site: Site, options?: DaemonOptions) {
    return new Daemon(site, options).ready();
  }

  async ready() {
    this.port = Number((await this.logs(/Ready on \S+:(\d+)/))[1]);
    return this;
  }

  logs(pattern: RegExp) {
    return until(`the daemon logs ${pattern}`, () => {
      const match = pattern.exec(this.log);
      if (!match && this.process.stderr.closed) throw new Error(`The daemon ended:\n${this.log}`);
      return match;
    });
  }

  signalGroup(signal: NodeJS.Signals) {
    if (this.process.exitCode === null && this.process.signalCode === null) process.kill(-this.pid, signal);
  }

  stop() {
    this.process.kill('SIGTERM');
    return this.exited;
  }

  kill() {
    this.signalGroup('SIGKILL');
    return this.exited;
  }
}
