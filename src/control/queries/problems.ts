import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { isIn, type Scope } from '../../grades/scope.ts';
import { NotFound } from '../../support/errors.ts';
import type { Output } from '../api/index.ts';
import { keyedById, pageOf, type Window } from './page.ts';

export async function findProblem(db: Queryable, id: number): Promise<{ name: string }> {
  const problem = await db.first<{ name: string }>(sql`SELECT name FROM problems WHERE id = ${id}`);
  if (!problem) throw new NotFound(`There is no problem ${id}`);
  return problem;
}

export async function listProblems(db: Queryable, window: Window, scope: Scope): Promise<Output<'GET /problems'>> {
  const rows = await db.all<{ id: number; name: string }>(
    sql`SELECT id, name FROM problems WHERE ${isIn(sql`id`, scope.problems)} ORDER BY id`,
  );
  return pageOf(keyedById(rows), window);
}
