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

/** What decides which of a group's submissions is final. */
export interface Ranking {
  problemScore: number;
  /** With the web app, its rule holds, since its pages move finals too. Without it, the most points count. */
  hasWebApp: boolean;
}

/** Of equal points the higher score wins, and then the older one. */
function mostPoints(entries: Entry[], problemScore: number): Entry {
  const points = (entry: Entry): number => pointsOf(entry.score, entry.coefficient, problemScore);
  return entries.reduce((held, entry) => {
    const lead = points(entry) - points(held) || entry.score - held.score;
    return lead > 0 ? entry : held;
  });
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
  return entries.reduce((held, entry) => {
    const isBetter = isFull(entry) === isFull(held) ? points(entry) > points(held) : isFull(entry);
    return isBetter ? entry : held;
  });
}

/** The one that is final after Wecode's rule has been applied to each result in turn. `judged` is not empty. */
const finalByWecode = (judged: Entry[]): Entry => judged.reduce((held, entry) => (beats(entry, held) ? entry : held));

export const finalIdsOf = (group: Entry[]): number[] => group.filter(({ isFinal }) => isFinal).map(({ id }) => id);

/** PHP workers that raced can have left several. */
function finalOf(group: Entry[], problemScore: number): Entry | undefined {
  const finals = group.filter((entry) => entry.isFinal);
  return finals.length === 0 ? undefined : best(finals, problemScore);
}

const contendersOf = (group: Entry[]): Entry[] => group.filter(({ isJudged, isFinal }) => isJudged || isFinal);

/** The final that the site's rule gives the group, oldest first. Undefined if none of it has been judged. */
export function finalByRule(group: Entry[], { problemScore, hasWebApp }: Ranking): Entry | undefined {
  const contenders = contendersOf(group);
  if (contenders.length === 0) return undefined;
  return hasWebApp ? finalByWecode(contenders) : mostPoints(contenders, problemScore);
}

/** Whether the group has the one final that the rule gives. */
export function followsRule(group: Entry[], ranking: Ranking): boolean {
  const finalIds = finalIdsOf(group);
  return finalIds.length === 1 && finalIds[0] === finalByRule(group, ranking)?.id;
}

/** `rejudged` is `origin` with the new scores. */
function finalAfterRejudge(origin: Entry[], rejudged: Entry[], problemScore: number): Entry {
  const byRule = finalByWecode(contendersOf(rejudged));
  const held = finalOf(origin, problemScore);
  if (!held || held === finalByWecode(contendersOf(origin))) return byRule;
  // A final that the rule would not give has been chosen by its student.
  const chosen = rejudged[origin.indexOf(held)] as Entry;
  if (chosen.score < held.score) return byRule;
  const risen = rejudged.filter((entry, at) => entry.score > (origin[at] as Entry).score && beats(entry, chosen));
  return risen.length === 0 ? chosen : finalByWecode(risen);
}

/** Wecode holds the present final against each first result, and so keeps one that a student has chosen. */
function finalBesideWebApp(
  group: Entry[],
  after: Entry[],
  origin: Entry[],
  isRejudge: boolean,
  problemScore: number,
): Entry {
  const firstResults = after.filter((entry, at) => entry.isJudged && !group[at]?.isJudged);
  const rejudged = group.map((entry, at) => (entry.isJudged ? (after[at] as Entry) : entry));
  const held = isRejudge ? finalAfterRejudge(origin, rejudged, problemScore) : finalOf(after, problemScore);
  return finalByWecode(held ? [held, ...firstResults] : firstResults);
}

/**
 * The group, oldest first, once those of its submissions that `scores` names have got them. If earlier results of the same
 * rejudge are stored already, `origin` is the group as it stood before those.
 */
export function withResults(group: Entry[], scores: Map<number, number>, ranking: Ranking, origin = group): Entry[] {
  // Spelled out, since spreading the entries of a large rejudge takes several times as long.
  const after = group.map(({ id, score, coefficient, isFinal, isJudged }) => {
    return { id, score: scores.get(id) ?? score, coefficient, isFinal, isJudged: isJudged || scores.has(id) };
  });
  const isRejudge = group.some(({ id, isJudged }) => isJudged && scores.has(id));
  const final = ranking.hasWebApp
    ? finalBesideWebApp(group, after, origin, isRejudge, ranking.problemScore)
    : finalByRule(after, ranking);
  for (const entry of after) entry.isFinal = entry.id === final?.id;
  return after;
}
