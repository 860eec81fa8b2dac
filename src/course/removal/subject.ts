import type { Queryable } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import { PRACTICE_ASSIGNMENT } from '../../scoreboard/refresh.ts';
import { NotFound } from '../../support/errors.ts';
import { findAssignment } from '../assignments.ts';
import { findUser } from '../people.ts';
import type { Kind } from './references.ts';

export type Named = { assignment: number } | { username: string } | { submission: number };

/** What is to be removed. */
export interface Subject {
  kind: Kind;
  id: number;
  /** Like `assignment 2 (Week 2)`. */
  title: string;
  /** Holds for its rows of `submissions s`. */
  owns: Sql;
}

export interface StoredSubmission {
  id: number;
  assignmentId: number;
  problemId: number;
  userId: number;
  username: string | null;
  fileName: string;
  isFinal: number;
}

export function submissionsWhere(db: Queryable, condition: Sql): Promise<StoredSubmission[]> {
  return db.all(
    sql`SELECT s.id, s.assignment_id AS assignmentId, s.problem_id AS problemId, s.user_id AS userId, u.username,
      s.file_name AS fileName, s.is_final AS isFinal
    FROM submissions s LEFT JOIN users u ON u.id = s.user_id WHERE ${condition} ORDER BY s.id`,
  );
}

export async function findSubject(db: Queryable, named: Named): Promise<Subject> {
  if ('username' in named) {
    const { id, username, displayName } = await findUser(db, named.username);
    const title = `the user ${username}${displayName ? ` (${displayName})` : ''}`;
    return { kind: 'user', id, title, owns: sql`s.user_id = ${id}` };
  }
  if ('assignment' in named) {
    if (named.assignment === PRACTICE_ASSIGNMENT) throw new NotFound(`There is no assignment ${named.assignment}`);
    const { id, name } = await findAssignment(db, named.assignment);
    return { kind: 'assignment', id, title: `assignment ${id} (${name})`, owns: sql`s.assignment_id = ${id}` };
  }
  const owns = sql`s.id = ${named.submission}`;
  const [found] = await submissionsWhere(db, owns);
  if (!found) throw new NotFound(`There is no submission ${named.submission}`);
  const { id, username, assignmentId, problemId } = found;
  const title = `submission ${id} (by ${username ?? 'a deleted user'}, to problem ${problemId} of assignment ${assignmentId})`;
  return { kind: 'submission', id, title, owns };
}
