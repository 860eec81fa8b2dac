import { chmodSync, mkdtempSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { confirmingFailures } from '../../../daemon/confirm-failures.ts';
import { Alerts } from '../../../src/alerts/alerts.ts';
import type { LanguageConfig } from '../../../src/judge/languages/languages.ts';
import { Sandbox } from '../../../src/judge/sandbox/sandbox.ts';
import { BuiltinTester } from '../../../src/judge/testers/builtin-tester.ts';
import { type Tester, TesterChoice } from '../../../src/judge/testers/tester-choice.ts';
import { folderWith, writeFile } from '../../helpers/files.ts';
import { builtinSetup, context, requestFor, SUM_PY } from '../../helpers/judge.ts';
import { silentLog } from '../../helpers/site.ts';

const testerPath = folderWith({ 'tester.sh': '#!/bin/sh' });
const CONFIRMED = { name: 'builtin' };
const UNCONFIRMED = { name: 'builtin', isUnconfirmed: true };
const SCRIPT = { name: 'script', testerPath };

/** Nothing in a folder of this name is part of a toolchain's identity. */
const UNSEEN = '__pycache__';

/** A host whose Python is two scripts that the test can change. Each needs a library beside it. */
async function hostWithPython() {
  // The sandbox has a /tmp of its own.
  const folder = mkdtempSync('/var/tmp/wq-toolchain-');
  onTestFinished(() => rmSync(folder, { recursive: true }));
  chmodSync(folder, 0o755);
  for (const part of ['compiler', 'runtime']) {
    writeFile(join(folder, part), `#!/bin/sh\n. "$0.library"\n. ${folder}/${UNSEEN}/${part}\nexec python3 -IS "$@"\n`);
    for (const name of [`${part}.library`, `${UNSEEN}/${part}`]) writeFile(join(folder, name), '');
  }
  const python: LanguageConfig = {
    compile: [join(folder, 'compiler'), '-c', ''],
    run: [join(folder, 'runtime'), '/program/{source}'],
  };
  const languages = { py3: python };
  const builtin = { ...(await builtinSetup(languages, [folder])), cacheFolder: join(folderWith(), 'builds') };
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  const restart = () => {
    const settings = { tester: 'builtin', languages } as const;
    const alerts = new Alerts(silentLog);
    const choice = new TesterChoice({ settings, builtin, alerts, log: silentLog, signal: stopping.signal });
    return () => choice.choose('py3', testerPath);
  };
  return { folder, python, builtin, restart };
}
type Host = Awaited<ReturnType<typeof hostWithPython>>;

function judgeOn({ builtin }: Host, tester: Tester, source: string) {
  const real = new BuiltinTester(builtin);
  onTestFinished(() => real.close());
  const judge = confirmingFailures(({ request }) => real.judge(request, context()), builtin);
  return judge({ submissionId: 1, request: requestFor('py3', source), tester }, context() as never);
}

describe('after a restart', () => {
  test('an unchanged toolchain judges at once, right and wrong programs alike, and is tested meanwhile', async () => {
    const host = await hostWithPython();
    expect(await host.restart()()).toEqual(CONFIRMED);
    const choose = host.restart();
    const tester = await choose();
    expect(tester).toEqual(UNCONFIRMED);
    expect(await judgeOn(host, tester, SUM_PY)).toMatchObject({ score: 10_000 });
    expect(await judgeOn(host, tester, 'print(0)')).toMatchObject({ score: 0 });
    await expect.poll(choose).toEqual(CONFIRMED);
  });

  test.each<[string, (host: Host) => unknown]>([
    ['compiler', ({ folder }) => utimesSync(join(folder, 'compiler'), 1, 1)],
    ['runtime', ({ folder }) => utimesSync(join(folder, 'runtime'), 1, 1)],
    ['compile command', ({ python }) => python.compile?.push('x')],
    ['run command', ({ python }) => python.run?.push('x')],
    ['view of the host', ({ builtin }) => builtin.sandbox.toolchainFolders.push('/usr/share')],
  ])('a toolchain with another %s is tested first', async (_, change) => {
    const host = await hostWithPython();
    await host.restart()();
    change(host);
    expect(await host.restart()()).toEqual(CONFIRMED);
  });

  test.each(['compiler', 'runtime'])('a %s that broke unseen gives no verdict, and is found out', async (part) => {
    const host = await hostWithPython();
    await host.restart()();
    writeFile(join(host.folder, UNSEEN, part), 'exit 1');
    const choose = host.restart();
    await expect(judgeOn(host, await choose(), SUM_PY)).rejects.toThrow('correct program');
    await expect.poll(choose).toEqual(SCRIPT);
    expect(await host.restart()()).toEqual(SCRIPT);
  });
});

test('a toolchain that changes while the daemon runs is tested again', async () => {
  const host = await hostWithPython();
  const choose = host.restart();
  expect(await choose()).toEqual(CONFIRMED);
  writeFile(join(host.folder, 'runtime.library'), 'exit 1');
  expect(await choose()).toEqual(SCRIPT);
});

/** The sandbox's runs with these numbers fail as they do on an overloaded host, after `ms` on the clock. */
function starve(numbers: number[], ms = 0) {
  const { run } = Sandbox.prototype;
  let count = 0;
  vi.useFakeTimers({ toFake: ['performance'] });
  const spy = vi.spyOn(Sandbox.prototype, 'run').mockImplementation(function (this: Sandbox, ...given) {
    if (!numbers.includes(++count)) return run.apply(this, given);
    vi.advanceTimersByTime(ms);
    return Promise.reject(new Error('this host is too busy'));
  });
  onTestFinished(() => {
    spy.mockRestore();
    vi.useRealTimers();
  });
}

describe('on an overloaded host', () => {
  test.each([
    ['compiler', [1, 2]],
    ['program', [2, 4]],
  ])("a self-test whose %s is starved twice holds the item, and is not taken for the toolchain's", async (_, runs) => {
    const choose = (await hostWithPython()).restart();
    starve(runs);
    await expect(choose()).rejects.toThrow('the self-test of py3 could not be run: this host is too busy');
    expect(await choose()).toEqual(CONFIRMED);
  });

  test("the sandbox's trial is repeated while it is starved", async () => {
    starve([1, 2, 3], 100_000);
    await expect(builtinSetup()).resolves.toHaveProperty('sandbox');
  });

  test('a trial that fails at once is not', async () => {
    starve([1, 2]);
    await expect(builtinSetup()).rejects.toThrow('allow unprivileged user namespaces');
  });
});

test.each(['compiler', 'runtime'])('a %s that cannot be started counts as no toolchain', async (part) => {
  const host = await hostWithPython();
  writeFile(join(host.folder, part), '#!/no/such/shell\n');
  expect(await host.restart()()).toEqual(SCRIPT);
});
