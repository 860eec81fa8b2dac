import { join } from 'node:path';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { writeSiteFile } from '../../grades/result-files.ts';
import { type ContentStore, digestOf } from '../../judge/records/content-store.ts';
import { Conflict } from '../../support/errors.ts';
import { chmod, existsSync, readFileSync, rm } from '../../support/files/guarded.ts';
import { type Edition, readHistory } from './history.ts';
import { covers, fileIn, readVersion, type Version, type VersionFile } from './version.ts';

// Files cannot be part of a transaction. So a restore commits its edition first, under a lease, and then writes the files.
// Nothing is judged on the problem meanwhile. If the lease runs out, any daemon writes them again from the start.

export const RESTORE_LEASE_MS = 10_000;
const RENEW_EVERY_MS = 2000;

/** The files that `to` has, and that `from` lacks or has otherwise. */
export function filesGained(from: Version, to: Version): VersionFile[] {
  const keyOf = ({ name, id, isExecutable }: VersionFile): string => `${name} ${id} ${isExecutable}`;
  const held = new Set(from.files.map(keyOf));
  return to.files.filter((file) => !held.has(keyOf(file)));
}

/** Throws unless the store has all that going from one version to the other writes, and all that it replaces. */
export function requireKept(store: ContentStore, folder: string, from: Version, to: Version): void {
  const isLost = ({ id }: VersionFile): boolean => !store.touch(id) || store.get(id) === undefined;
  const wanted = filesGained(from, to).find(isLost);
  if (wanted) throw new Conflict(`That version's ${wanted.name} is no longer kept, so the version cannot be put back`);
  const replaced = filesGained(to, from).find(isLost);
  if (replaced)
    throw new Conflict(
      `Today's ${replaced.name} could not be kept, and would be lost; make room or raise versionsMegabytes`,
    );
  const known = new Set(from.files.map(({ name }) => name));
  for (const { name, id } of filesGained(from, to)) {
    const path = join(folder, name);
    if (!known.has(name) && existsSync(path) && digestOf(readFileSync(path)) !== id)
      throw new Conflict(`Today's ${name} is in no version, and would be lost; move it out of the problem's folder`);
  }
}

/** Wecode's script builds tester.executable from tester.cpp once, and would go on using it. */
async function removeBuiltChecker(folder: string, from: Version, to: Version): Promise<void> {
  const source = fileIn(from, ['tester.cpp']);
  if (!source || source.id === fileIn(to, ['tester.cpp'])?.id) return;
  await rm(join(folder, 'tester.executable'), { force: true });
}

/** False if another daemon is still at it. */
export async function takeOverRestore(db: Queryable, { id }: Edition): Promise<boolean> {
  const { nowMs } = db.dialect;
  const taken = await db.run(
    sql`UPDATE wq_versions SET writing_until = ${nowMs} + ${RESTORE_LEASE_MS} WHERE id = ${id} AND writing_until < ${nowMs}`,
  );
  return taken > 0;
}

/** Writes the files of a problem's newest edition, whose lease the caller holds. Statements are left alone. */
export async function finishRestore(
  db: Queryable,
  store: ContentStore,
  folder: string,
  problemId: number,
): Promise<void> {
  const [edition, previous] = await readHistory(db, problemId);
  // After a stall, another daemon may have finished it, and the problem may have been edited since.
  if (edition?.writingUntil === null) return;
  const to = edition && (await readVersion(db, edition.version));
  const from = previous && (await readVersion(db, previous.version));
  if (!to || !from) throw new Error(`the history of problem ${problemId} has lost the version that is being put back`);
  const names = new Set(to.files.map(({ name }) => name));
  const added = from.files.filter((file) => !names.has(file.name) && covers(to, file));
  for (const { name } of added) await rm(join(folder, name), { force: true });
  await removeBuiltChecker(folder, from, to);
  let renewedAt = performance.now();
  for (const { name, id, isExecutable } of filesGained(from, to)) {
    // It was there when the restore began. If it has been lost since, the history shows that as a further edit.
    const content = store.get(id);
    if (content) await writeSiteFile(join(folder, name), content);
    if (content && isExecutable) await chmod(join(folder, name), 0o775);
    if (performance.now() - renewedAt < RENEW_EVERY_MS) continue;
    await db.run(
      sql`UPDATE wq_versions SET writing_until = ${db.dialect.nowMs} + ${RESTORE_LEASE_MS} WHERE id = ${edition.id}`,
    );
    renewedAt = performance.now();
  }
  await db.run(sql`UPDATE wq_versions SET writing_until = NULL WHERE id = ${edition.id}`);
}
