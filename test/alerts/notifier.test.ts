import { join } from 'node:path';
import { expect, test } from 'vitest';
import type { Channel } from '../../src/alerts/channels.ts';
import type { Observed } from '../../src/alerts/episodes.ts';
import { alertOf } from '../../src/alerts/kinds.ts';
import { Notifier } from '../../src/alerts/notifier.ts';
import { folderWith } from '../helpers/files.ts';

const DISK = [alertOf('disk', 'The disk is full')];

/** Daemons that share a folder and a channel, on a clock that the test turns. */
function site(daemons: number, folder = join(folderWith(), 'alerts')) {
  const state = { now: 0, isDown: false, sent: [] as string[] };
  const channel: Channel = {
    name: 'webhook',
    async send(notice) {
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
  async function pass(seconds: number, alertsOf: (daemon: number) => Observed[], isWhole = true) {
    for (let second = 0; second < seconds; second += 2) {
      state.now += 2000;
      await Promise.all(
        notifiers.map((notifier, at) => notifier.step(alertsOf(at), isWhole, state.now).then(() => notifier.settled())),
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
