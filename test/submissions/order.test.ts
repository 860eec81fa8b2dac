import { expect, test } from 'vitest';
import { acquire, acquireByForce } from '../../src/submissions/acquire.ts';
import { enqueue } from '../../src/submissions/enqueue.ts';
import { readProgress, shareOf, stepAside } from '../../src/submissions/step-aside.ts';
import { doOthersWait, type SearchCache } from '../../src/submissions/turns.ts';
import type { Claim } from '../../src/submissions/types.ts';
import { unlock } from '../../src/submissions/unlock.ts';
import { claim, HOLDER, tryClaim } from '../helpers/claims.ts';
import { Site } from '../helpers/site.ts';

/** A site with one item for each letter, from the student of that name. Item, submission and position are one number. */
async function queueOf(students: string) {
  const site = await Site.create('sqlite');
  const add = async (more: string, type: 'judge' | 'rejudge' = 'judge') => {
    for (const letter of more) {
      const { id: user_id } = await site.user(letter);
      const row = {
        user_id,
        assignment_id: 1,
        problem_id: 1,
        is_final: 0,
        status: 'pending',
        pre_score: 0,
        coefficient: '100',
        file_name: 'a',
        judgement: '',
        language_id: 1,
      };
      await enqueue(site.db, [await site.db.insert('submissions', row)], type);
    }
  };
  await add(students);
  const next = async (count = 1) => {
    const ids = [];
    while (ids.length < count) ids.push((await tryClaim(site))?.item.id);
    return ids;
  };
  const aside = (claimed: Claim, runs = 1) =>
    stepAside(site.db, claimed, { records: undefined, runs, step: undefined }, 100);
  const othersWait = ({ item, turn }: Claim) => doOthersWait(site.db, item, turn?.userId ?? 0);
  return { site, add, next, aside, othersWait };
}

test('students take turns, and a newcomer goes behind those who already wait', async () => {
  const { add, next } = await queueOf('aaabb');
  expect(await next(2)).toEqual([1, 4]);
  await add('c');
  expect(await next(5)).toEqual([2, 5, 6, 3, undefined]);
});

test.each([99, 100, 101])("a student's second item waits its turn, also %i items behind their first", async (gap) => {
  const { site, add, next } = await queueOf(`a${'b'.repeat(gap - 1)}ac`);
  expect(await next(5)).toEqual([1, 2, gap + 2, gap + 1, 3]);
  await add('a');
  expect(await site.count('wq_turns')).toBe(2);
});

test('an item that turns up among older ones is found once the last search is no longer trusted', async () => {
  const { site } = await queueOf('aaaaab');
  const forced = (await site.db.transaction((tx) => acquireByForce(tx, HOLDER, 1, 6))) as Claim;
  const searched: SearchCache = new Map();
  const next = async () => (await site.db.transaction((tx) => acquire(tx, HOLDER, 1, 100, searched)))?.item.id;
  expect([await next(), await next(), searched.get('judge')?.upTo]).toEqual([1, 2, 6]);
  await unlock(site.db, forced.item.id);
  searched.set('judge', { upTo: 6, trustedUntil: Number.POSITIVE_INFINITY });
  expect([await next(), searched.get('judge')]).toEqual([3, { upTo: 6, trustedUntil: Number.POSITIVE_INFINITY }]);
  searched.set('judge', { upTo: 6, trustedUntil: 0 });
  expect([await next(), searched.get('judge')?.upTo]).toEqual([6, 5]);
});

test('an item that stepped aside gets only unwanted slots until it is due, and then its turn', async () => {
  const { site, add, next, aside } = await queueOf('ab');
  expect(await aside(await claim(site))).toBe(true);
  await add('c');
  expect(await next(2)).toEqual([2, 3]);
  const early = await claim(site);
  expect([early.item.id, early.turn?.isEarly]).toEqual([1, true]);
  await aside(early);
  await add('d');
  await site.run('UPDATE wq_progress SET due_at = 0');
  expect(await claim(site)).toMatchObject({ item: { id: 1 }, turn: { isEarly: false } });
});

test("a student's older item keeps its place when a newer one steps aside", async () => {
  const { site, aside } = await queueOf('aa');
  const [older, newer] = [await claim(site), await claim(site)];
  await aside(older);
  await aside(newer);
  expect(await site.column('SELECT item_id FROM wq_turns')).toEqual([1]);
  expect((await claim(site)).item.id).toBe(1);
});

test('progress adds up over turns, and only getting further puts off the next', async () => {
  const { site, aside } = await queueOf('a');
  const first = await claim(site);
  const began = await site.db.now();
  await stepAside(site.db, first, { records: 'id', runs: 3, step: { step: 'testing', test: 4, of: 20 } }, 250);
  expect(await site.all('SELECT records_id, next_test, test_count FROM wq_progress')).toEqual([
    { records_id: 'id', next_test: 4, test_count: 20 },
  ]);
  expect((await readProgress(site.db, first.item))?.dueAt).toBeGreaterThanOrEqual(began + 10_000);
  expect(await aside(first, 9)).toBe(false);
  await site.run('UPDATE wq_progress SET due_at = 7');
  for (const runs of [3, 2]) await aside(await claim(site), runs);
  expect(await readProgress(site.db, first.item)).toEqual({ recordsId: null, runs: 3, spentMs: 450, dueAt: 7 });
  await stepAside(site.db, await claim(site), { records: 'id', runs: 4, step: { step: 'compiling' } }, 1);
  expect(await site.count(`wq_progress WHERE due_at > ${began} AND runs = 4 AND next_test = 1`)).toBe(1);
});

test('a new submission gives way only to new submissions of other students that are due', async () => {
  const { site, add, aside, othersWait } = await queueOf('ab');
  const [own, other] = [await claim(site), await claim(site)];
  await aside(other);
  await add('a');
  await add('c', 'rejudge');
  expect(await othersWait(own)).toBe(false);
  await add('d');
  expect(await othersWait(own)).toBe(true);
});

test.each([
  ['a', 'rejudge', false],
  ['b', 'rejudge', true],
  ['a', 'judge', true],
] as const)("a's rejudge, while %s waits with a %s, gives way: %s", async (student, type, givesWay) => {
  const { site, add, othersWait } = await queueOf('');
  await add('a', 'rejudge');
  const own = await claim(site);
  await add(student, type);
  expect(await othersWait(own)).toBe(givesWay);
});

test('the share is twice what right programs take, from 2 to 10 s, and at least one more run', () => {
  const claimOf = (isEarly: boolean) => ({ turn: { userId: 1, isEarly } }) as Claim;
  expect([undefined, 1500, 6000].map((ms) => shareOf(claimOf(false), undefined, ms))).toEqual(
    [2000, 3000, 10_000].map((ms) => ({ ms, runs: 1 })),
  );
  expect(shareOf(claimOf(false), { recordsId: null, runs: 4, spentMs: 0, dueAt: 0 })?.runs).toBe(5);
  expect([shareOf(claimOf(true), undefined), shareOf({} as Claim, undefined)]).toEqual([{ ms: 0, runs: 0 }, undefined]);
});
