import { FULL_SCORE } from '../judge/types.ts';
import { percentOf, pointsOf } from '../scoreboard/points.ts';

/** One of a user's submissions to one problem of one assignment. */
export interface Entry {
  id: number;
  score: number;
  coefficient: string;
  isFinal: boolean;
  /** False until its first result. */
  isJudged: boolean;
}

/** Wecode's rule after judging. A higher raw score wins even when it earns fewer points. */
function beats(entry: Entry, final: Entry): boolean {
  const weighted = ({ score, coefficient }: Entry): number => score * Math.trunc(percentOf(coefficient));
  return entry.score > final.score || weighted(entry) > weighted(final);
}

/** Wecode's reload rule: a full score beats any other, then more points do, then the older one. */
function best(entries: Entry[], problemScore: number): Entry {
  const isFull = (entry: Entry): boolean => entry.score === FULL_SCORE;
  const points = (entry: Entry): number => pointsOf(entry.score, entry.coefficient, problemScore);
  return entries.reduce((held, entry) =>
    (isFull(entry) === isFull(held) ? points(entry) > points(held) : isFull(entry)) ? entry : held,
  );
}

/** The one that is final after the rule has been applied to each result in turn. `judged` is not empty. */
export const finalByRule = (judged: Entry[]): Entry =>
  judged.reduce((held, entry) => (beats(entry, held) ? entry : held));

export const finalIdsOf = (group: Entry[]): number[] => group.filter(({ isFinal }) => isFinal).map(({ id }) => id);

/** PHP workers that raced can have left several. */
function finalOf(group: Entry[], problemScore: number): Entry | undefined {
  const finals = group.filter((entry) => entry.isFinal);
  return finals.length === 0 ? undefined : best(finals, problemScore);
}

const contendersOf = (group: Entry[]): Entry[] => group.filter(({ isJudged, isFinal }) => isJudged || isFinal);

/** Whether the group has the one final that the rule gives. Some submission of it must have been judged. */
export function followsRule(group: Entry[]): boolean {
  const finalIds = finalIdsOf(group);
  return finalIds.length === 1 && finalIds[0] === finalByRule(contendersOf(group)).id;
}

/** `rejudged` is `origin` with the new scores. */
function finalAfterRejudge(origin: Entry[], rejudged: Entry[], problemScore: number): Entry {
  const byRule = finalByRule(contendersOf(rejudged));
  const held = finalOf(origin, problemScore);
  if (!held || held === finalByRule(contendersOf(origin))) return byRule;
  // A final that the rule would not give has been chosen by its student.
  const chosen = rejudged[origin.indexOf(held)] as Entry;
  if (chosen.score < held.score) return byRule;
  const risen = rejudged.filter((entry, at) => entry.score > (origin[at] as Entry).score && beats(entry, chosen));
  return risen.length === 0 ? chosen : finalByRule(risen);
}

/**
 * The group, oldest first, once those of its submissions that `scores` names have got them. If earlier results of the same
 * rejudge are stored already, `origin` is the group as it stood before those.
 */
export function withResults(
  group: Entry[],
  scores: Map<number, number>,
  problemScore: number,
  origin = group,
): Entry[] {
  // Spelled out, since spreading the entries of a large rejudge takes several times as long.
  const after = group.map(({ id, score, coefficient, isFinal, isJudged }) => {
    return { id, score: scores.get(id) ?? score, coefficient, isFinal, isJudged: isJudged || scores.has(id) };
  });
  const firstResults = after.filter((entry, at) => entry.isJudged && !group[at]?.isJudged);
  const rejudged = group.map((entry, at) => (entry.isJudged ? (after[at] as Entry) : entry));
  const held = group.some(({ id, isJudged }) => isJudged && scores.has(id))
    ? finalAfterRejudge(origin, rejudged, problemScore)
    : finalOf(after, problemScore);
  const finalId = finalByRule(held ? [held, ...firstResults] : firstResults).id;
  for (const entry of after) entry.isFinal = entry.id === finalId;
  return after;
}
