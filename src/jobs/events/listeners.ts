import { type Database, type Queryable, takeLock } from '../../db/database.ts';
import { areGradesHeard, GRADED_ASSIGNMENTS, markAllGradesDue, storeJudgedEvents } from '../../db/outbox.ts';
import { sql } from '../../db/sql.ts';
import type { JobEvent } from '../defining/options.ts';

// The site remembers which jobs listen, so that their events are stored by daemons that lack their code too.

export interface Listener {
  id: number;
  job: string;
  events: string;
  missingMinutes: number;
}

export function readListeners(db: Queryable): Promise<Listener[]> {
  return db.all(sql`SELECT id, job, events, missing_minutes AS missingMinutes FROM wq_listeners ORDER BY id`);
}

/** Begins or ends the keeping of announced points. */
async function resetGrades(db: Queryable, heardFrom: number | undefined): Promise<void> {
  for (const table of [sql`wq_grades_due`, sql`wq_announced_grades`, sql`wq_announced_sums`])
    await db.run(sql`DELETE FROM ${table}`);
  if (heardFrom === undefined) return;
  await db.run(
    sql`INSERT INTO wq_announced_sums (assignment_id, heard_from) SELECT id, ${heardFrom} FROM (${GRADED_ASSIGNMENTS}) graded`,
  );
  await markAllGradesDue(db);
}

async function write(db: Queryable, known: Listener | undefined, job: string, events: string): Promise<number> {
  if (!known) return db.insert('wq_listeners', { job, events });
  if (events) {
    await db.run(sql`UPDATE wq_listeners SET events = ${events} WHERE id = ${known.id}`);
  } else {
    await db.run(sql`DELETE FROM wq_listeners WHERE id = ${known.id}`);
    await db.run(sql`DELETE FROM wq_outbox WHERE listener_id = ${known.id}`);
  }
  return known.id;
}

/**
 * With no `events`, the job stops listening, and its waiting events are dropped. Judging does not wait for job files to
 * load, so a new listener also hears of the results of the last `sinceMs`.
 */
export function setListener(db: Database, job: string, events: JobEvent[], sinceMs = 0): Promise<void> {
  return db.transaction(async (tx) => {
    await takeLock(tx, 'grades');
    // Now no result is half stored, so each is either in the history already or will find this listener.
    await takeLock(tx, 'history');
    const known = (await readListeners(tx)).find((each) => each.job === job);
    if ((known?.events ?? '') === events.join(' ')) return;
    const heardFrom = (await tx.now()) - Math.round(sinceMs);
    const wereGradesHeard = await areGradesHeard(tx);
    const id = await write(tx, known, job, events.join(' '));
    if (events.includes('submission.judged') && !known?.events.includes('submission.judged'))
      await storeJudgedEvents(
        tx,
        sql`SELECT submission_id FROM wq_history WHERE finished_at >= ${heardFrom} AND outcome IN ('judged', 'broken')`,
        sql`l.id = ${id}`,
      );
    const isHeard = await areGradesHeard(tx);
    if (isHeard !== wereGradesHeard) await resetGrades(tx, isHeard ? heardFrom : undefined);
  });
}
