import type { Database } from '../db/database.ts';
import { shelve } from './shelf.ts';

/** Removes every waiting item, keeping a record of each; running ones finish. Returns how many. */
export function empty(db: Database): Promise<number> {
  return db.transaction(async (sql) => {
    const items = await sql.all<{ id: number }>(
      `SELECT id FROM queue_items WHERE processid IS NULL ORDER BY id ${sql.dialect.forUpdate}`,
    );
    await shelve(
      sql,
      'emptied',
      items.map(({ id }) => id),
      'emptied by an operator',
    );
    return items.length;
  });
}
