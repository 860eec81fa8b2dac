import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';

/**
 * Release 0.2.0 did not store who added a problem, but its audit log says so. This runs at every start, since a backup of
 * that release may have been restored. The operator key is no account, so its problems keep having no maker.
 */
export async function recoverProblemMakers(db: Queryable): Promise<void> {
  const lacking = await db.all<{ id: number }>(sql`SELECT id FROM problems WHERE user_id IS NULL`);
  if (lacking.length === 0) return;
  const additions = await db.all<{ outcome: string; userId: number | null }>(
    sql`SELECT outcome, (SELECT id FROM users WHERE username = a.actor) AS userId FROM wq_audit a
    WHERE action = 'POST /problems' AND status = 201 ORDER BY a.id`,
  );
  const makers = new Map(
    additions.map(({ outcome, userId }) => [Number(/^Added problem (\d+),/.exec(outcome)?.[1]), userId]),
  );
  for (const { id } of lacking) {
    const maker = makers.get(id);
    if (maker) await db.run(sql`UPDATE problems SET user_id = ${maker} WHERE id = ${id} AND user_id IS NULL`);
  }
}
