import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { inject, onTestFinished } from 'vitest';
import { Alerts } from '../../src/alerts/alerts.ts';
import { loadSettings, type Settings } from '../../src/config/settings.ts';
import { prepareStateFolder } from '../../src/config/state-folder.ts';
import { addAssignment } from '../../src/course/assignments.ts';
import { insertStamped } from '../../src/course/insert-stamped.ts';
import type { NewProblem } from '../../src/course/problems.ts';
import { addProblem } from '../../src/course/problems.ts';
import { storeSubmission } from '../../src/course/submit.ts';
import { connect } from '../../src/db/connect.ts';
import type { Database, Values } from '../../src/db/database.ts';
import { SiteSettingsReader } from '../../src/db/site-settings.ts';
import { identifier, joined, ownScript, sql, type Value } from '../../src/db/sql.ts';
import { enqueue } from '../../src/submissions/enqueue.ts';
import { folderWith, writeFile } from './files.ts';
import { asRoot, DB_PASSWORD } from './mariadb-server.ts';
import { until } from './wait.ts';

export type Engine = 'mariadb' | 'sqlite';
/** Mutation testing starts no server. */
export const ENGINES: Engine[] = process.env.ONLY_SQLITE ? ['sqlite'] : ['mariadb', 'sqlite'];
export const silentLog = pino({ level: 'silent' });

// Follows tester.sh's contract. The "source" holds the answer to print and, if the run is to wait, the name of a gate.
const STAND_IN_TESTER = `#!/bin/bash
IFS='|' read -r answer gate < "$2/$5.$6"
echo "start \${4##*-}" >> ../events
for ((i = 0; i < 4000; i++)); do [[ -z $gate || -e ../gate-$gate ]] && break; sleep 0.025; done
printf '\\n<span class="text-primary">Test 1</span>\\n<span class="text-muted"><small>0.01 s and 900 KiB</small></span>\\n<span class="text-success">ACCEPT</span>\\n' > "$3"
echo "answered $answer" > "$4"
echo "end \${4##*-}" >> ../events
echo "$answer"
`;

/** A test's own statement, with a `$name` for each of the values in `bind`. */
function statementOf(text: string, bind?: Values) {
  if (!bind) return ownScript(text);
  const pieces = text.split(/\B\$(\w+)/).map((piece, at) => (at % 2 ? sql`${bind[piece] as Value}` : ownScript(piece)));
  return joined(pieces, sql``);
}

/** A SQLite file with the tables and nothing else. Copying it is quicker than migrating. */
let emptySqlite: Promise<Buffer> | undefined;

async function makeEmptySqlite() {
  const path = join(folderWith(), 'empty.sqlite');
  const db = await connect({ address: { kind: 'file', path }, besideWecode: false });
  await db.all(sql`PRAGMA wal_checkpoint(TRUNCATE)`);
  await db.close();
  return readFileSync(path);
}

export interface Wish {
  user?: string;
  assignmentId?: number;
  problemId?: number;
  extension?: string;
  source?: string | Buffer;
  /** For the stand-in tester. */
  score?: number | string;
  gate?: string;
  queue?: 'judge' | 'rejudge' | false;
  /** Columns to set on the submission. */
  row?: Values;
}

/** A Wecode installation with assignment 1, problem 1 and the stand-in tester, and the web app's writes to it. */
export class Site {
  readonly root = folderWith({ 'tester/tester.sh': STAND_IN_TESTER, events: '' });
  readonly data = join(this.root, 'assignments');
  readonly state = join(this.root, 'state');
  readonly alerts = new Alerts(silentLog);
  readonly databaseName = `site${randomUUID().replaceAll('-', '')}`;
  flags: string[] = [];
  db!: Database;
  settings!: Settings;
  reader!: SiteSettingsReader;
  #students = 0;
  readonly #sources = new Map<number, string>();

  static async create(engine: Engine, port = inject('mariadbPort')) {
    const site = new Site();
    prepareStateFolder(site.state);
    if (engine === 'mariadb') {
      // Without a port, the driver would connect to the host's own server.
      if (!port) throw new Error('This run has started no MariaDB');
      await asRoot(port, `CREATE DATABASE ${site.databaseName}`);
      site.writeEnv({ DB_PORT: port });
      site.flags = ['--wecode', site.root];
    }
    site.settings = await loadSettings({ state: site.state, wecode: site.flags[1] }, {});
    const { alerts, settings } = site;
    if (settings.database.kind === 'file') {
      emptySqlite ??= makeEmptySqlite();
      writeFile(settings.database.path, await emptySqlite);
    }
    site.db = await connect({
      address: settings.database,
      besideWecode: false,
      alerts,
      signal: AbortSignal.timeout(60_000),
    });
    onTestFinished(() => site.db.close());
    site.reader = new SiteSettingsReader(settings, alerts);
    await site.set({ assignments_root: site.data, tester_path: join(site.root, 'tester') });
    const problem = { id: await site.addProblem(), name: 'Echo', score: 100 };
    await addAssignment(site.db, {
      name: 'Week 1',
      startsAt: Date.now() - 3600_000,
      endsAt: Date.now() + 3600_000,
      problems: [problem],
    });
    return site;
  }

  get assignmentsRoot() {
    return this.data;
  }

  get hasWebApp() {
    return this.flags.length > 0;
  }

