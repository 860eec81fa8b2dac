import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEFAULT_AUTH_SETTINGS } from '../auth/settings.ts';
import { addAssignment } from '../course/assignments.ts';
import { insertStamped } from '../course/insert-stamped.ts';
import { newPassword } from '../course/new-password.ts';
import { addProblem } from '../course/problems.ts';
import { storeSubmission } from '../course/submit.ts';
import type { Database } from '../db/database.ts';
import { problemFolderOf } from '../judge/problem/problem.ts';
import { enqueue } from '../submissions/enqueue.ts';

const PROGRAMS = new URL('./site/', import.meta.url);
const STUDENT_ROLE = 4;
/** Names in other scripts, to show that they line up. */
const STUDENT_WORDS: Record<number, string> = { 2: 'Sinh viên', 3: 'Học viên', 5: '学生' };
const ZIGZAG = Array.from({ length: 20_000 }, (_, index) => (index % 2 ? index : 0));

/** By the folder of the programs that answer them. Each test is an input and its answer, and the second is the sample. */
const PROBLEMS: Record<string, { name: string; tests: [string, number][] }> = {
  sum: {
    name: 'A + B',
    tests: [
      ['1 2', 3],
      ['-7 7', 0],
      ['40 2', 42],
      ['2000000000 2000000000', 4_000_000_000],
    ],
  },
  primes: {
    name: 'Count primes',
    tests: [
      ['1', 0],
      ['10', 4],
      ['1000', 168],
      ['1000000', 78_498],
    ],
  },
  rising: {
    name: 'Rising subsequence',
    tests: [
      ['1\n5', 1],
      ['6\n3 1 4 5 9 2', 4],
      ['5\n2 2 2 3 3', 2],
      [`${ZIGZAG.length}\n${ZIGZAG.join(' ')}`, 10_001],
    ],
  },
};

/** What each student hands in, in order. */
const CLASS: string[][] = [
  ['sum/right.c', 'primes/sieve.cpp', 'rising/right.cpp'],
  ['sum/right.py3', 'primes/sieve.py3', 'rising/counts-equals.py3', 'rising/right.py3'],
  ['sum/overflows.c', 'sum/right.c', 'primes/slow.c', 'rising/hoards-memory.py3'],
  ['sum/no-semicolon.c', 'sum/overflows.c', 'primes/sieve.py3'],
  ['sum/crashes.py3', 'sum/right.py3', 'primes/no-colon.py3', 'rising/counts-equals.py3'],
  ['sum/right.py3', 'primes/slow.c'],
];

/** An instructor's slip, for a newcomer to find: there are 168 primes up to 1,000. */
export function writeWrongAnswer({ assignmentsRoot, problemIds }: SampleSite): void {
  writeFileSync(join(problemFolderOf(assignmentsRoot, problemIds.get('primes') ?? 0), 'out/output3.txt'), '186\n');
}

export const SAMPLE_PROGRAMS = CLASS.flat();

export interface SampleSite {
  assignmentId: number;
  /** By folder name. */
  problemIds: Map<string, number>;
  students: { id: number; username: string }[];
  /** The last of them, whom a newcomer can play in a browser. */
  visitor: { username: string; password: string };
  assignmentsRoot: string;
}

export async function createSampleSite(
  db: Database,
  assignmentsRoot: string,
  classSize: number = CLASS.length,
): Promise<SampleSite> {
  const visitor = { username: `student${classSize}`, password: newPassword() };
  const hash = await DEFAULT_AUTH_SETTINGS.PASSWORD_ENCODE(visitor.password);
  return db.transaction(async (tx) => {
    await tx.insert('settings', { key: 'site_name', value: 'Sample judge' });
    const problemIds = new Map<string, number>();
    const problems = [];
    for (const [folder, { name, tests }] of Object.entries(PROBLEMS)) {
      const files = tests.flatMap(([input, answer], index) => [
        { name: `in/input${index + 1}.txt`, content: `${input}\n` },
        { name: `out/output${index + 1}.txt`, content: `${answer}\n` },
      ]);
      const [sampleInput, sampleAnswer] = tests[1] ?? [];
      files.push(
        { name: 'statement.md', content: readFileSync(new URL(`${folder}/statement.md`, PROGRAMS), 'utf8') },
        { name: 'samples/1.in', content: `${sampleInput}\n` },
        { name: 'samples/1.ans', content: `${sampleAnswer}\n` },
      );
      const id = await addProblem(tx, assignmentsRoot, { name, files, timeLimitMs: 1000, memoryLimitKb: 64_000 });
      problemIds.set(folder, id);
      problems.push({ id, name, score: 100 });
    }
    const startsAt = Date.now() - 20 * 60_000;
    const assignmentId = await addAssignment(tx, {
      name: 'Sample exam',
      startsAt,
      endsAt: startsAt + 3 * 3600_000,
      problems,
    });
    const classId = await insertStamped(tx, 'lops', { name: 'CS101', open: 1 });
    await insertStamped(tx, 'assignment_lop', { assignment_id: assignmentId, lop_id: classId });
    const students = [];
    for (let number = 1; number <= classSize; number++) {
      const username = `student${number}`;
      const row = {
        username,
        display_name: `${STUDENT_WORDS[number % 7] ?? 'Student'} ${number}`,
        email: `${username}@example.test`,
        password: username === visitor.username ? hash : '!',
        role_id: STUDENT_ROLE,
      };
      const id = await insertStamped(tx, 'users', row);
      await insertStamped(tx, 'lop_user', { lop_id: classId, user_id: id });
      students.push({ id, username });
    }
    return { assignmentId, problemIds, students, visitor, assignmentsRoot };
  });
}

/** Hands in and queues one of the sample programs, named like `sum/right.c`. */
export function handIn(
  db: Database,
  site: SampleSite,
  user: SampleSite['students'][number],
  program: string,
): Promise<void> {
  const [folder = '', , extension = ''] = program.split(/[/.]/);
  const submission = { user, assignmentId: site.assignmentId, problemId: site.problemIds.get(folder) ?? 0, extension };
  return db.transaction(async (tx) => {
    const id = await storeSubmission(tx, site.assignmentsRoot, {
      ...submission,
      source: readFileSync(new URL(program, PROGRAMS)),
    });
    await enqueue(tx, [id], 'judge');
  });
}

/** Returns how many programs were handed in. */
export async function handInEverything(db: Database, site: SampleSite): Promise<number> {
  for (let round = 0; CLASS.some((programs) => round < programs.length); round++) {
    for (const [index, student] of site.students.entries()) {
      const program = CLASS[index]?.[round];
      if (program) await handIn(db, site, student, program);
    }
  }
  return SAMPLE_PROGRAMS.length;
}
