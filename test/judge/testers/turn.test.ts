import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { type Share, Turn } from '../../../src/judge/testers/turn.ts';

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['performance'] }).advanceTimersByTime(500);
});
afterEach(() => void vi.useRealTimers());

/** The slot is wanted from the start, so a run's signal is aborted exactly if the run may be broken off. */
function turnOf(share: Share) {
  const onOver = vi.fn();
  const turn = new Turn(share, AbortSignal.abort(), onOver);
  const givesWayAfter = (ms: number, runs: number) => {
    vi.advanceTimersByTime(ms);
    return turn.signalFor(runs, new AbortController().signal).aborted;
  };
  return { turn, onOver, givesWayAfter };
}

test('the share counts from the first run, and its end is reported once', () => {
  const { givesWayAfter, onOver } = turnOf({ ms: 2000, runs: 1 });
  expect([givesWayAfter(9000, 0), givesWayAfter(1999, 1), givesWayAfter(1, 2), givesWayAfter(1, 3)]).toEqual([
    false,
    false,
    true,
    true,
  ]);
  expect(onOver).toHaveBeenCalledOnce();
});

test('a time limit ends the share, but not before the judging has got further', () => {
  const { givesWayAfter, turn } = turnOf({ ms: 2000, runs: 3 });
  turn.noteTimeLimit();
  expect([givesWayAfter(1, 2), givesWayAfter(1, 3)]).toEqual([false, true]);
});

test('a resumed judging keeps its slot four times as long as it took to catch up', () => {
  const { givesWayAfter } = turnOf({ ms: 2000, runs: 2 });
  expect([givesWayAfter(1000, 1), givesWayAfter(3999, 2), givesWayAfter(1, 3)]).toEqual([false, false, true]);
});

test('past its share, a run ends only when the slot is wanted or the judging is stopped', () => {
  const turn = new Turn({ ms: 0, runs: 0 }, new AbortController().signal, () => {});
  expect(
    [new AbortController().signal, AbortSignal.abort()].map((signal) => turn.signalFor(0, signal).aborted),
  ).toEqual([false, true]);
});
