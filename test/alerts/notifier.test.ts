import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AskedToWait, type Channel, PartlySent } from '../../src/alerts/channels.ts';
import type { Observed } from '../../src/alerts/episodes.ts';
import { alertOf } from '../../src/alerts/kinds.ts';
import { Notifier } from '../../src/alerts/notifier.ts';
import { folderWith } from '../helpers/files.ts';

const DISK = [alertOf('disk', 'The disk is full')];

/** Daemons that share a folder and a channel, on a clock that the test turns. */
function site(daemons: number, folder = join(folderWith(), 'alerts')) {
  const state = { now: 0, isDown: false, sent: [] as string[], answer(_state: string, _only?: string[]) {} };
  const channel: Channel = {
    name: 'webhook',
    async send(notice, _, only) {
      state.answer(notice.state, only);
      if (state.isDown) throw new Error('down');
      state.sent.push(notice.state);
    },
  };
  const start = () =>
    new Notifier({
      channels: [channel],
      folders: () => [folder],
      sender: () => ({ site: 'S', mailFrom: '' }),
      onAttempt() {},
    });
  const notifiers = Array.from({ length: daemons }, start);
  async function pass(seconds: number, alertsOf: (daemon: number) => Observed[], isComplete = true) {
    for (let second = 0; second < seconds; second += 2) {
      state.now += 2000;
      await Promise.all(
        notifiers.map((notifier, at) =>
          notifier.step(alertsOf(at), isComplete, state.now).then(() => notifier.settled()),
        ),
      );
    }
  }
  return { state, pass, notifiers, start };
}

test('three daemons send an alert once when it has lasted, and once when it has ended', async () => {
  const { state, pass } = site(3);
  await pass(10, () => DISK);
  await pass(60, () => []);
  expect(state.sent).toEqual([]);
  await pass(100, () => DISK);
  await pass(60, () => []);
  expect(state.sent).toEqual(['firing', 'resolved']);
});

test.each([4, 20, 60])('flapping every %i s for an hour sends few', async (period) => {
  const { state, pass } = site(1);
  while (state.now < 3600_000) for (const alerts of [DISK, []]) await pass(period, () => alerts);
  expect(state.sent.length).toBeGreaterThan(0);
  expect(state.sent.length).toBeLessThanOrEqual(5);
});

test('a failed send is tried again, by another daemon if need be, and its end follows it', async () => {
  const { state, pass, notifiers, start } = site(1);
  state.isDown = true;
  await pass(60, () => DISK);
  notifiers[0] = start();
  await pass(60, () => DISK);
  await pass(60, () => []);
  state.isDown = false;
  await pass(400, () => []);
  expect(state.sent).toEqual(['firing', 'resolved']);
});

test('a restart repeats nothing, and nothing counts as ended while the list is not whole', async () => {
  const { state, pass, notifiers, start } = site(1);
  await pass(30, () => DISK);
  notifiers[0] = start();
  await pass(100, () => [], false);
  await pass(100, () => DISK);
  expect(state.sent).toEqual(['firing']);
});

test('with no folder to write to, an alert is still sent once', async () => {
  const { state, pass } = site(1, '/nonexistent/alerts');
  await pass(100, () => DISK);
  await pass(60, () => []);
  expect(state.sent).toEqual(['firing', 'resolved']);
});

test("a dismissed alert is not sent, and an operator's pause only once it seems forgotten", async () => {
  const { state, pass } = site(1);
  const alerts = [{ ...alertOf('disk', ''), isDismissed: true }, alertOf('paused', '')];
  await pass(500, () => alerts);
  expect(state.sent).toEqual([]);
  await pass(200, () => alerts);
  expect(state.sent).toEqual(['firing']);
});

test('a pause that the server asks for holds back every notice, and none is lost', async () => {
  const { state, pass } = site(1);
  const times: number[] = [];
  state.answer = () => {
    if (times.push(state.now) === 1) throw new AskedToWait('429', 100_000);
  };
  await pass(200, () => [...DISK, alertOf('stuck', ''), alertOf('held', '')]);
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(100_000);
  expect(state.sent).toEqual(['firing', 'firing', 'firing']);
});

test.each([
  { refusals: 3, restarts: false, ann: ['firing', 'resolved'], bob: ['firing', 'resolved'] },
  { refusals: 3, restarts: true, ann: ['firing', 'resolved'], bob: ['resolved'] },
  { refusals: Number.POSITIVE_INFINITY, restarts: false, ann: ['firing', 'resolved'], bob: [] },
])('who took a mail never gets it again, with $refusals refusals of another (restart: $restarts)', async (row) => {
  const { state, pass, notifiers, start } = site(2);
  const got: Record<string, string[]> = { ann: [], bob: [] };
  let tries = 0;
  state.answer = (notice, only = ['ann', 'bob']) => {
    const isRefused = ++tries <= (row.restarts ? 1 : row.refusals);
    for (const name of only) if (name === 'ann' || !isRefused) got[name].push(notice);
    if (isRefused) throw only.length > 1 ? new PartlySent('refused', ['bob']) : new Error('refused');
  };
  while (tries === 0) await pass(2, () => DISK);
  if (row.restarts) for (const at of [0, 1]) notifiers[at] = await notifiers[at].stop().then(start);
  await pass(100, () => DISK);
  await pass(100, () => []);
  expect(got).toEqual({ ann: row.ann, bob: row.bob });
});
