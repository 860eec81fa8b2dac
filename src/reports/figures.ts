import { ACCEPTED } from '../judge/result/summary.ts';
import { groupBy } from '../support/group-by.ts';
import { daysOf, localClock, type Period } from './calendar.ts';

export interface Finished {
  finishedAt: number;
  userId: number | null;
  problemId: number | null;
  verdict: string;
  waitMs: number;
  judgingMs: number | null;
}

export interface Spread {
  median: number | null;
  p95: number | null;
}

export interface ProblemFigures {
  id: number;
  submissions: number;
  students: number;
  /** Of its students. */
  solvedShare: number;
  /** Of its submissions. */
  failedShare: number;
  medianMs: number;
}

export type Tally = [label: string, count: number][];

export interface Figures {
  submissions: number;
  students: number;
  acceptedShare: number | null;
  /** Of new submissions only: nobody sits waiting for a rejudge. */
  wait: Spread;
  judging: Spread;
  /** Each day with its 24 hours. */
  volume: { day: string; hours: number[] }[];
  verdicts: Tally;
  slowest: ProblemFigures[];
  mostFailed: ProblemFigures[];
}

const TOP = 5;
/** Fewer than this say little about a problem. */
const ENOUGH_SUBMISSIONS = 5;

/** By nearest rank. */
function spreadOf(values: number[]): Spread {
  const sorted = Float64Array.from(values).sort();
  const at = (share: number): number | null => sorted[Math.ceil(share * sorted.length) - 1] ?? null;
  return { median: at(0.5), p95: at(0.95) };
}

const judgingTimes = (rows: Finished[]): number[] => rows.flatMap(({ judgingMs }) => judgingMs ?? []);
const studentsIn = (rows: Finished[]): number => groupBy(rows, (row) => row.userId).length;
const acceptedShare = (rows: Finished[]): number =>
  rows.filter(({ verdict }) => verdict === ACCEPTED).length / rows.length;

export function figuresOf(fresh: Finished[], period: Period, timeZone: string): Figures {
  const clock = localClock(timeZone);
  const volume = new Map(daysOf(period, timeZone).map((day) => [day, Array<number>(24).fill(0)]));
  for (const { finishedAt } of fresh) {
    const { day, hour } = clock(finishedAt);
    const hours = volume.get(day);
    if (hours) hours[hour] = (hours[hour] ?? 0) + 1;
  }
  const problems = groupBy(fresh, (row) => row.problemId).map(([id, own]) => ({
    id,
    submissions: own.length,
    students: studentsIn(own),
    solvedShare: studentsIn(own.filter(({ verdict }) => verdict === ACCEPTED)) / Math.max(1, studentsIn(own)),
    failedShare: 1 - acceptedShare(own),
    medianMs: spreadOf(judgingTimes(own)).median ?? 0,
  }));
  return {
    submissions: fresh.length,
    students: studentsIn(fresh),
    acceptedShare: fresh.length > 0 ? acceptedShare(fresh) : null,
    wait: spreadOf(fresh.map(({ waitMs }) => waitMs)),
    judging: spreadOf(judgingTimes(fresh)),
    volume: [...volume].map(([day, hours]) => ({ day, hours })),
    verdicts: groupBy(fresh, (row) => row.verdict)
      .map(([verdict, own]): Tally[number] => [verdict, own.length])
      .sort((a, b) => b[1] - a[1]),
    slowest: problems.toSorted((a, b) => b.medianMs - a.medianMs).slice(0, TOP),
    mostFailed: problems
      .filter(({ submissions, failedShare }) => submissions >= ENOUGH_SUBMISSIONS && failedShare > 0)
      .sort((a, b) => a.solvedShare - b.solvedShare || b.failedShare - a.failedShare)
      .slice(0, TOP),
  };
}
