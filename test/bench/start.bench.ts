import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith, ROOT } from '../helpers/files.ts';
import { CLI, DAEMON, plainEnv } from '../helpers/processes.ts';
import { ENGINES, Site } from '../helpers/site.ts';
import { inTurn, msOf, ROUNDS, report } from './measure.ts';

const RELEASE_0_2_0 = '15ce187';

let oldBuild: string | undefined;

/** From git history, with today's packages. */
function oldDaemon() {
  if (!oldBuild) {
    oldBuild = folderWith();
    symlinkSync(join(ROOT, 'node_modules'), join(oldBuild, 'node_modules'));
    const script = `git -C "$0" archive ${RELEASE_0_2_0} | tar -x && node scripts/build.js`;
    execFileSync('sh', ['-ec', script, ROOT], { cwd: oldBuild });
  }
  return join(oldBuild, 'dist/daemon/main.js');
}

test.each(ENGINES)('a restart until a submission is judged, on %s', async (engine) => {
  async function restartsOf(entry: string) {
    const site = await Site.create(engine);
    await site.forgetUs();
    const options = { tester: 'builtin', entry } as const;
    const first = new Daemon(site, options);
    await expect.poll(() => first.log, { timeout: 600_000 }).toContain('compilers are sped up');
    await first.stop();
    return async () => {
      // No two sources are the same, so each is compiled.
      const id = await site.submit({ source: `#include <stdio.h>\nint main() { puts("1"); } // ${Math.random()}` });
      let daemon: Daemon | undefined;
      const ms = await msOf(async () => {
        daemon = new Daemon(site, options);
        while (!daemon.log.includes(`Submission ${id} `)) await delay(5);
      });
      expect(await site.submission(id)).toMatchObject({ score: 10_000 });
      await daemon?.stop();
      return ms;
    };
  }
  const { now, old } = await inTurn(
    { now: await restartsOf(DAEMON), old: await restartsOf(oldDaemon()) },
    2 * ROUNDS + 1,
  );
  report(`A restart until a C program is judged, on ${engine}`, now, 'ms');
  report('  release 0.2.0', old, 'ms');
  report('  its share of that', now / old, '', { most: 0.5 });
});

/** User and system time of a run of Node. Bash's `time` shows it to the millisecond. */
function cpuMsOfNode(words: string[], env: NodeJS.ProcessEnv) {
  const script = 'TIMEFORMAT="%3U %3S"; { time "$@" > /dev/null; } 2>&1';
  const times = execFileSync('bash', ['-c', script, 'bash', process.execPath, ...words], { env, encoding: 'utf8' });
  return times.split(' ').reduce((sum, seconds) => sum + 1000 * Number(seconds), 0);
}

// With extra certificates, every start of Node costs three times as much, and hides most of a command's own cost.
test.each([
  ['', {}],
  [', with NODE_EXTRA_CA_CERTS', { NODE_EXTRA_CA_CERTS: '/etc/ssl/certs/ca-certificates.crt' }],
])('wecode status%s', async (how, variables) => {
  const site = await Site.create('sqlite');
  await Daemon.start(site);
  const env = { ...plainEnv, ...variables };
  const { status, bare } = await inTurn(
    {
      status: async () => cpuMsOfNode([CLI, 'status', '--state', site.state], env),
      bare: async () => cpuMsOfNode(['-e', '0'], env),
    },
    10 * ROUNDS + 1,
  );
  expect(bare).toBeGreaterThan(0);
  report(`CPU time of wecode status${how}`, status, 'ms');
  report('  against node -e 0', status / bare, 'times', { most: 2.5 });
});
