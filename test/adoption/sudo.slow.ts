import { chmodSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, type TestContext, test } from 'vitest';
import { judgeNext } from '../helpers/claims.ts';
import { folderWith, ROOT, writeFile } from '../helpers/files.ts';
import { needRoot, runAsRoot } from '../helpers/root.ts';
import { Site } from '../helpers/site.ts';

const WEB = '54322';
const NOTES_UID = (path: string) =>
  `process.getBuiltinModule('node:fs').appendFileSync(${JSON.stringify(path)}, process.getuid() + '\\n');`;

/** A site with one judged submission, whose tester.sh, config file and job each note whom they run as. */
async function webSite(context: TestContext) {
  needRoot(context);
  const site = await Site.create('mariadb');
  await site.submit();
  await judgeNext(site);
  const outside = folderWith({ uids: '', node: '' });
  const [uids, config, jobs] = [join(outside, 'uids'), join(site.root, 'config.mjs'), join(site.root, 'jobs')];
  chmodSync(uids, 0o666);
  mkdirSync(join(outside, 'package'));
  writeFile(
    join(site.root, 'tester/tester.sh'),
    `#!/bin/sh\nid -u >> '${uids}'; id -G | grep -w 0 >> '${uids}'; echo 10000 | tee "$3"\n`,
  );
  writeFile(config, `${NOTES_UID(uids)} export default { tester: 'script', queue: { default: 'file' } }`);
  writeFile(
    join(jobs, 'Who.js'),
    `import { Job } from 'wecode-queue'; ${NOTES_UID(uids)} export default class Who extends Job { handle() {} }`,
  );
  onTestFinished(async () => void (await runAsRoot(['chown', '-hR', `${process.getuid?.()}`, site.root, outside])));

  // As if installed for all users, wherever the checkout and node are.
  const mounts =
    'mount --bind "$1" "$3/package" && mount --bind "$2" "$3/node" && cd "$3" && shift 3 && exec ./node "$@"';
  const environment = ['env', 'SUDO_UID=1234', `HOME=${join(outside, 'root')}`, 'WECODE_TESTER=script'];
  const node = (...args: string[]) =>
    runAsRoot([
      ...environment,
      'unshare',
      '--mount',
      'sh',
      '-c',
      mounts,
      'sh',
      ROOT,
      process.execPath,
      outside,
      ...args,
    ]);
  return {
    ...{ site, config, jobs, node, outside },
    sudo: (...args: string[]) => node('package/dist/src/cli/main.js', ...args),
    give: (owner: string, ...paths: string[]) => runAsRoot(['chown', '-hR', `${owner}:${owner}`, ...paths]),
    ranAs: () => [...new Set(readFileSync(uids, 'utf8').split('\n').filter(Boolean))],
    leftByRoot: async () => (await runAsRoot(['find', site.root, '-uid', '0'])).stdout,
  };
}

test("every command that root runs on a site runs its code as the site's user, and leaves no file of root's", async (context) => {
  const { site, config, jobs, sudo, give, ranAs, leftByRoot } = await webSite(context);
  // As release 0.1.0 left it, and as the web server's user could write it.
  writeFile(join(site.state, 'private/started-with.json'), JSON.stringify({ wecode: site.root, config, jobs }));
  await give(WEB, site.root);
  expect((await sudo('verify', '--wecode', site.root)).stdout).toContain('1 the same');
  for (const command of [
    ['verify', '--config', config, '--wecode', site.root],
    ['rejudge', '--preview', '--problem', '1', '--state', site.state],
    ['takeover', '--force', '--state', site.state],
    ['handback', '--state', site.state],
    ['doctor', '--state', site.state],
    ['dispatch', 'Who', '--state', site.state],
    ['judge', join(site.data, 'problems/1'), site.sourcePath(1), '--state', site.state],
  ]) {
    const { code, stderr } = await sudo(...command);
    expect(code, `${command[0]}: ${stderr}`).toBe(0);
  }
  expect((await sudo('problem', 'check', '--wecode', site.root)).stdout).toContain('1 problem checked');
  expect((await sudo('service', 'install', '--wecode', site.root, '--config', config, '--print')).stderr).toContain(
    'root will not run it',
  );
  expect([ranAs(), await leftByRoot()]).toEqual([[WEB], '']);
});

test("on a site of root's, tester.sh runs as whoever can edit it, and not at all if anyone can", async (context) => {
  const { site, sudo, give, ranAs } = await webSite(context);
  const helper = join(site.root, 'tester/compile_c.sh');
  writeFile(helper, '');
  chmodSync(helper, 0o666);
  await give('0', site.root);
  await runAsRoot(['chown', '0', join(site.root, '..')]);
  onTestFinished(async () => void (await runAsRoot(['chown', `${process.getuid?.()}`, join(site.root, '..')])));
  expect((await sudo('verify', '--wecode', site.root)).stdout).toContain('root will not run them');
  await give(WEB, helper);
  expect((await sudo('verify', '--wecode', site.root)).stdout).toContain('1 the same');
  expect(ranAs()).toEqual([WEB]);
});

test("a daemon that root starts runs tester.sh as the site's user", async (context) => {
  const { site, node, give, ranAs, outside, leftByRoot } = await webSite(context);
  const id = await site.submit();
  await give(WEB, site.root);
  const pidFile = join(outside, 'pid');
  const notesPid = `--import=data:text/javascript,process.getBuiltinModule('fs').writeFileSync('pid',''+process.pid)`;
  const flags = ['--wecode', site.root, '--state', join(outside, 'state'), '--port', '0'];
  const ended = node(notesPid, 'package/dist/daemon/main.js', ...flags);
  await site.drained().finally(() => runAsRoot(['kill', readFileSync(pidFile, 'utf8')]));
  await ended;
  expect([(await site.submission(id))?.score, ranAs(), await leftByRoot()]).toEqual([10_000, [WEB], '']);
});

test("a program of root's leaves the service's state folder to the service, and runs no config file named there", async (context) => {
  const { site, config, node, give, ranAs, leftByRoot } = await webSite(context);
  const state = join(site.root, 'new state');
  mkdirSync(state);
  writeFile(join(site.state, 'private/started-with.json'), JSON.stringify({ config }));
  await give(WEB, site.root);
  const program = (folder: string) =>
    node(
      '--input-type=module',
      '-e',
      `const { Job, configureDispatch, createAuth, dispatch } = await import('./package/dist/src/index.js');
      const options = { state: ${JSON.stringify(folder)} };
      configureDispatch(options);
      await dispatch(class Far extends Job { connection = 'file'; handle() {} });
      await (await createAuth(options)).close();`,
    );
  expect(await program(state)).toMatchObject({ code: 0 });
  expect((await program(site.state)).stderr).toContain('Root will not load a config file');
  expect([ranAs(), await leftByRoot(), statSync(join(state, 'private')).uid]).toEqual([[], '', Number(WEB)]);
});
