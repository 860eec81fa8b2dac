import { percentOf } from '../similarity/percent.ts';
import { formatMs } from '../support/durations.ts';
import { countOf } from '../support/text.ts';
import { localClock, nameOfDay } from './calendar.ts';
import type { Figures, Tally } from './figures.ts';
import type { PeriodFigures, ReportData } from './gather.ts';

// What the report says, for both its HTML and its text.

export interface Headline {
  label: string;
  value: string;
  before: string;
  /** Whether the change is for the better, where that can be said. */
  trend: 'better' | 'worse' | undefined;
}

export interface Table {
  title: string;
  /** The header first. */
  rows: string[][];
  ifEmpty: string;
}

export const percent = (share: number | null): string => (share === null ? '-' : `${Math.round(100 * share)}%`);
export const sum = (counts: number[]): number => counts.reduce((total, count) => total + count, 0);

export function titleOf({ site, now: { volume } }: ReportData): string {
  return `${site}: judging from ${nameOfDay(volume[0]?.day ?? '')} to ${nameOfDay(volume.at(-1)?.day ?? '', true)}`;
}

export const ADVICE = {
  title: 'What to do',
  ifEmpty: 'Nothing: no test is suspect, no result is out of date, no limit is tight, and no student is stuck.',
};

export function summaryOf({ now }: ReportData): string {
  if (now.submissions === 0) return 'No new submissions were judged in this period.';
  const [peak] = now.volume
    .flatMap(({ day, hours }) => hours.map((count, hour) => ({ day, hour, count })))
    .sort((a, b) => b.count - a.count);
  return [
    `${countOf(now.students, 'student')} made ${countOf(now.submissions, 'submission')}, and ${percent(now.acceptedShare)} are accepted.`,
    `19 in 20 waited at most ${formatMs(now.wait.p95)} for their turn.`,
    `The busiest hour began on ${nameOfDay(peak?.day ?? '')} at ${peak?.hour}:00, with ${peak?.count}.`,
  ].join(' ');
}

/** From the ratio of a time to the one before. */
function trendOf(ratio: number): Headline['trend'] {
  if (ratio < 0.8) return 'better';
  return ratio > 1.25 ? 'worse' : undefined;
}

export function headlinesOf({ now, before }: ReportData): Headline[] {
  const count = (label: string, pick: (figures: PeriodFigures) => string | number): Headline => ({
    label,
    value: `${pick(now)}`,
    before: `${pick(before)}`,
    trend: undefined,
  });
  const time = (label: string, pick: (figures: Figures) => number | null): Headline => {
    const ratio = (pick(now) ?? Number.NaN) / (pick(before) ?? Number.NaN);
    return {
      label,
      value: formatMs(pick(now)),
      before: formatMs(pick(before)),
      trend: trendOf(ratio),
    };
  };
  return [
    count('Submissions', (figures) => figures.submissions),
    count('Students', (figures) => figures.students),
    count('Accepted', (figures) => percent(figures.acceptedShare)),
    count('Rejudges', (figures) => figures.rejudges),
    time('Wait, median', ({ wait }) => wait.median),
    time('Wait, 95th percentile', ({ wait }) => wait.p95),
    time('Judging, median', ({ judging }) => judging.median),
    time('Judging, 95th percentile', ({ judging }) => judging.p95),
  ];
}

export const countIn = (tally: Tally, label: string): number => tally.find(([name]) => name === label)?.[1] ?? 0;

const MOST_MENDED = 20;

export function tablesOf({ now, before, problemNames, actions, mended, similar, timeZone }: ReportData): Table[] {
  const nameOf = (id: number): string => problemNames[id] ?? `Problem ${id}`;
  const edits = mended.map(({ problemId, at, changes }) => [
    nameOf(problemId),
    nameOfDay(localClock(timeZone)(at).day),
    changes,
  ]);
  const faults = [...new Set([...now.faults, ...before.faults].map(([label]) => label))];
  return [
    {
      title: 'What was mended',
      rows: [
        ['Problem', 'Day', 'Edit'],
        ...edits.slice(0, MOST_MENDED),
        ...(edits.length > MOST_MENDED ? [['…', '', `and ${edits.length - MOST_MENDED} more`]] : []),
      ],
      ifEmpty: 'No problem was edited after its first result.',
    },
    {
      title: 'Similar programs to look at (similarity is no proof)',
      rows: [
        ['Assignment', 'Problem', 'Students', 'Similar'],
        ...similar.map(({ assignment, assignmentId, problem, usernames, similarity }) => [
          `${assignment} (${assignmentId})`,
          problem,
          usernames.join(' and '),
          percentOf(similarity),
        ]),
      ],
      ifEmpty:
        'None to name. This leaves out pairs that were looked at, and problems that are too short or too alike to tell. Run "wecode similar ASSIGNMENT" to compare programs, and to see all pairs.',
    },
    {
      title: 'Most failed problems',
      rows: [
        ['Problem', 'Students', 'Solved by', 'Submissions', 'Not accepted'],
        ...now.mostFailed.map(({ id, students, solvedShare, submissions, failedShare }) => [
          nameOf(id),
          `${students}`,
          percent(solvedShare),
          `${submissions}`,
          percent(failedShare),
        ]),
      ],
      ifEmpty: 'None with five or more submissions.',
    },
    {
      title: 'Slowest problems to judge',
      rows: [
        ['Problem', 'Submissions', 'Median'],
        ...now.slowest.map(({ id, submissions, medianMs }) => [nameOf(id), `${submissions}`, formatMs(medianMs)]),
      ],
      ifEmpty: 'None.',
    },
    {
      title: 'Faults and recoveries',
      rows: [
        ['What', 'Now', 'Before'],
        ...faults.map((label) => [label, `${countIn(now.faults, label)}`, `${countIn(before.faults, label)}`]),
      ],
      ifEmpty: 'None.',
    },
    {
      title: "Operators' actions",
      rows: [['Who', 'What', 'Times'], ...actions.map(({ actor, action, count }) => [actor, action, `${count}`])],
      ifEmpty: 'None.',
    },
  ];
}
