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

export interface NewResult {
  id: number;
  score: number;
  isRejudge: boolean;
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

/** A final that the rule would not give has been chosen by its student. */
function isChosen(final: Entry, group: Entry[]): boolean {
  return finalByRule(group.filter((entry) => entry.isJudged || entry.id === final.id)).id !== final.id;
}

/** The id of the final submission once `result` is stored. `group` is as it was before, oldest first. */
export function chooseFinal(group: Entry[], result: NewResult, problemScore: number): number {
  const before = group.find((entry) => entry.id === result.id);
  if (!before) throw new RangeError(`Submission ${result.id} is not in its own group`);
  const after: Entry = { ...before, score: result.score, isJudged: true };
  const entries = group.map((entry) => (entry === before ? after : entry));
  const finals = entries.filter((entry) => entry.isFinal);

  const lostItsPlace = before.isFinal && after.score < before.score;
  if (lostItsPlace || (finals.length === 0 && result.isRejudge)) {
    return best(
      entries.filter((entry) => entry.isJudged),
      problemScore,
    ).id;
  }
  if (finals.length === 0) return after.id;
  // PHP workers that raced can have left several.
  const final = best(finals, problemScore);
  if (result.isRejudge && after.score === before.score) return final.id;
  if (beats(after, final)) return after.id;
  // Had it been judged rightly at once, the later attempt would never have replaced it.
  const wasRightAllAlong = result.isRejudge && entries.indexOf(after) < entries.indexOf(final) && !beats(final, after);
  return wasRightAllAlong && !isChosen(final, group) ? after.id : final.id;
}

/** The group once `result` is stored. */
export function withResult(group: Entry[], result: NewResult, problemScore: number): Entry[] {
  const finalId = chooseFinal(group, result, problemScore);
  return group.map((entry) => ({
    ...entry,
    ...(entry.id === result.id && { score: result.score, isJudged: true }),
    isFinal: entry.id === finalId,
  }));
}

export const finalIdsOf = (group: Entry[]): number[] => group.filter(({ isFinal }) => isFinal).map(({ id }) => id);
