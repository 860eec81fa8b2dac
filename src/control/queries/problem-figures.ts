import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { type Ids, isIn } from '../../grades/scope.ts';
import { FULL_SCORE } from '../../judge/types.ts';
import { Coalescer } from '../../support/coalescer.ts';
import type { ProblemView } from '../api/health.ts';
import { LONGEST_TRUST_MS } from '../views/marks.ts';

type Row = Pick<ProblemView, 'id' | 'submissions' | 'students' | 'solved' | 'latest'>;
/** By problem. One without submissions is missing. */
export type Figures = Map<number, Row>;

/** The highest ids in their tables. */
interface Newest {
  submission: number;
  result: number;
  operation: number;
}

export async function countFigures(db: Queryable, ids: Ids, assignments: Ids = 'all'): Promise<Figures> {
  const rows = await db.all<Row>(
    sql`SELECT problem_id AS id, COUNT(*) AS submissions, COUNT(DISTINCT user_id) AS students, MAX(id) AS latest,
      COUNT(DISTINCT CASE WHEN pre_score = ${FULL_SCORE} THEN user_id END) AS solved
    FROM submissions WHERE ${isIn(sql`problem_id`, ids)} AND ${isIn(sql`assignment_id`, assignments)} GROUP BY problem_id`,
  );
  return new Map(rows.map((row) => [row.id, row]));
}

async function readNewest(db: Queryable): Promise<Newest> {
  return (await db.first<Newest>(
    sql`SELECT (SELECT COALESCE(MAX(id), 0) FROM submissions) AS submission,
      (SELECT COALESCE(MAX(id), 0) FROM wq_history) AS result, (SELECT COALESCE(MAX(id), 0) FROM wq_audit) AS operation`,
  )) as Newest;
}

async function problemsChangedSince(db: Queryable, { submission, result }: Newest): Promise<number[]> {
  const rows = await db.all<{ id: number | null }>(
    sql`SELECT problem_id AS id FROM submissions WHERE id > ${submission}
    UNION ALL SELECT problem_id FROM wq_history WHERE id > ${result}`,
  );
  return [...new Set(rows.flatMap(({ id }) => id ?? []))];
}

/**
 * Returns the function that gives the figures of all problems. Counting them reads every submission, so with `mayBeOld`
 * it counts only the problems that have a new submission or result. An operation, like a rejudge's undo, may change any.
 */
export function figuresReader(db: Queryable): (options: { mayBeOld: boolean }) => Promise<Figures> {
  const reads = new Coalescer<Figures>();
  let kept: { figures: Figures; newest: Newest; allCountedAt: number } | undefined;

  const read = async (mayBeOld: boolean): Promise<Figures> => {
    const last = kept;
    const began = performance.now();
    const newest = await readNewest(db);
    if (!mayBeOld || last?.newest.operation !== newest.operation || began - last.allCountedAt > LONGEST_TRUST_MS) {
      kept = { figures: await countFigures(db, 'all'), newest, allCountedAt: began };
      return kept.figures;
    }
    const changed = await countFigures(db, await problemsChangedSince(db, last.newest));
    // Unless all have been counted meanwhile.
    if (kept === last) kept = { ...last, figures: new Map([...last.figures, ...changed]), newest };
    return (kept ?? last).figures;
  };
  return ({ mayBeOld }) => reads.run(String(mayBeOld), () => read(mayBeOld));
}
