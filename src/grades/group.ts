import { inChunks, type Queryable } from '../db/database.ts';
import { SQLITE } from '../db/dialect.ts';
import { manyRows } from '../db/sets.ts';
import { list, type Sql, sql } from '../db/sql.ts';
import { FULL_SCORE } from '../judge/types.ts';
import type { Entry, Ranking } from './final-rule.ts';
import { WAS_JUDGED } from './status.ts';

export interface GroupKey {
  userId: number;
  assignmentId: number;
  problemId: number;
}

/** A user's submissions to one problem of one assignment, of which one is final. */
export interface Group extends GroupKey, Ranking {
  /** Oldest first. */
  entries: Entry[];
}

export type SiteKind = Pick<Ranking, 'hasWebApp'>;

/** By the id of each of their submissions. One that is gone is missing. */
export type Groups = Map<number, Group>;

export const keyOfGroup = ({ userId, assignmentId, problemId }: GroupKey): string =>
  `${userId} ${assignmentId} ${problemId}`;

const KEY_COLUMNS = sql`s.user_id AS userId, s.assignment_id AS assignmentId, s.problem_id AS problemId`;
const KEY_NAMES = ['userId', 'assignmentId', 'problemId'] as const;

/** Their entries are still to be read. */
async function findGroups(db: Queryable, submissionIds: number[], { hasWebApp }: SiteKind): Promise<Group[]> {
  if (submissionIds.length === 0) return [];
  const rows = await manyRows<GroupKey & { problemScore: number | null }>(
    db,
    [...KEY_NAMES, 'problemScore'],
    sql`SELECT ${KEY_COLUMNS}, (SELECT a.score FROM assignment_problem a
      WHERE a.assignment_id = s.assignment_id AND a.problem_id = s.problem_id LIMIT 1) AS problemScore
    FROM submissions s WHERE s.id IN (${list(submissionIds)}) GROUP BY s.user_id, s.assignment_id, s.problem_id`,
  );
  // Practice gives no points; rank by the score itself there.
  return rows.map((row) => ({ ...row, problemScore: row.problemScore ?? FULL_SCORE, hasWebApp, entries: [] }));
}

/** Holds for all submissions of these groups, and for some more. */
function mayBeIn(groups: Group[]): Sql {
  const all = (name: keyof GroupKey): Sql => list([...new Set(groups.map((group) => group[name]))]);
  // `+ 0` keeps the server on the user's index. The other two hold a whole class's rows.
  return sql`s.user_id IN (${all('userId')}) AND s.assignment_id + 0 IN (${all('assignmentId')})
    AND s.problem_id + 0 IN (${all('problemId')})`;
}

type Row = GroupKey & { id: number; score: number; coefficient: string; isFinal: number; isJudged: number };

async function fillGroups(db: Queryable, groups: Group[], oldestId = 0): Promise<Groups> {
  const filled: Groups = new Map();
  if (groups.length === 0) return filled;
  const rows = await manyRows<Row>(
    db,
    [...KEY_NAMES, 'id', 'score', 'coefficient', 'isFinal', 'isJudged'],
    sql`SELECT ${KEY_COLUMNS}, s.id, s.pre_score AS score, s.coefficient, s.is_final AS isFinal, ${WAS_JUDGED} AS isJudged
    FROM submissions s WHERE ${mayBeIn(groups)} AND s.id >= ${oldestId} ORDER BY s.created_at, s.id`,
  );
  const byKey = new Map(groups.map((group) => [keyOfGroup(group), group]));
  for (const row of rows) {
    const group = byKey.get(keyOfGroup(row));
    if (!group) continue;
    const { id, score, coefficient } = row;
    group.entries.push({ id, score, coefficient, isFinal: row.isFinal === 1, isJudged: row.isJudged === 1 });
    filled.set(id, group);
  }
  return filled;
}

export async function readGroups(db: Queryable, submissionIds: number[], site: SiteKind): Promise<Groups> {
  return fillGroups(db, await findGroups(db, submissionIds, site));
}

/** Also locks the groups until the transaction ends. */
export async function lockGroups(db: Queryable, submissionIds: number[], site: SiteKind): Promise<Groups> {
  const groups = await findGroups(db, submissionIds, site);
  // A transaction already holds the whole of an SQLite file.
  if (db.dialect === SQLITE || groups.length === 0) return fillGroups(db, groups);
  // Locking by primary key, in order, cannot deadlock as Wecode's locking through an index does.
  const rows = await db.all<{ id: number }>(sql`SELECT s.id FROM submissions s WHERE ${mayBeIn(groups)}`);
  const all = rows.map(({ id }) => id).sort((a, b) => a - b);
  for (const ids of inChunks(all))
    await db.defer(
      sql`SELECT COUNT(*) FROM submissions ${db.dialect.byPrimaryKey} WHERE id IN (${list(ids)}) ${db.dialect.forUpdate}`,
    );
  // Read only now: a newer submission may have become final while we waited for the lock.
  return fillGroups(db, groups, all[0]);
}

/** Gives each of these locked groups its finals. */
export async function setFinals(db: Queryable, wanted: { group: Group; finalIds: number[] }[]): Promise<void> {
  const changed = wanted.flatMap(({ group, finalIds }) =>
    group.entries.filter(({ id, isFinal }) => isFinal !== finalIds.includes(id)),
  );
  const raised = new Set(changed.filter(({ isFinal }) => !isFinal).map(({ id }) => id));
  for (const ids of inChunks(changed.map(({ id }) => id)))
    await db.defer(
      sql`UPDATE submissions SET is_final = (id IN (${list(ids.filter((id) => raised.has(id)))})) WHERE id IN (${list(ids)})`,
    );
}
