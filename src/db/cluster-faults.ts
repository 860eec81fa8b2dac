import type { Queryable } from './database.ts';
import { MARIADB } from './dialect.ts';
import { byName } from './server-variables.ts';
import { list, sql } from './sql.ts';
import { WECODE_COLUMNS } from './wecode-columns.ts';

const WRITTEN_TABLES = ['queue_items', 'submissions', 'scoreboards', 'settings'];

async function tableFault(db: Queryable): Promise<string | undefined> {
  const tables = await db.all<{ name: string; engine: string; hasKey: number }>(
    sql`SELECT t.table_name AS name, t.engine AS engine, t.table_name IN (SELECT table_name FROM information_schema.statistics
        WHERE table_schema = DATABASE() AND index_name = 'PRIMARY') AS hasKey
      FROM information_schema.tables t WHERE t.table_schema = DATABASE() AND t.table_type = 'BASE TABLE'
        AND (t.table_name IN (${list([...WRITTEN_TABLES, ...Object.keys(WECODE_COLUMNS)])}) OR t.table_name LIKE 'wq!_%' ESCAPE '!')`,
  );
  for (const { name, engine, hasKey } of tables) {
    if (engine !== 'InnoDB')
      return `The table ${name} is ${engine}, which a Galera cluster does not keep the same on its nodes; run ALTER TABLE ${name} ENGINE=InnoDB`;
    if (!hasKey && (WRITTEN_TABLES.includes(name) || name.startsWith('wq_')))
      return `The table ${name} has no primary key, which a Galera cluster needs to find conflicting writes; add one`;
  }
  return undefined;
}

/** Why grades would not be safe on this cluster. Undefined if they are, or if the database is no cluster. */
export async function clusterFault(db: Queryable): Promise<string | undefined> {
  if (db.dialect !== MARIADB) return undefined;
  const variables = byName(
    await db.all(
      sql`SHOW GLOBAL VARIABLES WHERE Variable_name IN
        ('wsrep_on', 'wsrep_trx_fragment_size', 'group_replication_group_name', 'group_replication_single_primary_mode')`,
    ),
  );
  if (variables.group_replication_group_name && variables.group_replication_single_primary_mode === 'OFF')
    return 'The database is MySQL Group Replication with several primaries, whose locks do not span its servers; switch it to single-primary mode';
  if (variables.wsrep_on !== 'ON') return undefined;
  if (variables.wsrep_trx_fragment_size === undefined)
    return 'The database is a Galera 3 cluster, which has no lock that spans its nodes; upgrade it to Galera 4 (MariaDB 10.4 or later)';
  return tableFault(db);
}
