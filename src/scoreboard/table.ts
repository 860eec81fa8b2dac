import { formatDuration, formatPoints } from './format.ts';
import type { Standings } from './standings.ts';

/** The standings as rows of plain text, the header first. */
export function standingsRows({ problems, lines }: Standings): string[][] {
  const header = [
    '#',
    'Username',
    'Name',
    'Class',
    'Total',
    'Accepted',
    'Solved',
    'Penalty',
    ...problems.map(({ name }) => name),
  ];
  const rows = lines.map(({ user, total, accepted, solved, penaltySeconds, cells }, index) => [
    ...[index + 1, user.username, user.displayName, user.className ?? '', total, accepted, solved].map(String),
    formatDuration(penaltySeconds),
    ...problems.map(({ id }) => cells.get(id)).map((cell) => (cell ? formatPoints(cell.points) : '-')),
  ]);
  return [header, ...rows];
}
