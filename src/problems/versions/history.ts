import type { Queryable } from '../../db/database.ts';
import { list, sql } from '../../db/sql.ts';
import { type Change, changesBetween } from './changes.ts';
import { idOfVersion, readVersion, storeVersion, type Version } from './version.ts';

/** One row of a problem's history. The same version comes again if an edit is taken back. */
export interface Edition {
  id: number;
  problemId: number;
  version: string;
  changedAt: number;
  /** Null unless the files of a mend or a restore are still to be written. */
  writingUntil: number | null;
}

const EDITION_COLUMNS = sql`id, problem_id AS problemId, version, changed_at AS changedAt, writing_until AS writingUntil`;
const MOST_EDITIONS = 200;

/** The newest edition of each of these problems that has one. */
export async function readLatest(db: Queryable, problemIds: number[]): Promise<Map<number, Edition>> {
  const rows = await db.all<Edition>(
    sql`SELECT ${EDITION_COLUMNS} FROM wq_versions
    JOIN (SELECT MAX(id) AS latest FROM wq_versions WHERE problem_id IN (${list(problemIds)}) GROUP BY problem_id) m ON id = latest`,
  );
  return new Map(rows.map((row) => [row.problemId, row]));
}

/** Rises whenever any problem gets a new edition. 0 while none has one. */
export async function newestEditionId(db: Queryable): Promise<number> {
  const row = await db.first<{ id: number | null }>(sql`SELECT MAX(id) AS id FROM wq_versions`);
  return row?.id ?? 0;
}

/** Newest first. */
export async function readHistory(db: Queryable, problemId: number): Promise<(Edition & { changes: Change[] })[]> {
  const rows = await db.all<Edition & { changes: string }>(
    sql`SELECT ${EDITION_COLUMNS}, changes FROM wq_versions WHERE problem_id = ${problemId} ORDER BY id DESC`,
  );
  return rows.map((row) => ({ ...row, changes: JSON.parse(row.changes) as Change[] }));
}

/** The caller holds the lock on problems' files. `previous` is the newest edition so far. */
export async function addEdition(
  db: Queryable,
  version: Version,
  previous: Edition | undefined,
  { problemId, changedAt, writingUntil }: Omit<Edition, 'id' | 'version'>,
): Promise<void> {
  const before = previous && (await readVersion(db, previous.version));
  await storeVersion(db, version);
  await db.insert('wq_versions', {
    problem_id: problemId,
    version: idOfVersion(version),
    changes: JSON.stringify(before ? changesBetween(before, version) : []),
    writing_until: writingUntil,
    changed_at: Math.round(changedAt),
  });
}

/** Drops each problem's oldest editions, and then the versions that no edition and no result names. */
export async function pruneEditions(db: Queryable): Promise<void> {
  const overLimit = await db.all<{ problemId: number }>(
    sql`SELECT problem_id AS problemId FROM wq_versions GROUP BY problem_id HAVING COUNT(*) > ${MOST_EDITIONS}`,
  );
  for (const { problemId } of overLimit) {
    const dropped = (await readHistory(db, problemId)).slice(MOST_EDITIONS);
    await db.run(sql`DELETE FROM wq_versions WHERE id IN (${list(dropped.map(({ id }) => id))})`);
    await db.run(
      sql`DELETE FROM wq_manifests WHERE version IN (${list(dropped.map(({ version }) => version))})
      AND version NOT IN (SELECT version FROM wq_versions) AND version NOT IN (SELECT version FROM wq_bases)`,
    );
  }
}
