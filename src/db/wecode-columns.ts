import { UserError } from '../support/errors.ts';
import type { Queryable } from './database.ts';
import { sql } from './sql.ts';

/** What we need of Wecode's tables. `submissions.judgement` is written where it exists: sites from before 2022 lack it. */
export const WECODE_COLUMNS: Record<string, string[]> = Object.fromEntries(
  Object.entries({
    queue_items: 'id submission_id type processid created_at updated_at',
    submissions:
      'id assignment_id problem_id user_id language_id is_final status pre_score coefficient file_name created_at updated_at',
    scoreboards: 'assignment_id scoreboard created_at updated_at',
    settings: 'key value updated_at',
    users: 'id username password display_name email role_id',
    roles: 'id name',
    languages: 'id name extension',
    problems: 'id name diff_cmd diff_arg',
    language_problem: 'id language_id problem_id time_limit memory_limit',
    assignments: 'id name start_time finish_time user_id',
    assignment_problem: 'id assignment_id problem_id score problem_name',
    assignment_lop: 'id assignment_id lop_id',
    lop_user: 'lop_id user_id',
    lops: 'id name',
  }).map(([table, columns]) => [table, columns.split(' ')]),
);

export const SCHEMA_CURE = 'run "php artisan migrate" in Wecode\'s folder';

/** On a database server. Like `problems.diff_arg`, for all that this user may see. */
export async function readColumns(db: Queryable): Promise<Set<string>> {
  const rows = await db.all<{ tableName: string; columnName: string }>(
    sql`SELECT table_name AS tableName, column_name AS columnName FROM information_schema.columns WHERE table_schema = DATABASE()`,
  );
  return new Set(rows.map(({ tableName, columnName }) => `${tableName}.${columnName}`.toLowerCase()));
}

/** Without one of them every item would be held, while PHP's workers stand idle. */
export async function requireWecodeColumns(db: Queryable): Promise<void> {
  const present = await readColumns(db);
  const missing = Object.entries(WECODE_COLUMNS).flatMap(([table, columns]) => {
    const absent = columns.map((column) => `${table}.${column}`).filter((name) => !present.has(name));
    return absent.length === columns.length ? `the table ${table}` : absent;
  });
  if (missing.length > 0)
    throw new UserError(`Wecode's database lacks ${missing.join(', ')}, or its user may not read that; ${SCHEMA_CURE}`);
}
