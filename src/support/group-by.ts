/** In the order in which the keys first appear. Rows whose key is null are left out. */
export function groupBy<Row, Key>(rows: Row[], keyOf: (row: Row) => Key | null): [Key, Row[]][] {
  const groups = new Map<Key, Row[]>();
  for (const row of rows) {
    const key = keyOf(row);
    if (key === null) continue;
    const group = groups.get(key);
    if (group) group.push(row);
    else groups.set(key, [row]);
  }
  return [...groups];
}
