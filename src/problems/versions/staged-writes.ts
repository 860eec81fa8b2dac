import { join } from 'node:path';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { writeSiteFile } from '../../grades/site-files.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { digestOf } from '../../judge/records/content-store.ts';
import { codeOf } from '../../support/errors.ts';
import { chmod, readFile, rm } from '../../support/files/guarded.ts';
import { type Edition, readHistory } from './history.ts';

// Files cannot be part of a transaction. So a rewrite first stages all that it will write, beside the problems. It then
// commits its edition under a lease, and writes the files. Nothing is judged on the problem meanwhile. If the lease runs
// out, any daemon writes them again from the start.

export const WRITE_LEASE_MS = 10_000;
const RENEW_EVERY_MS = 2000;
const LIST = 'writes.json';

/** Names are paths within the problem's folder. */
export interface Writes {
  remove: string[];
  write: { name: string; isExecutable?: true; read: () => Promise<Buffer> }[];
}

interface Staged {
  remove: string[];
  write: { name: string; isExecutable?: true; id: string }[];
}

const stagingOf = (root: string, problemId: number): string => join(root, 'wq_staged_writes', String(problemId));
/** Two daemons may stage at once, and only one of them commits. */
const folderOf = (root: string, after: Edition, version: string): string =>
  join(stagingOf(root, after.problemId), `${after.id}-${version}`);

/** `after` is the problem's newest edition, and `version` what the writes make of it. */
export async function stageWrites(root: string, after: Edition, version: string, writes: Writes): Promise<void> {
  const folder = folderOf(root, after, version);
  const staged: Staged = { remove: writes.remove, write: [] };
  for (const { name, isExecutable, read } of writes.write) {
    const content = await read();
    const id = digestOf(content);
    await writeSiteFile(join(folder, id), content);
    staged.write.push({ name, isExecutable, id });
  }
  await writeSiteFile(join(folder, LIST), JSON.stringify(staged));
}

/** False if another daemon is still at it. */
export async function takeOverWrites(db: Queryable, { id }: Edition): Promise<boolean> {
  const { nowMs } = db.dialect;
  const taken = await db.run(
    sql`UPDATE wq_versions SET writing_until = ${nowMs} + ${WRITE_LEASE_MS} WHERE id = ${id} AND writing_until < ${nowMs}`,
  );
  return taken > 0;
}

const readIfThere = (path: string): Promise<Buffer | undefined> =>
  readFile(path).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  });

/** Writes the files of a problem's newest edition, whose lease the caller holds. */
export async function finishWrites(db: Queryable, root: string, problemId: number): Promise<void> {
  const [edition, previous] = await readHistory(db, problemId);
  // After a stall, another daemon may have finished it, and the problem may have been edited since.
  if (!edition || !previous || edition.writingUntil === null) return;
  const staging = folderOf(root, previous, edition.version);
  const folder = problemFolderOf(root, problemId);
  // The list goes once all is written. If anything was lost sooner, the history shows that as a further edit.
  const list = await readIfThere(join(staging, LIST));
  const { remove, write }: Staged = list ? JSON.parse(list.toString()) : { remove: [], write: [] };
  for (const name of remove) await rm(join(folder, name), { force: true });
  let renewedAt = performance.now();
  for (const { name, id, isExecutable } of write) {
    const content = await readIfThere(join(staging, id));
    if (content) await writeSiteFile(join(folder, name), content);
    if (content && isExecutable) await chmod(join(folder, name), 0o775);
    if (performance.now() - renewedAt < RENEW_EVERY_MS) continue;
    await db.run(
      sql`UPDATE wq_versions SET writing_until = ${db.dialect.nowMs} + ${WRITE_LEASE_MS}
      WHERE id = ${edition.id} AND writing_until IS NOT NULL`,
    );
    renewedAt = performance.now();
  }
  // Without the list, another daemon has got this far, and the next rewrite may be staging already.
  if (await readIfThere(join(staging, LIST))) {
    await rm(join(staging, LIST), { force: true });
    await rm(stagingOf(root, problemId), { recursive: true, force: true });
  }
  await db.run(sql`UPDATE wq_versions SET writing_until = NULL WHERE id = ${edition.id}`);
}
