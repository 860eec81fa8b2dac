import { groupBy } from '../../support/group-by.ts';
import type { Failure, StudentAttempt } from './attempts.ts';
import type { Group, Outcome } from './types.ts';

/** What one student did on one test, in one language. */
export interface Observation {
  by: StudentAttempt;
  outcome: Failure['outcome'] | 'passed';
  output?: string;
}

/**
 * By test. A student counts once in each language, however often they submit: as passing if any of their programs
 * passed, and else with the program that passed the most tests. `attempts` are newest first.
 */
export function observe(attempts: StudentAttempt[]): Map<number, Observation[]> {
  const byTest = new Map<number, Observation[]>();
  for (const [, own] of groupBy(attempts, ({ userId, language }) => `${userId} ${language}`)) {
    const seen = new Set<number>();
    const add = (test: number, observation: Observation): void => {
      if (seen.has(test)) return;
      seen.add(test);
      const observations = byTest.get(test) ?? [];
      observations.push(observation);
      byTest.set(test, observations);
    };
    own.sort((a, b) => b.passed.length - a.passed.length);
    for (const by of own) {
      const pass: Observation = { by, outcome: 'passed' };
      for (const test of by.passed) add(test, pass);
    }
    for (const by of own) for (const [test, failure] of by.failures) add(test, { by, ...failure });
  }
  return byTest;
}

export const studentsIn = (observations: Observation[]): number =>
  new Set(observations.map(({ by }) => by.userId)).size;

export const withOutcome = (observations: Observation[], ...outcomes: Observation['outcome'][]): Observation[] =>
  observations.filter(({ outcome }) => outcomes.includes(outcome));

/** The sets of two or more students who print the same wrong output, the largest first. */
export function agreementsIn(observations: Observation[]): Observation[][] {
  return groupBy(observations, ({ output }) => output ?? null)
    .map(([, same]) => same)
    .filter((same) => studentsIn(same) > 1)
    .sort((a, b) => b.length - a.length);
}

function groupOf(outcome: Outcome, members: Observation[]): Group {
  return {
    outcome,
    students: studentsIn(members),
    languages: groupBy(members, ({ by }) => by.language)
      .map(([language, own]) => ({ language, students: own.length }))
      .sort((a, b) => b.students - a.students || a.language.localeCompare(b.language)),
    submissions: members.map(({ by }) => by.submission).sort((a, b) => b - a),
  };
}

/** Those who share a rarer output are counted with the other wrong outputs. */
const MOST_AGREEMENTS = 5;

/** Of one test, the largest first. */
export function groupsOf(observations: Observation[]): Group[] {
  const agreements = agreementsIn(observations).slice(0, MOST_AGREEMENTS);
  const agreeing = new Set(agreements.flat());
  const others = groupBy(observations, (each) => (agreeing.has(each) ? null : each.outcome));
  return [
    ...agreements.map((members) => groupOf('same', members)),
    ...others.map(([outcome, members]) => groupOf(outcome, members)),
  ].sort((a, b) => b.students - a.students);
}
