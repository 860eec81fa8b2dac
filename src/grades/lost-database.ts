import { join } from 'node:path';
import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';
import { readdirSync } from '../support/files/guarded.ts';
import { hasProblems } from './data-folder.ts';

/** A daemon makes a new database in place of a missing one, and only the data folder shows that there was a course. */
export async function describeLostDatabase(db: Queryable, root: string): Promise<string | undefined> {
  const row = await db.first(
    sql`SELECT 1 AS found WHERE EXISTS (SELECT 1 FROM problems) OR EXISTS (SELECT 1 FROM submissions)`,
  );
  if (row || !hasProblems(root)) return undefined;
  if (!readdirSync(join(root, 'problems')).some((name) => /^\d+$/.test(name))) return undefined;
  return `The database is empty, but ${root} holds a course; stop the daemon and run "wecode backup restore FILE --overwrite", or to start anew, move that folder away`;
}
