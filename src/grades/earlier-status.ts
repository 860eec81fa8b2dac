import { inChunks, type Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { STATUS } from '../judge/types.ts';
import { REJUDGING_STATUS } from './status.ts';

export interface StatusRow {
  id: number;
  score: number;
  isFinal: number;
  judgement?: string;
  extension: string | null;
  recorded: string | null;
}

function verdictLabels(judgement: string): string[] | undefined {
  try {
    const parsed: unknown = JSON.parse(judgement);
    return typeof parsed === 'object' && parsed && 'verdicts' in parsed
      ? Object.keys(parsed.verdicts ?? {})
      : undefined;
  } catch {
    return undefined;
  }
}

function inferStatus({ score, isFinal, judgement = '', extension }: StatusRow): string | undefined {
  if (score > 0) return STATUS.scored;
  const labels = verdictLabels(judgement);
  if (!labels) return isFinal ? STATUS.scored : undefined;
  const [label = ''] = labels;
  if (label === STATUS.judgeError || label === STATUS.invalidChecker) return label;
  if (label === '\n') return STATUS.judgeError;
  // Compiler messages are stored as one label, with the newlines around them.
  if (!label.startsWith('\n')) return STATUS.scored;
  return ['c', 'cpp', 'java'].includes(extension ?? '') ? STATUS.compilationError : STATUS.syntaxError;
}

/** Of `submissions s`. They include all of its own, since an old site has no `judgement`. */
export const EARLIER_STATUS_COLUMNS = sql`s.*, s.pre_score AS score, s.is_final AS isFinal,
  (SELECT l.extension FROM languages l WHERE l.id = s.language_id) AS extension,
  (SELECT h.status FROM wq_history h WHERE h.submission_id = s.id AND h.score = s.pre_score ORDER BY h.id DESC LIMIT 1) AS recorded`;

/** The status that was overwritten with PENDING. A submission that was never judged has none. */
export const earlierStatusOf = (row: StatusRow): string | undefined => row.recorded ?? inferStatus(row);

async function earlierStatuses(db: Queryable, ids: number[]): Promise<Map<number, string>> {
  const rows = await db.all<StatusRow>(
    sql`SELECT ${EARLIER_STATUS_COLUMNS} FROM submissions s WHERE s.id IN (${list(ids)})`,
  );
  return new Map(
    rows.flatMap((row): [number, string][] => {
      const status = earlierStatusOf(row);
      return status === undefined ? [] : [[row.id, status]];
    }),
  );
}

/** Lets the submissions whose rejudge left the queue in this batch show their results again. */
export async function callOffRejudges(db: Queryable, batch: string): Promise<void> {
  const rows = await db.all<{ id: number; status: string }>(
    sql`SELECT s.id, s.status FROM wq_shelved_items x JOIN submissions s ON s.id = x.submission_id
     WHERE x.batch = ${batch} AND x.type = 'rejudge'`,
  );
  const pendingIds = rows.filter(({ status }) => status === REJUDGING_STATUS).map(({ id }) => id);
  for (const ids of inChunks(pendingIds)) {
    const statuses = await earlierStatuses(db, ids);
    for (const status of new Set(statuses.values()))
      await db.run(
        sql`UPDATE submissions SET status = ${status} WHERE id IN (${list(ids.filter((id) => statuses.get(id) === status))})
         AND status = ${REJUDGING_STATUS} AND id NOT IN (SELECT submission_id FROM queue_items)`,
      );
  }
}
