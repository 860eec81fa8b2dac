import type { GradeRow, Grades } from '../../course/grades.ts';
import type { PublicFile } from '../../course/statement.ts';
import type { Keyed, Page } from './common.ts';

// Assignments, grades and users.

export interface AssignmentView extends Keyed {
  id: number;
  name: string;
  startsAt: number | null;
  endsAt: number | null;
  isOpen: boolean;
}

export interface AssignmentDetail extends Pick<Grades, 'problems'> {
  id: number;
  name: string;
  startsAt: number;
  endsAt: number;
  timeZone: string;
  isOpen: boolean;
  /** Its late rule, in words. */
  late: string;
  /** Empty if the assignment is for everybody. */
  classes: string[];
  extensions: { username: string; endsAt: number }[];
}

export interface GradesView extends Page<Keyed & GradeRow>, Pick<Grades, 'problems'> {
  assignment: number;
  name: string;
}

/** An assignment as one student has it. */
export interface MyAssignment extends Keyed, Pick<AssignmentDetail, 'id' | 'name' | 'endsAt' | 'late'> {
  takesWork: boolean;
  problems: (Grades['problems'][number] & { points: number | null })[];
}

export interface MyProblem extends Record<'statements' | 'samples', PublicFile[]> {
  id: number;
  name: string;
  score: number;
  limits: { language: string; timeLimitMs: number; memoryLimitKb: number }[];
}

/** `full` says, for each problem, whether the user has solved it. */
export interface ScoreboardView extends Page<Keyed & { cells: string[]; full: boolean[] }> {
  assignment: number;
  name: string;
  header: string[];
}

export interface UserView extends Keyed {
  id: number;
  username: string;
  display_name: string | null;
  email: string;
  roles: string[];
  isDisabled: boolean;
}
