import { parseWecodeTime } from '../db/time.ts';
import { FULL_SCORE } from '../judge/types.ts';
import type { HandGrade } from './hand-grades.ts';
import { pointsOf, sumOfPoints } from './points.ts';

export interface BoardProblem {
  id: number;
  name: string;
  score: number;
}

export interface BoardUser {
  id: number;
  username: string;
  displayName: string;
  className: string | undefined;
}

/** A row of `submissions`. */
export interface Attempt {
  id: number;
  problemId: number;
  score: number;
  isFinal: number;
  coefficient: string;
  created: string | null;
}

/** All of one user's submissions to one problem, counted. */
interface Tally {
  tries: number;
  fullScores: number;
}

/** What holds for every student of an assignment. */
export interface Terms {
  assignmentId: number;
  startsAt: number;
  endsAt: number;
  /** By user id, for those who have another deadline. */
  deadlines: Record<number, number>;
  submitPenaltySeconds: number;
  problems: BoardProblem[];
}

export interface Cell {
  points: number;
  isFull: boolean;
  tries: number;
  secondsFromStart: number;
  /** Negative when on time. */
  secondsLate: number;
  /** What the points come from. A cell has at least one of the two. */
  final?: Attempt;
  byHand?: HandGrade;
}

/** Never changed once it is made, so that what is derived from it can be kept. */
export interface Line {
  user: BoardUser;
  nameOrder: NameOrder;
  total: number;
  accepted: number;
  solved: number;
  tried: number;
  penaltySeconds: number;
  /** By problem id. */
  cells: Map<number, Cell>;
}

export interface ProblemSummary extends BoardProblem {
  tries: number;
  fullScores: number;
  usersTried: number;
  usersSolved: number;
}

export interface Student {
  /** Of the rows that it was made from. See checksum.ts. */
  checksum: string;
  className: string | undefined;
  /** By problem id. */
  tallies: Map<number, Tally>;
  /** A deleted user has none, and neither has one without a final or a grade set by hand. */
  line: Line | undefined;
}

export interface Standings {
  terms: Terms;
  /** By user id. */
  students: Map<number, Student>;
  problems: ProblemSummary[];
  /** Best first. */
  lines: Line[];
}

interface NameOrder {
  /** NaN unless the username is a number. */
  number: number;
  /** A character for each byte. */
  bytes: string;
}

const NUMERIC = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i;

function nameOrderOf(username: string): NameOrder {
  return {
    number: NUMERIC.test(username) ? Number(username) : Number.NaN,
    bytes: Buffer.from(username).toString('latin1'),
  };
}

/** As PHP compares strings: two numbers as numbers, anything else by bytes. */
function compareUsernames(a: NameOrder, b: NameOrder): number {
  return a.number - b.number || Number(a.bytes > b.bytes) - Number(a.bytes < b.bytes);
}

function compareLines(a: Line, b: Line): number {
  return (
    b.accepted - a.accepted ||
    a.penaltySeconds - b.penaltySeconds ||
    b.solved - a.solved ||
    b.total - a.total ||
    compareUsernames(a.nameOrder, b.nameOrder)
  );
}

function summarize(problems: BoardProblem[], students: Iterable<Student>): ProblemSummary[] {
  const none = { tries: 0, fullScores: 0, usersTried: 0, usersSolved: 0 };
  const counts = new Map(problems.map(({ id }) => [id, { ...none }]));
  for (const { tallies } of students)
    for (const [problemId, { tries, fullScores }] of tallies) {
      const count = counts.get(problemId);
      if (!count) continue;
      count.tries += tries;
      count.fullScores += fullScores;
      count.usersTried++;
      if (fullScores > 0) count.usersSolved++;
    }
  return problems.map((problem) => ({ ...problem, ...(counts.get(problem.id) ?? none) }));
}

