import { createHash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { UserError } from '../support/errors.ts';
import type { Database, Queryable } from './database.ts';
import { MARIADB } from './dialect.ts';
import { databaseMessage, ERRNO, errnoOf } from './errors.ts';
import { ownScript, sql } from './sql.ts';

const MIGRATIONS = new URL('./migrations/', import.meta.url);
const JOB_MIGRATIONS = new URL('./job-migrations/', import.meta.url);
const JOB_ADDITIONS = new URL('./job-additions/', import.meta.url);
const JOB_ORDER = new URL('./job-order/', import.meta.url);
const WECODE_TABLES = new URL('./wecode-tables.sql', import.meta.url);

/** MariaDB cannot roll a CREATE back, so every statement in a file must be safe to run a second time. */
async function runStatements(db: Queryable, script: string, names: Record<string, string> = {}): Promise<void> {
  const statements = script
    .replace(/^ *--.*$/gm, '')
    .replace(/\{\{(\w+)\}\}/g, (whole, name: string) => names[name] ?? db.dialect.words[name] ?? whole)
    .split(/;\s*$/m);
  for (const statement of statements.map((text) => text.trim()).filter(Boolean)) {
    await db.run(ownScript(statement)).catch((error: unknown) => {
      // MySQL has no IF EXISTS or IF NOT EXISTS for an index or a column.
      const isDone =
        [ERRNO.duplicateIndex, ERRNO.duplicateColumn, ERRNO.nothingToDrop].some((errno) => errno === errnoOf(error)) ||
        /^index \w+ already exists|^duplicate column name/.test(databaseMessage(error));
      if (!isDone) throw error;
    });
  }
}

/** Lets one daemon of a server at a time change the schema. A cluster's nodes may each run a file, which does no harm. */
async function withSchemaLock(db: Database, work: (tx: Queryable) => Promise<void>): Promise<void> {
  await db.optimisticTransaction(async (tx) => {
    if (tx.dialect !== MARIADB) return work(tx);
    // DDL ends the transaction and its row locks; a named lock lasts as long as the connection.
    const database = await tx.first<{ name: string }>(sql`SELECT DATABASE() AS name`);
    // As every release names it. MySQL 9.7 has no MD5() of its own.
    const digest = createHash('md5')
      .update(database?.name ?? '')
      .digest('hex');
    const name = `wq_migrate_${digest}`;
    const lock = await tx.first<{ taken: number }>(sql`SELECT GET_LOCK(${name}, 20) AS taken`);
    if (lock?.taken !== 1) throw new Error('another daemon is still changing the schema');
    try {
      await work(tx);
    } finally {
      await tx.all(sql`SELECT RELEASE_LOCK(${name})`);
    }
  });
}

export async function hasTable(db: Queryable, name: string): Promise<boolean> {
  const statement =
    db.dialect === MARIADB
      ? sql`SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = ${name}`
      : sql`SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ${name}`;
  return (await db.first(statement)) !== undefined;
}

export function createWecodeTables(db: Database): Promise<void> {
  return withSchemaLock(db, async (tx) => {
    if (!(await hasTable(tx, 'queue_items'))) await runStatements(tx, readFileSync(WECODE_TABLES, 'utf8'));
  });
}

/** Gives the data a random name unless it has one, and returns it. No migration does this, since jobs may have a database of their own. */
export async function markDatabase(db: Queryable): Promise<string | undefined> {
  if (!(await hasTable(db, 'wq_identity')))
    await runStatements(
      db,
      'CREATE TABLE IF NOT EXISTS wq_identity (id int NOT NULL PRIMARY KEY, mark char(36) NOT NULL) {{TABLE_OPTIONS}}',
    );
  await db.run(sql`INSERT IGNORE INTO wq_identity (id, mark) VALUES (1, ${randomUUID()})`);
  return (await db.first<{ mark: string }>(sql`SELECT mark FROM wq_identity`))?.mark;
}

async function appliedIn(db: Queryable, scope: string): Promise<string[]> {
  if (!(await hasTable(db, 'wq_migrations'))) return [];
  const rows = await db.all<{ name: string }>(sql`SELECT name FROM wq_migrations WHERE scope = ${scope} ORDER BY name`);
  return rows.map(({ name }) => name);
}

/** The files of a folder that have not run yet in this `scope`. Throws if a later release has been here. */
async function pendingIn(db: Queryable, folder: URL, scope: string): Promise<string[]> {
  const known = readdirSync(folder).sort();
  const applied = await appliedIn(db, scope);
  const unknown = applied.findLast((name) => !known.includes(name));
  if (unknown)
    throw new UserError(
      `The database is at ${unknown}, but this release knows only up to ${known.at(-1)}; upgrade wecode-queue`,
    );
  return known.filter((name) => !applied.includes(name));
}

export const isKnownMigration = (name: string): boolean =>
  [MIGRATIONS, JOB_MIGRATIONS, JOB_ADDITIONS, JOB_ORDER].some((folder) => readdirSync(folder).includes(name));

export async function requireKnownSchema(db: Queryable): Promise<void> {
  await pendingIn(db, MIGRATIONS, 'site');
}

async function applyFolder(db: Database, folder: URL, scope: string, names?: Record<string, string>): Promise<void> {
  if ((await pendingIn(db, folder, scope)).length === 0) return;
  await withSchemaLock(db, async (tx) => {
    await runStatements(
      tx,
      'CREATE TABLE IF NOT EXISTS wq_migrations (scope varchar(128) NOT NULL, name varchar(60) NOT NULL, PRIMARY KEY (scope, name)) {{TABLE_OPTIONS}}',
    );
    // Another daemon may have run some while this one waited for the lock.
    for (const name of await pendingIn(tx, folder, scope)) {
      await runStatements(tx, readFileSync(new URL(name, folder), 'utf8'), names);
      await tx.run(sql`${tx.dialect.insertIfNew} INTO wq_migrations (scope, name) VALUES (${scope}, ${name})`);
    }
  });
}

/** Brings our `wq_` tables up to this release. */
export function migrate(db: Database): Promise<void> {
  return applyFolder(db, MIGRATIONS, 'site');
}

/** The same for the tables of a job connection, whose names the user chooses. */
export async function migrateJobTables(db: Database, jobs: string, schedules: string): Promise<void> {
  const names = {
    JOBS: `\`${jobs}\``,
    SCHEDULES: `\`${schedules}\``,
    PARKED_INDEX: `\`${jobs}_wq\``,
    ORDER_INDEX: `\`${jobs}_wo\``,
    DROP_FIRST_INDEX: db.dialect === MARIADB ? `ALTER TABLE \`${jobs}\` DROP INDEX state` : '',
  };
  await applyFolder(db, JOB_MIGRATIONS, `${jobs} ${schedules}`, names);
  await applyFolder(db, JOB_ADDITIONS, `${jobs} +`, names);
  await applyFolder(db, JOB_ORDER, `${jobs} ++`, names);
}

/** The only change that we make to Wecode's tables. Without it all works, but slows down on a long queue. */
export function indexQueueItems(db: Database): Promise<void> {
  return withSchemaLock(db, (tx) =>
    runStatements(
      tx,
      `CREATE INDEX wq_queue_items_waiting ON queue_items (processid, type, id);
       CREATE INDEX wq_queue_items_submission ON queue_items (submission_id);`,
    ),
  );
}
