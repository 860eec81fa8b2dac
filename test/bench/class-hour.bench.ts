import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../helpers/wait.ts';
import { CASES, compileAndRunPlainly, judgeOf, sourceOf } from './class-hour.ts';
import { inTurn, msOf, report } from './measure.ts';

test('the class hour', async () => {
  const judge = await judgeOf(CASES, 2);
  const { plain, first, again } = await inTurn({
    plain: () => msOf(compileAndRunPlainly),
    first: () => judge('first'),
    again: () => judge('changed inputs'),
  });
  report('Class hour: plain compile-and-run', plain / 1000, 's');
  for (const [what, ms, least] of [
    ['judged', first, 5],
    ['rejudged on changed inputs', again, 8],
  ] as const) {
    report(`  ${what}`, ms / 1000, 's');
    report('    times as fast', plain / ms, 'x', { least });
  }

  for (let count = 0; count < 2 * availableParallelism(); count++) {
    const load = spawn('timeout', ['300', 'sh', '-c', 'while :; do :; done']);
    onTestFinished(() => void load.kill());
  }
  report('  beside two busy loops for each core, every verdict the same', (await judge('first')) / 1000, 's');
});

test('one Java submission on an idle judge', async () => {
  const java = CASES.filter(({ language }) => language === 'java');
  const [onOne, onTwo] = [await judgeOf(java, 1), await judgeOf(java, 2)];
  const { one, two } = await inTurn({ one: () => onOne('first'), two: () => onTwo('first') });
  report('One Java submission of 20 tests, with no other slot', one / 1000, 's');
  report('  with an idle slot to borrow', two / 1000, 's');
});

test('a submission each second, with and without endless loops among them', async () => {
  const { site } = await judgeOf(CASES, 2);
  /** The wait of each second's submission, unless that was a loop. */
  const waitsBeside = async (loopsAt: number[]) => {
    const sent: { id: number; second: number; at: number }[] = [];
    for (let second = 0; second < 60; second++) {
      const [index, next] = [second % CASES.length, delay(1000)];
      const { source, language } = CASES[index] as (typeof CASES)[0];
      const comment = `${language === 'py3' ? '#' : '//'} ${randomUUID()}\n`;
      const problemId = index + 2;
      if (loopsAt.includes(second))
        await site.submit({ problemId, source: `int main() { for (;;); }\n${comment.replace('#', '//')}` });
      else {
        const id = await site.submit({ problemId, extension: language, source: sourceOf(source) + comment });
        sent.push({ id, second, at: await site.db.now() });
      }
      await next;
    }
    const waiting = `queue_items WHERE submission_id IN (${sent.map(({ id }) => id)})`;
    await until('the others are judged', async () => (await site.count(waiting)) === 0);
    // The loops would run for minutes more. Their runs stop when their leases are next renewed.
    await site.run('DELETE FROM queue_items');
    await delay(2000);
    const rows = await site.all<{ id: number; at: number }>(
      'SELECT submission_id AS id, finished_at AS at FROM wq_history',
    );
    const finishedAt = new Map(rows.map(({ id, at }) => [id, at]));
    expect(sent.filter(({ id }) => !finishedAt.has(id))).toEqual([]);
    return sent.map(({ id, second, at }) => ({ second, ms: Number(finishedAt.get(id)) - at }));
  };
  const p95Of = (waits: { ms: number }[]) =>
    Number(waits.map(({ ms }) => ms).sort((a, b) => a - b)[Math.ceil(0.95 * waits.length) - 1]);
  const calmWaits = await waitsBeside([]);
  for (const [percent, loopsAt, most] of [
    [5, [5, 8, 33], 3],
    [20, [2, 5, 8, 14, 15, 21, 28, 33, 37, 44, 51, 52], 4.4],
  ] as [number, number[], number][]) {
    const rush = p95Of(await waitsBeside(loopsAt));
    // Of the same submissions, since a few slow ones decide a percentile.
    const calm = p95Of(calmWaits.filter(({ second }) => !loopsAt.includes(second)));
    report(`Exam: p95 to a result beside ${percent}% endless loops`, rush / 1000, 's');
    report('  when calm', calm / 1000, 's');
    report('  times as long', rush / calm, 'x', { most });
  }
});