  writeEnv(changes: Values) {
    const password = `"${DB_PASSWORD.replaceAll('"', '\\"')}"`;
    const values = {
      APP_URL: 'http://judge.example.test',
      DB_PORT: inject('mariadbPort'),
      DB_DATABASE: this.databaseName,
      DB_USERNAME: 'wecode',
      DB_PASSWORD: password,
      ...changes,
    };
    writeFile(
      join(this.root, '.env'),
      Object.entries(values)
        .map(([key, value]) => `${key}=${value}\n`)
        .join(''),
    );
  }

  async set(settings: Values) {
    for (const [key, value] of Object.entries(settings)) {
      await this.db.run(sql`REPLACE INTO settings (\`key\`, value) VALUES (${key}, ${String(value)})`);
    }
  }

  addProblem(changes: Partial<NewProblem> = {}) {
    const files = ['in/input1.txt', 'out/output1.txt'].map((name) => ({ name, content: '1\n' }));
    return addProblem(this.db, this.data, {
      name: 'Echo',
      files,
      timeLimitMs: 1000,
      memoryLimitKb: 50_000,
      ...changes,
    });
  }

  async user(username: string, row: Values = {}) {
    const known = await this.db.first<{ id: number }>(sql`SELECT id FROM users WHERE username = ${username}`);
    const id =
      known?.id ??
      (await insertStamped(this.db, 'users', {
        username,
        password: '!',
        email: `${username}@example.test`,
        role_id: 4,
        ...row,
      }));
    return { id, username };
  }

  async submit(wish: Wish = {}) {
    const { assignmentId = 1, problemId = 1, extension = 'c', queue = 'judge', score = 10_000, gate = '' } = wish;
    const user = await this.user(wish.user ?? `student${++this.#students}`);
    return this.db.transaction(async (tx) => {
      const id = await storeSubmission(tx, this.data, {
        user,
        assignmentId,
        problemId,
        extension,
        source: wish.source ?? `${score}|${gate}\n`,
      });
      const stored = await tx.first<{ name: string }>(sql`SELECT file_name AS name FROM submissions WHERE id = ${id}`);
      this.#sources.set(
        id,
        join(
          this.data,
          `assignment_${assignmentId}/problem_${problemId}`,
          user.username,
          `${stored?.name}.${extension}`,
        ),
      );
      for (const [column, value] of Object.entries(wish.row ?? {}))
        await tx.run(sql`UPDATE submissions SET ${identifier(column)} = ${value} WHERE id = ${id}`);
      if (queue) await enqueue(tx, [id], queue);
      return id;
    });
  }

  async submitMany(count: number, wish: Wish = {}) {
    const ids: number[] = [];
    while (ids.length < count) ids.push(await this.submit(wish));
    return ids;
  }

  /** As the web app does it: queued even if it already is. */
  rejudge(id: number) {
    return this.db.transaction(async (tx) => {
      await insertStamped(tx, 'queue_items', { submission_id: id, type: 'rejudge' });
      await tx.run(sql`UPDATE submissions SET status = 'PENDING' WHERE id = ${id}`);
    });
  }

  /** The web page's Empty, after which ids start again at 1. */
  async truncateQueue() {
    if (this.settings.database.kind === 'server') return void (await this.db.run(sql`TRUNCATE queue_items`));
    await this.db.run(sql`DELETE FROM queue_items`);
    await this.db.run(sql`DELETE FROM sqlite_sequence WHERE name = 'queue_items'`);
  }

  /** Makes it a site on which no daemon has ever run. */
  async forgetUs() {
    const list =
      this.settings.database.kind === 'server'
        ? 'SHOW TABLES'
        : "SELECT name FROM sqlite_master WHERE type = 'table' AND name";
    for (const table of await this.column(`${list} LIKE 'wq%'`)) await this.run(`DROP TABLE ${table}`);
  }

  sourcePath = (id: number) => this.#sources.get(id) as string;
  userFolder = (id: number) => join(this.sourcePath(id), '..');
  rewrite = (id: number, score: number | string, gate = '') => writeFile(this.sourcePath(id), `${score}|${gate}\n`);
  openGate = (gate: string) => writeFile(join(this.root, `gate-${gate}`), '');

  fileOf(id: number, name: string) {
    const path = join(this.userFolder(id), name);
    return existsSync(path) ? readFileSync(path, 'utf8') : undefined;
  }

  events = () => readFileSync(join(this.root, 'events'), 'utf8').split('\n').filter(Boolean);
  started = () =>
    this.events()
      .filter((line) => line.startsWith('start'))
      .map((line) => Number(line.slice(6)));
  untilStarted = (count: number) => until(`${count} runs start`, () => this.started().length >= count);

  peakOverlap() {
    let running = 0;
    return Math.max(...this.events().map((line) => (running += line.startsWith('start') ? 1 : -1)));
  }

  run(statement: string, bind?: Values) {
    return this.db.run(statementOf(statement, bind));
  }

  all<Row extends object>(statement: string, bind?: Values) {
    return this.db.all<Row>(statementOf(statement, bind));
  }

  first<Row extends object>(statement: string, bind?: Values) {
    return this.db.first<Row>(statementOf(statement, bind));
  }

  async count(from: string) {
    return (await this.first<{ n: number }>(`SELECT COUNT(*) AS n FROM ${from}`))?.n;
  }

  async column(select: string) {
    return (await this.all<object>(select)).map((row) => Object.values(row)[0]);
  }

  submission(id: number) {
    return this.db.first<{ status: string; score: number; isFinal: number; judgement: string }>(
      sql`SELECT status, pre_score AS score, is_final AS isFinal, judgement FROM submissions WHERE id = ${id}`,
    );
  }

  drained = () => until('the queue is empty', async () => (await this.count('queue_items')) === 0);
}
