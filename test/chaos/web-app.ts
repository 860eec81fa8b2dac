import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { addAssignment } from '../../src/course/assignments.ts';
import { sql } from '../../src/db/sql.ts';
import { stageRejudge } from '../../src/grades/rejudges/stage.ts';
import { WAS_JUDGED } from '../../src/grades/status.ts';
import { matchingSubmissions } from '../../src/submissions/rejudge.ts';
import { addStudents, addSubmissions } from '../helpers/crowd.ts';
import { writeFile } from '../helpers/files.ts';
import type { Cluster } from './cluster.ts';
import type { Random } from './random.ts';

const TESTS = 4;
/** A longer run goes through one assignment after another, as a term does. */
const SUBMISSIONS_AN_ASSIGNMENT = 2000;
const assignmentOf = (submission: number) => Math.ceil(submission / SUBMISSIONS_AN_ASSIGNMENT);

export interface Crowd {
  submissions: number;
  students?: number;
  /** How long an ordinary program takes for a test. */
  testMs?: number;
  /** One submission in so many runs long enough to step aside. */
  longEvery?: number;
}

/** A class and its instructor, who do what Wecode's pages do. It knows what each submission's score must be. */
export class WebApp {
  readonly scores = new Map<number, number>();
  /** Emptied from the queue, and not queued since. */
  readonly emptied = new Set<number>();
  readonly assignmentIds: number[];
  readonly #students: number;
  #handedIn = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly random: Random,
    private readonly crowd: Crowd,
  ) {
    this.#students = crowd.students ?? Math.ceil(crowd.submissions / 7);
    this.assignmentIds = Array.from({ length: assignmentOf(crowd.submissions) }, (_, index) => index + 1);
  }

  folderOf = (id: number) => this.#userFolder(assignmentOf(id), 1 + ((id - 1) % this.#students));

  #userFolder = (assignment: number, user: number) =>
    join(this.cluster.data, `assignment_${assignment}/problem_1/u${user}`);

  async open() {
    const { site, data } = this.cluster;
    for (let test = 1; test <= TESTS; test++) {
      writeFile(join(data, `problems/1/in/input${test}.txt`), `${test}\n`);
      writeFile(join(data, `problems/1/out/output${test}.txt`), '1\n');
    }
    for (const week of this.assignmentIds.slice(1))
      await addAssignment(site.db, {
        name: `Week ${week}`,
        startsAt: Date.now() - 3600_000,
        endsAt: Date.now() + 3600_000,
        problems: [{ id: 1, name: 'Echo', score: 100 }],
      });
    await addStudents(site, this.#students);
    await addSubmissions(site, this.crowd.submissions, {
      id: 'seq + 1',
      assignment_id: `1 + seq DIV ${SUBMISSIONS_AN_ASSIGNMENT}`,
      user_id: `1 + seq % ${this.#students}`,
      file_name: "CONCAT('answer', seq + 1)",
      language_id: "(SELECT id FROM languages WHERE extension = IF(seq % 4, 'c', 'cpp'))",
    });
    for (let id = 1; id <= this.crowd.submissions; id++) this.#write(id, this.random.below(TESTS + 1));
  }

  async handIn(count: number) {
    const ids = Array.from(
      { length: Math.min(count, this.crowd.submissions - this.#handedIn) },
      () => ++this.#handedIn,
    );
    await this.#queue(ids, 'judge');
  }

  readonly actions = {
    'unlock a running item, whose answer has changed': async () => {
      const { site } = this.cluster;
      const running = await site.all<{ item: number; id: number }>(
        'SELECT id AS item, submission_id AS id FROM queue_items WHERE processid IS NOT NULL',
      );
      const { item, id = 0 } = this.random.pick(running) ?? {};
      if (!this.scores.has(id)) return;
      this.#change(id);
      if (!(await site.run(`UPDATE queue_items SET processid = NULL WHERE id = ${item}`))) await this.#rejudge([id]);
    },
    rejudge: async () => {
      const ids = Array.from({ length: 6 }, () => 1 + this.random.below(this.#handedIn)).filter((id) =>
        this.scores.has(id),
      );
      for (const id of ids) this.#change(id);
      await this.#rejudge(ids);
    },
    'rejudge what has not changed, and lose some records': async () => {
      const folder = join(this.cluster.data, 'wq_records');
      const lost = existsSync(folder) && this.random.pick(readdirSync(folder));
      if (lost) rmSync(join(folder, lost), { recursive: true, force: true, maxRetries: 5 });
      await this.#rejudge(
        Array.from({ length: 8 }, () => 1 + this.random.below(this.#handedIn)).filter((id) => this.scores.has(id)),
      );
    },
    'stage a rejudge, and kill a daemon as it applies an earlier one': async () => {
      const { site, ask, killDuring } = this.cluster;
      const [first, ...others] = await site.column(
        "SELECT id FROM wq_rejudges WHERE state = 'staged' ORDER BY id DESC LIMIT 3",
      );
      for (const id of others) await ask(`POST /rejudges/${id}/apply`).catch(() => {});
      if (first) await killDuring(`POST /rejudges/${first}/apply`, () => delay(this.random.below(40)));
      const ids = await matchingSubmissions(site.db, {}, sql`${WAS_JUDGED} AND s.id % 16 = ${this.random.below(16)}`);
      await stageRejudge(site.db, ids.slice(-6), { subject: 'some', actor: 'chaos' });
    },
    'empty the queue, and queue most of it again': async () => {
      const { site } = this.cluster;
      const ids = (await site.column('SELECT submission_id FROM queue_items')) as number[];
      await site.truncateQueue();
      for (const id of ids) this.emptied.add(id);
      // In the other order, so that each reused id is another submission's.
      await this.#rejudge(ids.slice(0, -2).reverse());
    },
    "delete a student's submissions": async () => {
      const user = 1 + this.random.below(this.#students);
      // Only where results are still to come: a deletion alone renders no scoreboard, in Wecode or here.
      const assignment = assignmentOf(this.#handedIn + 1);
      await this.cluster.site.run(`DELETE FROM submissions WHERE user_id = ${user} AND assignment_id = ${assignment}`);
      for (let id = user; id <= this.crowd.submissions; id += this.#students)
        if (assignmentOf(id) === assignment) this.scores.delete(id);
      rmSync(this.#userFolder(assignment, user), { recursive: true, force: true, maxRetries: 5 });
    },
  };

  #write(id: number, passed: number) {
    const score = (10_000 * passed) / TESTS;
    const isC = (id - 1) % 4 > 0;
    const { testMs = 25, longEvery = 26 } = this.crowd;
    const program = `#include <stdio.h>\n#include <unistd.h>\nint main() { int n; scanf("%d", &n); usleep(${id % longEvery ? 1000 * testMs : 800_000}); printf("%d", n <= ${passed}); }`;
    const path = join(this.folderOf(id), `answer${id}.${isC ? 'c' : 'cpp'}`);
    writeFile(`${path}.new`, isC ? program : `${score}|\n`);
    renameSync(`${path}.new`, path);
    this.scores.set(id, score);
  }

  /** Stands for mended tests: from now on, another score is the right one. */
  #change(id: number) {
    this.#write(id, (((this.scores.get(id) ?? 0) * TESTS) / 10_000 + 1) % (TESTS + 1));
  }

  async #queue(ids: number[], type: string) {
    const rows = ids.map((id) => `(${id}, '${type}', UTC_TIMESTAMP(), UTC_TIMESTAMP())`);
    if (rows.length > 0)
      await this.cluster.site.run(
        `INSERT INTO queue_items (submission_id, type, created_at, updated_at) VALUES ${rows}`,
      );
    for (const id of ids) this.emptied.delete(id);
  }

  async #rejudge(ids: number[]) {
    await this.#queue(ids, 'rejudge');
    await delay(this.random.below(400));
    for (const id of ids)
      await this.cluster.site.db.transaction((tx) =>
        tx.run(sql`UPDATE submissions SET status = 'PENDING', updated_at = UTC_TIMESTAMP() WHERE id = ${id}`),
      );
  }
}
