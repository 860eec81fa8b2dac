import { inChunks, type Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { parseWecodeTime } from '../db/time.ts';
import { followsRule } from '../grades/final-rule.ts';
import { chooseFinals } from '../grades/finals.ts';
import { type Group, lockGroups } from '../grades/group.ts';
import { groupBy } from '../support/group-by.ts';

// What a change of an assignment does to the work that is already there. It touches only the groups that the change
// concerns, so that the finals and penalties of an earlier release stay as they are.

/** Only a site without the web app changes its assignments here. */
async function lockGroupsOf(db: Queryable, rows: { id: number }[]): Promise<Group[]> {
  const ids = rows.map(({ id }) => id);
  const groups = await lockGroups(db, ids, { hasWebApp: false });
  return [...new Set(ids.flatMap((id) => groups.get(id) ?? []))];
}

/** Works out the late penalties anew, of all students or of some. Returns how many submissions that changes. */
export async function updatePenalties(
  db: Queryable,
  assignmentId: number,
  percentKept: (userId: number, at: number) => number,
  userIds?: number[],
): Promise<number> {
  const rows = await db.all<{ id: number; userId: number; created: string; coefficient: string }>(
    sql`SELECT id, user_id AS userId, created_at AS created, coefficient FROM submissions
    WHERE assignment_id = ${assignmentId} ${userIds ? sql`AND user_id IN (${list(userIds)})` : sql``}`,
  );
  const changed = rows.flatMap(({ id, userId, created, coefficient: old }) => {
    const coefficient = String(percentKept(userId, parseWecodeTime(created) ?? 0));
    return coefficient === old ? [] : { id, coefficient };
  });
  const groups = await lockGroupsOf(db, changed);
  for (const [coefficient, own] of groupBy(changed, (row) => row.coefficient))
    for (const ids of inChunks(own.map(({ id }) => id)))
      await db.run(sql`UPDATE submissions SET coefficient = ${coefficient} WHERE id IN (${list(ids)})`);
  const coefficients = new Map(changed.map(({ id, coefficient }) => [id, coefficient]));
  for (const entry of groups.flatMap(({ entries }) => entries))
    entry.coefficient = coefficients.get(entry.id) ?? entry.coefficient;
  await chooseFinals(db, groups);
  return changed.length;
}

/** Points are rounded up, so once a problem is worth more or less, another submission may have the most. */
export async function updateFinals(
  db: Queryable,
  assignmentId: number,
  problemId: number,
  oldScore: number,
): Promise<void> {
  const rows = await db.all<{ id: number }>(
    sql`SELECT id FROM submissions WHERE assignment_id = ${assignmentId} AND problem_id = ${problemId} AND is_final = 1`,
  );
  const moved = (await lockGroupsOf(db, rows)).filter(
    (group) => followsRule(group.entries, { ...group, problemScore: oldScore }) && !followsRule(group.entries, group),
  );
  await chooseFinals(db, moved);
}
