import { isDeepStrictEqual } from 'node:util';
import type { Queryable } from '../../db/database.ts';
import { list, sql } from '../../db/sql.ts';
import { groupBy } from '../../support/group-by.ts';
import type { LanguageLimits, ProblemSettings } from './version.ts';

interface Row extends Omit<ProblemSettings, 'limits'>, Omit<LanguageLimits, 'extension'> {
  id: number;
  extension: string | null;
}

function settingsOf(rows: Row[]): ProblemSettings {
  const limits = new Map<number, LanguageLimits>();
  for (const { languageId, extension, timeLimitMs, memoryLimitKb } of rows)
    if (extension !== null && !limits.has(languageId))
      limits.set(languageId, { languageId, extension, timeLimitMs, memoryLimitKb });
  const { diffCommand = '', diffArguments = '' } = rows[0] ?? {};
  return { diffCommand, diffArguments, limits: [...limits.values()] };
}

/** A problem that has been deleted is left out. */
export async function readSettings(db: Queryable, problemIds: number[]): Promise<Map<number, ProblemSettings>> {
  const rows = await db.all<Row>(
    sql`SELECT p.id, p.diff_cmd AS diffCommand, p.diff_arg AS diffArguments, l.language_id AS languageId, g.extension,
      l.time_limit AS timeLimitMs, l.memory_limit AS memoryLimitKb
    FROM problems p LEFT JOIN language_problem l ON l.problem_id = p.id LEFT JOIN languages g ON g.id = l.language_id
    WHERE p.id IN (${list(problemIds)}) ORDER BY p.id, l.language_id, l.id`,
  );
  return new Map(groupBy(rows, ({ id }) => id).map(([id, own]) => [id, settingsOf(own)]));
}

/** Touches only the rows that differ. */
export async function writeSettings(
  db: Queryable,
  problemId: number,
  from: ProblemSettings,
  to: ProblemSettings,
): Promise<void> {
  const { utcNow } = db.dialect;
  if (from.diffCommand !== to.diffCommand || from.diffArguments !== to.diffArguments)
    await db.run(
      sql`UPDATE problems SET diff_cmd = ${to.diffCommand}, diff_arg = ${to.diffArguments}, updated_at = ${utcNow}
      WHERE id = ${problemId}`,
    );
  const onlyIn = (own: ProblemSettings, other: ProblemSettings): LanguageLimits[] =>
    own.limits.filter((limits) => !other.limits.some((each) => isDeepStrictEqual(each, limits)));
  for (const { languageId } of [...onlyIn(from, to), ...onlyIn(to, from)])
    await db.run(sql`DELETE FROM language_problem WHERE problem_id = ${problemId} AND language_id = ${languageId}`);
  for (const { languageId, timeLimitMs, memoryLimitKb } of onlyIn(to, from))
    await db.run(
      sql`INSERT INTO language_problem (language_id, problem_id, time_limit, memory_limit, created_at, updated_at)
      VALUES (${languageId}, ${problemId}, ${timeLimitMs}, ${memoryLimitKb}, ${utcNow}, ${utcNow})`,
    );
}
