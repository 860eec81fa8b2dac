import { describe, expect, test } from 'vitest';
import { acquireByForce, peek } from '../../src/submissions/acquire.ts';
import { empty } from '../../src/submissions/empty.ts';
import { enqueue } from '../../src/submissions/enqueue.ts';
import { unlock } from '../../src/submissions/unlock.ts';
import { claim, finishWith, HOLDER, judgeNext, tryClaim } from '../helpers/claims.ts';
import { ENGINES, Site } from '../helpers/site.ts';

describe.each(ENGINES)('on %s', (engine) => {
  test('new submissions go first, but a rejudge gets every eleventh turn', async () => {
    const site = await Site.create(engine);
    const rejudges = await site.submitMany(3, { queue: 'rejudge' });
    const fresh = await site.submitMany(22);
    const order = [];
    while (order.length < 25) order.push((await claim(site)).item.submissionId);
    expect(order).toEqual([
      ...fresh.slice(0, 10),
      rejudges[0],
      ...fresh.slice(10, 20),
      rejudges[1],
      ...fresh.slice(20),
      rejudges[2],
    ]);
  });

  test('claims made at the same moment keep the limit, in which PHP locks count', async () => {
    const site = await Site.create(engine);
    await site.submitMany(10);
    await site.run('UPDATE queue_items SET processid = 4242 WHERE id = 1');
    const claims = await Promise.all(Array.from({ length: 8 }, () => tryClaim(site, { limit: 3 })));
    expect(claims.flatMap((claimed) => claimed?.item.id ?? []).sort()).toEqual([2, 3]);
    expect(await peek(site.db)).toEqual({ locked: 3, hasReady: true });
  });

  test('a submission that is queued twice runs once at a time', async () => {
    const site = await Site.create(engine);
    await site.rejudge(await site.submit());
    const first = await claim(site);
    expect(await tryClaim(site)).toBeUndefined();
    await finishWith(site, first);
    expect((await claim(site)).item.type).toBe('rejudge');
  });

  test('an item of an unknown type is not stuck', async () => {
    const site = await Site.create(engine);
    await site.submit();
    await site.run("UPDATE queue_items SET type = ''");
    expect(await judgeNext(site)).toMatchObject({ outcome: 'judged' });
  });

  test('force takes any waiting item, and no running or missing one', async () => {
    const site = await Site.create(engine);
    await site.submitMany(3);
    const force = (id: number) => site.db.transaction((tx) => acquireByForce(tx, HOLDER, 1, id));
    expect(await force(3)).toMatchObject({ item: { id: 3 } });
    expect([await force(3), await force(4)]).toEqual(['running', 'gone']);
  });

  test('enqueue skips what is queued or does not exist', async () => {
    const site = await Site.create(engine);
    const [queued, other] = [await site.submit(), await site.submit({ queue: false })];
    expect(await enqueue(site.db, [queued, other, 99], 'rejudge')).toBe(1);
    expect(await site.column('SELECT submission_id FROM queue_items ORDER BY id')).toEqual([queued, other]);
  });

  test('unlock frees one item and leaves the others', async () => {
    const site = await Site.create(engine);
    await site.submitMany(3);
    const [first, second] = [await claim(site), await claim(site)];
    expect([await unlock(site.db, 1), await unlock(site.db, 3), await unlock(site.db, 9)]).toEqual([
      'unlocked',
      'was waiting',
      'gone',
    ]);
    expect(await finishWith(site, first)).toBeUndefined();
    expect(await finishWith(site, second)).toBeDefined();
  });

  test('empty removes what waits, remembers it, and lets running work finish', async () => {
    const site = await Site.create(engine);
    const [, ...waiting] = await site.submitMany(3);
    const running = await claim(site);
    expect(await empty(site.db)).toBe(2);
    expect(await site.column('SELECT submission_id FROM wq_shelved_items ORDER BY id')).toEqual(waiting);
    expect(await finishWith(site, running)).toMatchObject({ outcome: 'judged' });
  });
});
