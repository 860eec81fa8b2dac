import type { Queryable } from '../../db/database.ts';
import type { Entry } from '../final-rule.ts';
import { finalIdsOf, withResult } from '../final-rule.ts';
import type { Group } from '../group.ts';
import { setFinals } from '../group.ts';
import type { StoredResult } from '../stored-result.ts';
import { writeResult } from '../stored-result.ts';

/** Which of a student's submissions were final before a result was stored, and how the group stood afterwards. */
export interface Finals {
  before: number[];
  after: string;
}

const standingOf = (entries: Entry[]): string =>
  JSON.stringify(entries.filter(({ isJudged }) => isJudged).map(({ id, score, isFinal }) => [id, score, isFinal]));

/** Stores a result, but not its files, and moves the final by the rule. The caller has locked the group. */
export async function storeInGroup(
  db: Queryable,
  group: Group,
  id: number,
  result: StoredResult,
  isRejudge: boolean,
): Promise<Finals> {
  const entries = withResult(group.entries, { id, score: result.score, isRejudge }, group.problemScore);
  await writeResult(db, id, result);
  await setFinals(db, group, finalIdsOf(entries));
  return { before: finalIdsOf(group.entries), after: standingOf(entries) };
}

/** Undoes the storing of a result. If the student has since got another result or chosen another final, the rule decides instead. */
export async function restoreInGroup(
  db: Queryable,
  group: Group,
  id: number,
  result: StoredResult,
  finals: Finals,
): Promise<void> {
  if (standingOf(group.entries) !== finals.after) return void (await storeInGroup(db, group, id, result, true));
  await writeResult(db, id, result);
  await setFinals(db, group, finals.before);
}
