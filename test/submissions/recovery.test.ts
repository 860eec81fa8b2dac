import { describe, expect, test } from 'vitest';
import { toWecodeTime } from '../../src/db/time.ts';
import { countFaultedItems } from '../../src/submissions/faulted-items.ts';
import { hold, release } from '../../src/submissions/hold.ts';
import { renewLeases } from '../../src/submissions/leases.ts';
import { forgetStrayRows, reclaim } from '../../src/submissions/reclaim.ts';
import { claim, finishWith, HOLDER, tryClaim } from '../helpers/claims.ts';
import { bystander, deadPid } from '../helpers/processes.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const FULL_DISK = { reason: 'disk full', workerLost: false };

async function reclaimedBy(site: Site, changes = {}) {
  const { reclaimed } = await reclaim(site.db, {
    hostId: HOLDER.hostId,
    onWebHost: true,
    isOurs: () => false,
    ...changes,
  });
  return reclaimed.map(({ item }) => item.id);
}

describe.each(ENGINES)('on %s', (engine) => {
  test('a daemon dead on this host loses its item at once; the same pid on another host does not', async () => {
    const site = await Site.create(engine);
    await site.submitMany(3);
    const daemonPid = await deadPid();
    await claim(site, { holder: { ...HOLDER, daemonPid } });
    await claim(site, { holder: { ...HOLDER, daemonPid, hostId: 'another' } });
    await claim(site);
    expect(await reclaimedBy(site)).toEqual([1]);
  });

  test('a silent daemon loses its item when the lease ends, and learns of it', async () => {
    const site = await Site.create(engine);
    await site.submitMany(2);
    const [silent, renewing] = [await claim(site), await claim(site)];
    await site.run('UPDATE wq_leases SET expires_at = expires_at - 11000');
    expect(await reclaimedBy(site, { isOurs: () => true })).toEqual([]);
    await renewLeases(site.db, [renewing]);
    expect(await reclaimedBy(site)).toEqual([1]);
    expect(await renewLeases(site.db, [silent, renewing])).toEqual([silent]);
    expect(await finishWith(site, silent)).toBeUndefined();
  });

  test("a PHP lock is reclaimed when it is old, or when its pid is dead and we are on the web's host", async () => {
    const site = await Site.create(engine);
    await site.submitMany(3);
    await site.run(`UPDATE queue_items SET processid = ${bystander().pid}`);
    await site.run(`UPDATE queue_items SET processid = ${await deadPid()} WHERE id = 2`);
    await site.run('UPDATE queue_items SET updated_at = $time WHERE id = 3', {
      time: toWecodeTime(Date.now() - 31 * 60_000),
    });
    expect(await reclaimedBy(site, { onWebHost: false })).toEqual([3]);
    expect(await reclaimedBy(site)).toEqual([2]);
  });

  test('a held item takes no slot, blocks no other, and comes back when due', async () => {
    const site = await Site.create(engine);
    await site.submitMany(2);
    expect(await hold(site.db, await claim(site), FULL_DISK)).toBe('held');
    await site.run('UPDATE wq_holds SET retry_at = retry_at + 600000');
    expect((await claim(site, { limit: 1 })).item.id).toBe(2);
    expect(await tryClaim(site)).toBeUndefined();
    await site.run('UPDATE wq_holds SET retry_at = 0');
    expect(await finishWith(site, await claim(site))).toMatchObject({ outcome: 'judged' });
    expect(await site.count('wq_holds')).toBe(0);
  });

  test('after ten minutes it is set aside, out of queue_items and with no verdict', async () => {
    const site = await Site.create(engine);
    const id = await site.submit();
    await hold(site.db, await claim(site), FULL_DISK);
    await site.run('UPDATE wq_holds SET retry_at = 0, held_at = held_at - 600000');
    expect(await hold(site.db, await claim(site), FULL_DISK)).toBe('set aside');
    expect(await site.count('queue_items')).toBe(0);
    expect((await countFaultedItems(site.db)).setAside).toEqual({ count: 1, reason: 'disk full' });
    expect((await site.submission(id))?.status).toBe('pending');
  });

  test('so is one whose worker is lost five times; a release does not count', async () => {
    const site = await Site.create(engine);
    await site.submit();
    const outcomes = [];
    while (outcomes.length < 5) {
      await release(site.db, await claim(site));
      outcomes.push(await hold(site.db, await claim(site), { reason: 'died', workerLost: true }));
    }
    expect(outcomes.indexOf('set aside')).toBe(4);
  });

  test("a hold does not pass to the item that gets its id after the web page's Empty", async () => {
    const site = await Site.create(engine);
    await site.submitMany(2);
    await hold(site.db, await claim(site), FULL_DISK);
    await claim(site);
    await site.run('UPDATE wq_holds SET retry_at = retry_at + 600000');
    await site.truncateQueue();
    await site.submit();
    const fresh = await claim(site);
    await forgetStrayRows(site.db);
    expect([await site.count('wq_holds'), await site.column('SELECT token FROM wq_leases')]).toEqual([
      0,
      [fresh.token],
    ]);
  });
});
