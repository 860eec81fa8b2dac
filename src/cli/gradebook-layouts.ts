import type { Gradebook } from '../control/api/grades.ts';

// A gradebook as rows of text, the header first.

type Layout = (gradebook: Gradebook) => string[][];

/** Canvas takes a column with one of these in its title for a total of its own, and drops it without a word. */
const CANVAS_TOTALS = /(Current|Final|Override) (Score|Points|Grade|Status)/g;
/** Canvas takes any row with this in its first cell for the assignments' points. */
const POINTS_POSSIBLE = 'Points Possible';

/** Canvas would fill two columns of one title from the first. So a title that is taken gets the assignment's id. */
function titlesOf(fixed: string[], assignments: { id: number; name: string }[], last: string[] = []): string[] {
  const titles = [...fixed];
  for (const { id, name } of assignments) {
    let title = name;
    while (titles.includes(title) || last.includes(title)) title += ` #${id}`;
    titles.push(title);
  }
  return [...titles, ...last];
}

const plain: Layout = ({ assignments, items }) => [
  titlesOf(['Username', 'Name', 'Class'], assignments, ['Total']),
  ...items.map((row) => [
    row.username,
    row.name,
    row.class,
    ...[...row.points, row.total].map((each) => `${each ?? ''}`),
  ]),
];

/** `ID` is Canvas's own number for a student, and stays empty. Canvas then looks for the username under both SIS ids. */
const canvas: Layout = ({ assignments, items }) => [
  titlesOf(
    ['Student', 'ID', 'SIS User ID', 'SIS Login ID', 'Section'],
    assignments.map(({ id, name }) => ({ id, name: name.replace(CANVAS_TOTALS, '$1-$2') })),
  ),
  [POINTS_POSSIBLE, '', '', '', '', ...assignments.map(({ score }) => `${score}`)],
  ...items.map(({ username, name, class: section, points }) => [
    (name || username).replaceAll(POINTS_POSSIBLE, 'Points-Possible'),
    '',
    username,
    username,
    section,
    ...points.map((each) => `${each ?? ''}`),
  ]),
];

/** Moodle stops at a row that is no user's, so there is none for the points. Its sign for no grade is a dash. */
const moodle: Layout = ({ assignments, items }) => [
  titlesOf(['ID number', 'Full name', 'Email address'], assignments),
  ...items.map(({ username, name, email, points }) => [
    username,
    name,
    email,
    ...points.map((each) => `${each ?? '-'}`),
  ]),
];

export const LAYOUTS = { table: plain, csv: plain, canvas, moodle };
