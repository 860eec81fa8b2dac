/** The rows of SHOW VARIABLES or SHOW STATUS, by name. */
export function byName(rows: { Variable_name: string; Value: string }[]): Record<string, string | undefined> {
  return Object.fromEntries(rows.map((row) => [row.Variable_name, row.Value]));
}
