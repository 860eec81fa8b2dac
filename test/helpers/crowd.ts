import { join } from 'node:path';
import { writeFile } from './files.ts';
import type { Site } from './site.ts';

// Large sites, made inside the database server.

const DIGITS = `(SELECT 0 AS d ${[1, 2, 3, 4, 5, 6, 7, 8, 9].map((digit) => `UNION ALL SELECT ${digit}`).join(' ')})`;

/** A table of `count` rows whose `seq` counts from `first`, in a form that MySQL takes too. */
export function sequence(first: number, count: number) {
  const places = [...String(count - 1)].map((_, place) => place);
  const number = places.map((place) => `${10 ** place} * t${place}.d`).join(' + ');
  const tables = places.map((place) => `${DIGITS} t${place}`).join(', ');
  return `(SELECT ${first} + ${number} AS seq FROM ${tables}) numbers WHERE seq < ${first + count} ORDER BY seq`;
}

/** Students u1, u2… with those ids, each with this source as `answer.c` for problem 1 of assignment 1. */
export async function addStudents(site: Site, count: number, source?: string) {
  await site.run(
    `INSERT INTO users (id, username, display_name, email, password, role_id)
     SELECT seq, CONCAT('u', seq), CONCAT('Sinh viên ', seq), CONCAT('u', seq, '@example.test'), '!', 4 FROM ${sequence(1, count)}`,
  );
  if (source)
    for (let id = 1; id <= count; id++) writeFile(join(site.data, `assignment_1/problem_1/u${id}/answer.c`), source);
}

/** Each column is SQL over `seq`, which counts from 0. */
export async function addSubmissions(site: Site, count: number, columns: Record<string, string | number>) {
  const row = {
    ...{
      assignment_id: 1,
      problem_id: 1,
      language_id: "(SELECT id FROM languages WHERE extension = 'c')",
      is_final: 0,
    },
    ...{
      status: "'pending'",
      pre_score: 0,
      coefficient: 100,
      file_name: "'answer'",
      judgement: `'""'`,
      created_at: 'UTC_TIMESTAMP()',
    },
    ...columns,
  };
  await site.run(
    `INSERT INTO submissions (${Object.keys(row)}) SELECT ${Object.values(row)} FROM ${sequence(0, count)}`,
  );
}

export function queuePending(site: Site, type: 'judge' | 'rejudge' = 'judge') {
  return site.run(
    `INSERT INTO queue_items (submission_id, type, created_at, updated_at)
     SELECT id, $type, UTC_TIMESTAMP(), UTC_TIMESTAMP() FROM submissions WHERE assignment_id = 1 AND status = 'pending' ORDER BY id`,
    { type },
  );
}