function addToLine(line: Line, problemId: number, cell: Cell, submitPenaltySeconds: number): void {
  line.cells.set(problemId, cell);
  line.total = sumOfPoints([line.total, cell.points]);
  line.tried++;
  if (!cell.isFull) return;
  line.accepted = sumOfPoints([line.accepted, cell.points]);
  line.solved++;
  if (cell.points > 0) line.penaltySeconds += cell.secondsFromStart + (cell.tries - 1) * submitPenaltySeconds;
}

function talliesOf(attempts: Attempt[]): Map<number, Tally> {
  const tallies = new Map<number, Tally>();
  for (const { problemId, score } of attempts) {
    const tally = tallies.get(problemId) ?? { tries: 0, fullScores: 0 };
    tally.tries++;
    if (score === FULL_SCORE) tally.fullScores++;
    tallies.set(problemId, tally);
  }
  return tallies;
}

const mostPointsOf = ({ problems }: Terms, problemId: number): number =>
  problems.findLast(({ id }) => id === problemId)?.score ?? 0;

function cellOfFinal(terms: Terms, final: Attempt, tries: number): Cell {
  const submittedAt = parseWecodeTime(final.created) ?? terms.startsAt;
  return {
    points: pointsOf(final.score, final.coefficient, mostPointsOf(terms, final.problemId)),
    isFull: final.score === FULL_SCORE,
    tries,
    secondsFromStart: Math.abs(submittedAt - terms.startsAt) / 1000,
    secondsLate: (submittedAt - terms.endsAt) / 1000,
    final,
  };
}

/** `judged` is the cell that it replaces. Without one, the work ranks as if it had come at the deadline. */
function cellOfHandGrade(terms: Terms, byHand: HandGrade, judged: Cell | undefined): Cell {
  const { points, problemId } = byHand;
  const atDeadline = { tries: 1, secondsFromStart: (terms.endsAt - terms.startsAt) / 1000, secondsLate: 0 };
  // As with a late penalty, a right program that loses some points is still solved.
  const isFull = points > 0 && (judged?.isFull === true || points >= mostPointsOf(terms, problemId));
  return { ...(judged ?? atDeadline), points, isFull, byHand };
}

/** One student's part of the board. It depends on no other student. */
export function studentOf(
  terms: Terms,
  user: BoardUser | undefined,
  attempts: Attempt[],
  handGrades: HandGrade[],
): Pick<Student, 'tallies' | 'line'> {
  const tallies = talliesOf(attempts);
  const finals = attempts.filter(({ isFinal }) => isFinal === 1);
  const byHand = handGrades.filter(({ problemId }) => terms.problems.some(({ id }) => id === problemId));
  if (!user || finals.length + byHand.length === 0) return { tallies, line: undefined };
  const nameOrder = nameOrderOf(user.username);
  const line: Line = {
    user,
    nameOrder,
    total: 0,
    accepted: 0,
    solved: 0,
    tried: 0,
    penaltySeconds: 0,
    cells: new Map(),
  };
  const own = { ...terms, endsAt: terms.deadlines[user.id] ?? terms.endsAt };
  const replaced = new Map<number, Cell>();
  for (const final of finals) {
    const { problemId } = final;
    const cell = cellOfFinal(own, final, tallies.get(problemId)?.tries ?? 1);
    if (byHand.some((grade) => grade.problemId === problemId)) replaced.set(problemId, cell);
    else addToLine(line, problemId, cell, terms.submitPenaltySeconds);
  }
  for (const grade of byHand) {
    const cell = cellOfHandGrade(own, grade, replaced.get(grade.problemId));
    addToLine(line, grade.problemId, cell, terms.submitPenaltySeconds);
  }
  return { tallies, line };
}

export function standingsOf(terms: Terms, students: Map<number, Student>): Standings {
  return {
    terms,
    students,
    problems: summarize(terms.problems, students.values()),
    lines: [...students.values()].flatMap(({ line }) => line ?? []).sort(compareLines),
  };
}
