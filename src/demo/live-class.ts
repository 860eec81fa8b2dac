import type { Client } from '../control/client.ts';
import { makeReport } from '../control/queries/reports.ts';
import type { Database } from '../db/database.ts';
import type { SiteSettingsReader } from '../db/site-settings.ts';
import { sql } from '../db/sql.ts';
import { toWecodeTime } from '../db/time.ts';
import { storeReport } from '../reports/report.ts';
import { acquire } from '../submissions/acquire.ts';
import { hold } from '../submissions/hold.ts';
import { pause } from '../support/loop.ts';
import { thisHostId } from '../support/processes.ts';
import { handIn, SAMPLE_PROGRAMS, type SampleSite, writeWrongAnswer } from './sample-site.ts';

// A class that keeps submitting, and some trouble for the operator to deal with.

const FIRST_TO_FAIL = 8;
const BACKLOG = 50;
const MOST_WAITING = 150;

const anyOf = <Item>(items: Item[]): Item => items[Math.floor(Math.random() * items.length)] as Item;
/** Never for the visitor, who could not submit while that one waits. */
const handInAny = (db: Database, site: SampleSite): Promise<void> =>
  handIn(db, site, anyOf(site.students.slice(0, -1)), anyOf(SAMPLE_PROGRAMS));

/**
 * Sets up a wrong answer file, a backlog, a hung PHP worker and an item set aside. Call it before the daemon starts.
 */
export async function setUpFaults(db: Database, site: SampleSite): Promise<void> {
  writeWrongAnswer(site);
  for (const student of site.students.slice(0, FIRST_TO_FAIL)) await handIn(db, site, student, 'primes/sieve.py3');
  for (let count = 0; count < BACKLOG; count++) await handInAny(db, site);
  // This process stands in for a PHP worker that has hung: alive, so only an operator can free its item.
  const since = toWecodeTime(Date.now() - 5 * 60_000);
  await db.run(
    sql`UPDATE queue_items SET processid = ${process.pid}, created_at = ${since}, updated_at = ${since} WHERE id = 1`,
  );
  const holder = { hostId: thisHostId(), hostname: 'sample', daemonPid: process.pid };
  for (let outcome = ''; outcome !== 'set aside'; ) {
    const claim = await db.transaction((tx) => acquire(tx, holder, process.pid, Number.POSITIVE_INFINITY));
    outcome = claim
      ? await hold(db, claim, { reason: 'its worker was killed five times (staged for this sample)', workerLost: true })
      : 'set aside';
  }
}

export async function simulateClass(
  db: Database,
  reader: SiteSettingsReader,
  site: SampleSite,
  daemon: Client,
  signal: AbortSignal,
): Promise<void> {
  await daemon.call('POST /jobs', { name: 'ExportGrades', args: ['CS101'] });
  const began = Date.now();
  const settings = await reader.read(db);
  for (let round = 0; !signal.aborted; round++) {
    // The sample has no last week to report on, so its report covers the exam so far.
    if (round % 20 === 0)
      await storeReport(db, await makeReport(db, settings, { from: began - 3600_000, to: began + 3600_000 }));
    const { count } = await daemon.call('GET /queue/waiting');

    if (count < MOST_WAITING) await handInAny(db, site);
    if (Math.random() < 0.1)
      await daemon.call('POST /jobs', { name: 'SendReceipt', args: [anyOf(site.students).username] });
    // In waves, so that the queue grows and drains.
    const longestPauseMs = 900 + 750 * Math.sin(Date.now() / 12_000);
    await pause(Math.random() * longestPauseMs, signal);
  }
}
