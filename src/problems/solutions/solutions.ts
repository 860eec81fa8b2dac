import { type Database, type Queryable, takeLock } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import { Conflict } from '../../support/errors.ts';
import type { SolutionResult } from './judge-solution.ts';

export interface Solution {
  id: number;
  problemId: number;
  name: string;
  /** Of its language. */
  extension: string;
  /** Its latest, which is of today's version only if `isCurrent`. */
  result: SolutionResult | undefined;
  /** The version of the problem that `result` is of. Null once its records have been pruned. */
  version: string | null;
  isCurrent: boolean;
  /** Why the last try gave no result. */
  fault: string | null;
}

export const MOST_SOLUTIONS = 20;
const RETRY_AFTER_MS = 30_000;

const TODAYS_VERSION = sql`(SELECT v.version FROM wq_versions v WHERE v.problem_id = s.problem_id ORDER BY v.id DESC LIMIT 1)`;
const IS_CURRENT = sql`COALESCE(s.version = ${TODAYS_VERSION}, 0)`;

async function read(db: Queryable, rest: Sql): Promise<Solution[]> {
  const rows = await db.all<Omit<Solution, 'result' | 'isCurrent'> & { result: string | null; isCurrent: number }>(
    sql`SELECT s.id, s.problem_id AS problemId, s.name, s.extension, s.result, s.version, s.fault, ${IS_CURRENT} AS isCurrent
    FROM wq_solutions s JOIN problems p ON p.id = s.problem_id ${rest}`,
  );
  return rows.map(({ result, isCurrent, ...row }) => ({
    ...row,
    result: result === null ? undefined : (JSON.parse(result) as SolutionResult),
    isCurrent: Number(isCurrent) === 1,
  }));
}

export const readSolutions = (db: Queryable, problemId: number): Promise<Solution[]> =>
  read(db, sql`WHERE s.problem_id = ${problemId} ORDER BY s.name`);

/** Those that have been judged on the problem's newest version. */
export async function currentSolutions(
  db: Queryable,
  problemId: number,
): Promise<(Pick<Solution, 'name' | 'extension'> & SolutionResult)[]> {
  return (await readSolutions(db, problemId)).flatMap(({ name, extension, result, isCurrent }) =>
    result && isCurrent ? { name, extension, ...result } : [],
  );
}

/** The next to be judged: new ones first, and then the one that has waited longest. */
export async function nextDueSolution(db: Queryable): Promise<Solution | undefined> {
  const [due] = await read(
    db,
    sql`WHERE ${IS_CURRENT} = 0 AND (s.fault IS NULL OR s.tried_at < ${db.dialect.nowMs} - ${RETRY_AFTER_MS})
    ORDER BY COALESCE(s.tried_at, 0), s.id LIMIT 1`,
  );
  return due;
}

/** For each problem with solutions, a text that changes when one of them is added, judged or removed. */
export async function solutionMarks(db: Queryable): Promise<Map<number, string>> {
  const rows = await db.all<{ id: number }>(
    sql`SELECT problem_id AS id, COUNT(*) AS count, MAX(id) AS newest, MAX(tried_at) AS triedAt FROM wq_solutions GROUP BY problem_id`,
  );
  return new Map(rows.map((row) => [row.id, JSON.stringify(row)]));
}

/** Undefined if it has been removed or replaced. */
export async function sourceOf(db: Queryable, { id }: Pick<Solution, 'id'>): Promise<Buffer | undefined> {
  const row = await db.first<{ source: string }>(sql`SELECT source FROM wq_solutions WHERE id = ${id}`);
  return row && Buffer.from(row.source, 'base64');
}

/** Returns false if there is none of that name. */
export async function removeSolution(db: Queryable, problemId: number, name: string): Promise<boolean> {
  return (await db.run(sql`DELETE FROM wq_solutions WHERE problem_id = ${problemId} AND name = ${name}`)) > 0;
}

/** Returns whether it replaced one of that name. It gets a new id, so that a judging of the old one stores nothing. */
export function storeSolution(
  db: Database,
  { problemId, name, extension }: Pick<Solution, 'problemId' | 'name' | 'extension'>,
  source: Buffer,
): Promise<boolean> {
  return db.transaction(async (tx) => {
    await takeLock(tx, 'answers');
    const isReplaced = await removeSolution(tx, problemId, name);
    if ((await readSolutions(tx, problemId)).length >= MOST_SOLUTIONS)
      throw new Conflict(`Problem ${problemId} has ${MOST_SOLUTIONS} solutions already; remove one first`);
    await tx.insert('wq_solutions', { problem_id: problemId, name, extension, source: source.toString('base64') });
    return isReplaced;
  });
}

export async function storeResult(db: Queryable, id: number, version: string, result: SolutionResult): Promise<void> {
  await db.run(
    sql`UPDATE wq_solutions SET version = ${version}, result = ${JSON.stringify(result)}, fault = NULL,
    tried_at = ${db.dialect.nowMs} WHERE id = ${id}`,
  );
}

export async function storeFault(db: Queryable, id: number, fault: string): Promise<void> {
  await db.run(sql`UPDATE wq_solutions SET fault = ${fault}, tried_at = ${db.dialect.nowMs} WHERE id = ${id}`);
}

/** For when its records have been pruned. */
export async function judgeAgain(db: Queryable, problemId: number, name: string): Promise<void> {
  await db.run(sql`UPDATE wq_solutions SET version = NULL WHERE problem_id = ${problemId} AND name = ${name}`);
}
