import { inChunks, type Queryable } from '../db/database.ts';
import { SQLITE } from '../db/dialect.ts';
import { ERRNO, errnoOf } from '../db/errors.ts';
import { valueById } from '../db/sets.ts';
import { joined, list, type Sql, sql } from '../db/sql.ts';
import { markScoreboardDue } from '../scoreboard/refresh.ts';
import { timeSlicer } from '../support/time-slicer.ts';
import { moveFinals, type NewScore } from './finals.ts';
import type { Groups } from './group.ts';
import { columnsOf, type ResultColumn, type StoredResult } from './stored-result.ts';

// The one way in which results reach the site: a single new one, a pass over the records, an apply and an undo.

/** A result of a set. Without a judgement that column stays as it is. Without records or a basis, the old ones are deleted. */
export interface Member extends NewScore {
  hasJudgement: boolean;
  hasRecords: boolean;
  hasBasis: boolean;
}

/** Results of different submissions. Their values are either in the statements or in a table. */
export interface ResultSet {
  members: Member[];
  /** The value for a row `s` of submissions. */
  valueFor: (column: ResultColumn) => Sql;
  /** The table that the values are read from, and what ties its rows to `s`. */
  source?: { table: Sql; on: Sql };
  /** They are from before a rejudge, and bring back their times too. */
  isUndo?: boolean;
}

/** For up to a few hundred results. */
export function setOf(results: { id: number; result: StoredResult; rejudgeId?: number }[]): ResultSet {
  const rows = results.map(({ id, result }) => ({ id, values: columnsOf(result) }));
  return {
    members: results.map(({ id, rejudgeId, result: { score, judgement, records, basis } }) => ({
      id,
      score,
      rejudgeId,
      hasJudgement: judgement !== undefined,
      hasRecords: records !== undefined,
      hasBasis: basis !== undefined,
    })),
    valueFor: (column) =>
      valueById(
        sql`s.id`,
        rows.map(({ id, values }) => [id, values[column]]),
      ),
  };
}

/** The FROM and WHERE of these members' rows, as `s`. */
export function fromMembers(db: Queryable, { source }: ResultSet, ids: number[]): Sql {
  const join = source ? sql`${db.dialect.joinInOrder} ${source.table} ON ${source.on}` : sql``;
  return sql`FROM submissions s ${join} WHERE s.id IN (${list(ids)})`;
}

function updateSubmissions(db: Queryable, set: ResultSet, ids: number[], withJudgement: boolean): Promise<number> {
  const { source, valueFor } = set;
  const own = db.dialect === SQLITE ? sql`` : sql`s.`;
  const changes = joined([
    sql`${own}status = ${valueFor('status')}`,
    sql`${own}pre_score = ${valueFor('score')}`,
    sql`${own}updated_at = ${set.isUndo ? valueFor('updated_time') : db.dialect.utcNow}`,
    ...(withJudgement ? [sql`${own}judgement = ${valueFor('judgement')}`] : []),
  ]);
  const where = sql`WHERE s.id IN (${list(ids)})`;
  if (!source) return db.run(sql`UPDATE submissions AS s SET ${changes} ${where}`);
  return db.run(
    db.dialect === SQLITE
      ? sql`UPDATE submissions AS s SET ${changes} FROM ${source.table} ${where} AND ${source.on}`
      : sql`UPDATE submissions s STRAIGHT_JOIN ${source.table} ON ${source.on} SET ${changes} ${where}`,
  );
}

async function writeRows(db: Queryable, set: ResultSet): Promise<void> {
  const yieldIfDue = timeSlicer();
  const forThose = async (test: (member: Member) => boolean, write: (ids: number[]) => unknown): Promise<void> => {
    for (const ids of inChunks(set.members.filter(test).map(({ id }) => id))) {
      await write(ids);
      await yieldIfDue();
    }
  };
  const replace = (into: Sql, fixed: Sql, columns: ResultColumn[]) => (ids: number[]) =>
    db.defer(
      sql`REPLACE INTO ${into} SELECT s.id, ${fixed}, ${joined(columns.map(set.valueFor))} ${fromMembers(db, set, ids)}`,
    );
  const remove = (table: Sql) => (ids: number[]) =>
    db.defer(sql`DELETE FROM ${table} WHERE submission_id IN (${list(ids)})`);

  await forThose(
    (member) => member.hasJudgement,
    (ids) =>
      // An old site has no such column, and may get it at any time.
      updateSubmissions(db, set, ids, true).catch((error: unknown) =>
        errnoOf(error) === ERRNO.unknownColumn ? updateSubmissions(db, set, ids, false) : Promise.reject(error),
      ),
  );
  await forThose(
    (member) => !member.hasJudgement,
    (ids) => updateSubmissions(db, set, ids, false),
  );
  const { nowMs } = db.dialect;
  const records = sql`wq_records (submission_id, recorded_at, is_reusable, score, records_id, verdict, summary)`;
  await forThose(
    (member) => member.hasRecords,
    replace(records, sql`${nowMs}, 1`, ['score', 'records_id', 'verdict', 'summary']),
  );
  await forThose((member) => !member.hasRecords, remove(sql`wq_records`));
  const bases = sql`wq_bases (submission_id, judged_at, score, problem_id, language_id, version, toolchain)`;
  await forThose(
    (member) => member.hasBasis,
    replace(bases, nowMs, ['score', 'problem_id', 'language_id', 'version', 'toolchain']),
  );
  await forThose((member) => !member.hasBasis, remove(sql`wq_bases`));
}

/** Stores all but the files, moves the finals, and marks the scoreboards as due. The caller has locked the groups. */
export async function storeResults(db: Queryable, groups: Groups, set: ResultSet): Promise<void> {
  await writeRows(db, set);
  await moveFinals(db, groups, set.members, set.isUndo ?? false);
  const assignments = new Set(set.members.flatMap(({ id }) => groups.get(id)?.assignmentId ?? []));
  for (const assignment of assignments) await markScoreboardDue(db, assignment);
}
