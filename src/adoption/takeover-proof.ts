import { availableParallelism } from 'node:os';
import type { Database } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { STATUS } from '../judge/types.ts';
import { PROBE_SUBMISSION } from '../submissions/types.ts';
import { pause } from '../support/loop.ts';
import type { InspectedSite } from './inspect-site.ts';
import { tryAgain } from './trial.ts';
import { Verification } from './verify.ts';

// What `wecode takeover` checks before and after it switches.

const SAMPLE_PER_LANGUAGE = 3;
const RECENT_SUBMISSIONS = 10_000;
/** Keeps the sample and the doctor's checks together under a minute. */
const SAMPLE_WITHIN_MS = 35_000;
const TAKEN_WITHIN_MS = 15_000;
const LOOK_EVERY_MS = 100;

/** Recent submissions that scored above 0. Languages alternate, so that each is tried before time runs out. */
export async function recentSample({ db }: InspectedSite): Promise<number[]> {
  const rows = await db.all<{ id: number; language: number }>(
    sql`SELECT id, language_id AS language FROM submissions WHERE status = ${STATUS.scored} AND pre_score > 0
     ORDER BY id DESC LIMIT ${RECENT_SUBMISSIONS}`,
  );
  const taken = new Map<number, number>();
  return rows
    .map(({ id, language }) => {
      const turn = taken.get(language) ?? 0;
      taken.set(language, turn + 1);
      return { id, turn };
    })
    .filter(({ turn }) => turn < SAMPLE_PER_LANGUAGE)
    .sort((a, b) => a.turn - b.turn)
    .map(({ id }) => id);
}

/** Judges as many as there is time for. */
export async function judgeSample(
  inspected: InspectedSite,
  ids: number[],
  onStep: (found: Verification) => void,
): Promise<Verification> {
  const found = new Verification();
  await tryAgain(inspected, ids, {
    workers: availableParallelism(),
    deadline: AbortSignal.timeout(SAMPLE_WITHIN_MS),
    onTrial(trial) {
      found.add(trial);
      onStep(found);
    },
  });
  return found;
}

/** Whether a daemon takes an item in time. If the queue is empty, we add a probe item and remove it afterwards. */
export async function takesItems(db: Database): Promise<boolean> {
  const lastFinished = async (): Promise<number> =>
    (await db.first<{ id: number | null }>(sql`SELECT MAX(id) AS id FROM wq_history`))?.id ?? 0;
  const before = await lastFinished();
  const isProbing = !(await db.first(sql`SELECT 1 FROM queue_items WHERE processid IS NULL LIMIT 1`));
  if (isProbing)
    await db.run(
      sql`INSERT INTO queue_items (submission_id, type, created_at, updated_at)
       VALUES (${PROBE_SUBMISSION}, 'judge', ${db.dialect.utcNow}, ${db.dialect.utcNow})`,
    );
  try {
    for (const end = performance.now() + TAKEN_WITHIN_MS; performance.now() < end; await pause(LOOK_EVERY_MS)) {
      const isRunning = await db.first(sql`SELECT 1 FROM wq_leases WHERE submission_id <> ${PROBE_SUBMISSION} LIMIT 1`);
      if (isRunning || (await lastFinished()) > before) return true;
    }
    return false;
  } finally {
    if (isProbing) {
      await db.run(sql`DELETE FROM queue_items WHERE submission_id = ${PROBE_SUBMISSION} AND processid IS NULL`);
      await db.run(sql`DELETE FROM wq_history WHERE id > ${before} AND submission_id = ${PROBE_SUBMISSION}`);
    }
  }
}
