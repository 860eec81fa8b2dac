import { basename, join } from 'node:path';
import type { Queryable } from '../db/database.ts';
import { type Sql, sql } from '../db/sql.ts';
import { userFolderOf } from '../grades/data-folder.ts';
import { problemFolderOf } from '../judge/problem/problem.ts';
import { readHead } from '../support/disk.ts';
import { rethrowStall } from '../support/errors.ts';
import { readdirSync } from '../support/files/guarded.ts';
import { toPlainBytes } from '../support/text.ts';
import { LONGEST_SOURCE, type Template } from './findings.ts';

export interface SourceFile {
  id: number;
  student: number;
  assignment: number;
  language: string;
  path: string | undefined;
}

/** Enough for one character more than is compared, in any encoding. It is even, or UTF-16 would not be recognised. */
const MOST_BYTES = 3 * (LONGEST_SOURCE + 2);
const TEMPLATE_LANGUAGES = new Map([
  ['template.cpp', ['c', 'cpp']],
  ['template.py', ['py2', 'py3', 'numpy']],
]);

/** `condition` is on `submissions s`. Those of a deleted user are left out. */
export async function findSources(db: Queryable, root: string, condition: Sql): Promise<SourceFile[]> {
  const rows = await db.all<Omit<SourceFile, 'path'> & { problem: number; username: string; fileName: string }>(
    sql`SELECT s.id, s.user_id AS student, s.assignment_id AS assignment, s.problem_id AS problem, u.username,
      s.file_name AS fileName, g.extension AS language
    FROM submissions s JOIN users u ON u.id = s.user_id JOIN languages g ON g.id = s.language_id
    WHERE ${condition} ORDER BY s.id`,
  );
  return rows.map(({ problem, username, fileName, ...row }) => {
    const folder = userFolderOf(root, row.assignment, problem, username);
    return { ...row, path: folder && join(folder, basename(`${fileName}.${row.language}`)) };
  });
}

/** Undefined if it cannot be read. Of a source that is too long, it gives one character more than is compared. */
export async function readSource(path: string | undefined): Promise<string | undefined> {
  const head = await readHead(path, MOST_BYTES);
  if (!head) return undefined;
  return toPlainBytes(head.start)
    .toString()
    .slice(0, LONGEST_SOURCE + 1);
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    return rethrowStall(error) ?? [];
  }
}

/** One for each of `languages` that has a template. */
export async function readTemplates(root: string, problem: number, languages: Set<string>): Promise<Template[]> {
  const folder = problemFolderOf(root, problem);
  const templates: Template[] = [];
  for (const name of namesIn(folder)) {
    for (const language of TEMPLATE_LANGUAGES.get(name.toLowerCase()) ?? []) {
      const text = languages.has(language) && (await readSource(join(folder, name)));
      if (text) templates.push({ language, text });
    }
  }
  return templates;
}
