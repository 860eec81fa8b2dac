import { FULL_SCORE } from '../judge/types.ts';
import { timeSlicer } from '../support/time-slicer.ts';
import { pointsOf } from './points.ts';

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

export interface Final {
  userId: number;
  problemId: number;
  score: number;
  coefficient: string;
  submittedAt: number;
}

/** All of one user's submissions to one problem, counted. */
export interface Tally {
  userId: number;
  problemId: number;
  tries: number;
  fullScores: number;
}

export interface BoardData {
  assignmentId: number;
  startsAt: number;
  endsAt: number;
  submitPenaltySeconds: number;
  problems: BoardProblem[];
  users: BoardUser[];
  finals: Final[];
  tallies: Tally[];
}

export interface Cell {
  points: number;
  isFull: boolean;
  tries: number;
  secondsFromStart: number;
  /** Negative when on time. */
  secondsLate: number;
}

export interface Line {
  user: BoardUser;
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

export interface Standings {
  assignmentId: number;
  problems: ProblemSummary[];
  /** Best first. */
  lines: Line[];
}

const NUMERIC = /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i;

/** As PHP compares strings: two numbers as numbers, anything else by bytes. */
function compareUsernames(a: string, b: string): number {
  const asNumbers = NUMERIC.test(a) && NUMERIC.test(b) ? Number(a) - Number(b) : 0;
  return asNumbers || Buffer.compare(Buffer.from(a), Buffer.from(b));
}

function compareLines(a: Line, b: Line): number {
  return (
    b.accepted - a.accepted ||
    a.penaltySeconds - b.penaltySeconds ||
    b.solved - a.solved ||
    b.total - a.total ||
    compareUsernames(a.user.username, b.user.username)
  );
}

function summarize(problem: BoardProblem, tallies: Tally[]): ProblemSummary {
  const own = tallies.filter((tally) => tally.problemId === problem.id);
  return {
    ...problem,
    tries: own.reduce((sum, tally) => sum + tally.tries, 0),
    fullScores: own.reduce((sum, tally) => sum + tally.fullScores, 0),
    usersTried: own.length,
    usersSolved: own.filter((tally) => tally.fullScores > 0).length,
  };
}

function addToLine(line: Line, problemId: number, cell: Cell, submitPenaltySeconds: number): void {
  line.cells.set(problemId, cell);
  line.total += cell.points;
  line.tried++;
  if (!cell.isFull) return;
  line.accepted += cell.points;
  line.solved++;
  if (cell.points > 0) line.penaltySeconds += cell.secondsFromStart + (cell.tries - 1) * submitPenaltySeconds;
}

export async function standingsOf(data: BoardData): Promise<Standings> {
  const yieldIfDue = timeSlicer();
  const problemScores = new Map(data.problems.map((problem) => [problem.id, problem.score]));
  const tries = new Map<string, number>();
  for (const tally of data.tallies) {
    tries.set(`${tally.userId} ${tally.problemId}`, tally.tries);
    await yieldIfDue();
  }
  const lines = new Map(
    data.users.map((user): [number, Line] => [
      user.id,
      { user, total: 0, accepted: 0, solved: 0, tried: 0, penaltySeconds: 0, cells: new Map() },
    ]),
  );
  for (const { userId, problemId, score, coefficient, submittedAt } of data.finals) {
    const line = lines.get(userId);
    if (!line) continue;
    const cell: Cell = {
      points: pointsOf(score, coefficient, problemScores.get(problemId) ?? 0),
      isFull: score === FULL_SCORE,
      tries: tries.get(`${userId} ${problemId}`) ?? 1,
      secondsFromStart: Math.abs(submittedAt - data.startsAt) / 1000,
      secondsLate: (submittedAt - data.endsAt) / 1000,
    };
    addToLine(line, problemId, cell, data.submitPenaltySeconds);
    await yieldIfDue();
  }
  return {
    assignmentId: data.assignmentId,
    problems: data.problems.map((problem) => summarize(problem, data.tallies)),
    lines: [...lines.values()].filter((line) => line.tried > 0).sort(compareLines),
  };
}
