import type { About } from '../../src/control/api/common.ts';
import type { Column } from '../model/screen.ts';

/** The columns that say which submission a row is about. */
export const ABOUT_COLUMNS: Column<About>[] = [
  { title: 'Subm', sort: 'submission', cell: (row) => row.submission, alignRight: true },
  { title: 'Student', sort: 'student', cell: (row) => row.student, least: 10 },
  { title: 'User', cell: (row) => [row.username ?? '', 'dim'], least: 8, isExtra: true },
  { title: 'Assignment', sort: 'assignment', cell: (row) => row.assignment, least: 6 },
  { title: 'Problem', sort: 'problem', cell: (row) => row.problem, least: 7 },
  { title: 'Lang', sort: 'language', cell: (row) => row.language },
];
