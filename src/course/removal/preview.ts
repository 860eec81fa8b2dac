import type { Queryable } from '../../db/database.ts';
import { type Sql, sql } from '../../db/sql.ts';
import { readGroups } from '../../grades/group.ts';
import { comparisonsWith } from '../../similarity/forget.ts';
import { countOf } from '../../support/text.ts';
import { finalWithout } from './remove.ts';
import { type Subject, submissionsWhere } from './subject.ts';

export interface RemovalPreview {
  subject: string;
  submissions: number;
  /** What goes with it, each in a few words. */
  goes: string[];
  /** What else changes, each as a sentence. */
  effects: string[];
}

/** A noun, what follows it, and the FROM and WHERE of its rows. */
type Counted = [noun: string, rest: string, from: Sql];

function countedWith({ kind, id, owns }: Subject): Counted[] {
  const own = sql`(SELECT s.id FROM submissions s WHERE ${owns})`;
  const ofSubmissions: Counted[] = [
    ['item', ' in the queue, waiting or running', sql`queue_items WHERE submission_id IN ${own}`],
    ['result', ' in rejudges', sql`wq_rejudge_entries WHERE submission_id IN ${own}`],
    ['pair', ' of similar programs', sql`wq_similar_pairs WHERE lower_id IN ${own} OR higher_id IN ${own}`],
  ];
  if (kind === 'submission') return ofSubmissions;
  const isOwn = kind === 'user' ? sql`user_id = ${id}` : sql`assignment_id = ${id}`;
  return [
    ...ofSubmissions,
    ['grade', ' set by hand', sql`wq_hand_grades WHERE ${isOwn}`],
    ['extension', '', sql`wq_extensions WHERE ${isOwn}`],
    kind === 'user'
      ? ['place', ' in classes', sql`lop_user WHERE ${isOwn}`]
      : ['class deadline', '', sql`wq_class_deadlines WHERE ${isOwn}`],
  ];
}

async function describeCounts(db: Queryable, all: Counted[]): Promise<string[]> {
  const phrases: string[] = [];
  for (const [noun, rest, from] of all) {
    const { count = 0 } = (await db.first<{ count: number }>(sql`SELECT COUNT(*) AS count FROM ${from}`)) ?? {};
    if (count > 0) phrases.push(countOf(count, noun) + rest);
  }
  return phrases;
}

async function effectsOf(db: Queryable, { kind, id }: Subject): Promise<string[]> {
  if (kind === 'assignment') return ['Its problems and classes stay'];
  if (kind === 'user') {
    const made = await describeCounts(db, [
      ['problem', '', sql`problems WHERE user_id = ${id}`],
      ['assignment', '', sql`assignments WHERE user_id = ${id}`],
    ]);
    return made.length > 0 ? [`What they made stays, with no maker: ${made.join(' and ')}`] : [];
  }
  const group = (await readGroups(db, [id], { hasWebApp: false })).get(id);
  if (!group?.entries.some((entry) => entry.id === id && entry.isFinal)) return [];
  const next = finalWithout(group, id);
  return [`It is the student's final, and ${next ? `submission ${next} takes` : 'no other result can take'} its place`];
}

export async function previewRemoval(db: Queryable, subject: Subject): Promise<RemovalPreview> {
  const { kind, id, title, owns } = subject;
  const submissions = await submissionsWhere(db, owns);
  const users = new Set(submissions.map(({ userId }) => userId)).size;
  const results = submissions.length === 1 ? 'its result' : 'their results';
  const work = {
    assignment: `${countOf(submissions.length, 'submission')} by ${countOf(users, 'user')}, with ${results}`,
    user: `${countOf(submissions.length, 'submission')}, with ${results}`,
    submission: 'its source and its result',
  }[kind];
  const comparisons = kind === 'assignment' ? (await comparisonsWith(db, [id])).length : 0;
  const goes = [
    ...(submissions.length > 0 ? [work] : []),
    ...(await describeCounts(db, countedWith(subject))),
    ...(comparisons > 0 ? [`${countOf(comparisons, 'comparison')} of programs`] : []),
  ];
  return { subject: title, submissions: submissions.length, goes, effects: await effectsOf(db, subject) };
}
