import { formatDuration, formatPoints } from './format.ts';
import type { Line, Standings } from './standings.ts';

// The standings as plain text.

const OWN_COLUMNS = ['#', 'Username', 'Name', 'Class', 'Total', 'Accepted', 'Solved', 'Penalty'];
export const PENALTY_COLUMN = OWN_COLUMNS.indexOf('Penalty');

export function headerOf({ problems }: Standings): string[] {
  return [...OWN_COLUMNS, ...problems.map(({ name }) => name)];
}

export function cellsOf({ problems }: Standings, line: Line, rank: number): string[] {
  const { user, total, accepted, solved, penaltySeconds, cells } = line;
  return [
    ...[rank, user.username, user.displayName, user.className ?? '', total, accepted, solved].map(String),
    formatDuration(penaltySeconds),
    ...problems.map(({ id }) => cells.get(id)).map((cell) => (cell ? formatPoints(cell.points) : '-')),
  ];
}

/** The header first. */
export function standingsRows(standings: Standings): string[][] {
  return [headerOf(standings), ...standings.lines.map((line, index) => cellsOf(standings, line, index + 1))];
}
