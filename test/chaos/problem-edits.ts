import { once } from 'node:events';
import { readFileSync, watch } from 'node:fs';
import { join } from 'node:path';
import { writeFile } from '../helpers/files.ts';
import { until } from '../helpers/wait.ts';
import type { Cluster } from './cluster.ts';

const SPOILED_TESTS = [1, 2, 3];

/** An instructor who spoils the answers in a shell during the exam, and puts the first version back. */
export class ProblemEdits {
  readonly violations: string[] = [];
  readonly #folder: string;
  #firstVersion = '';
  #cutShort = 0;
  #outdated = 0;

  constructor(private readonly cluster: Cluster) {
    this.#folder = join(cluster.data, 'problems/1/out');
  }

  async open() {
    await this.cluster.ask('GET /problems/1/versions');
    this.#firstVersion = `${(await this.cluster.site.column('SELECT version FROM wq_versions ORDER BY id')).at(-1)}`;
  }

  readonly actions = {
    'spoil the answers while they are judged on': async () => {
      if (await this.#isSettled()) this.#write('2\n');
    },
    'kill a daemon as it puts back the first version': async () => {
      if (!(await this.#isSettled())) return;
      this.#write('2\n');
      const watcher = watch(this.#folder);
      const written = async () => {
        for (;;) if ((await once(watcher, 'change'))[1] === 'output1.txt') return;
      };
      await this.cluster.killDuring(`POST /problems/1/versions/${this.#firstVersion}/restore`, written);
      watcher.close();
      if (this.#answers().size > 1) this.#cutShort++;
    },
  };

  async takeBack() {
    await until('no restore is under way', () => this.#isSettled());
    this.#write('1\n');
  }

  async rejudgeOutdated() {
    this.#outdated = (await this.cluster.ask('GET /submissions/outdated')).total;
    await this.cluster.ask('POST /submissions/rejudge', { outdated: true });
  }

  summary = () => `${this.#cutShort} restores cut short, ${this.#outdated} results out of date`;

  #pathOf = (test: number) => join(this.#folder, `output${test}.txt`);
  #answers = () => new Set(SPOILED_TESTS.map((test) => readFileSync(this.#pathOf(test), 'utf8')));

  #write(answer: string) {
    for (const test of SPOILED_TESTS) writeFile(this.#pathOf(test), answer);
  }

  /** Unless a restore is under way, the answers must all be of one version. */
  async #isSettled() {
    if (await this.cluster.site.count('wq_versions WHERE writing_until IS NOT NULL')) return false;
    if (this.#answers().size === 1) return true;
    const latest = await this.cluster.site.all('SELECT version, changes FROM wq_versions ORDER BY id DESC LIMIT 4');
    const answers = SPOILED_TESTS.map((test) => readFileSync(this.#pathOf(test), 'utf8'));
    this.violations.push(`a restore has left the answers of two versions: ${JSON.stringify({ answers, latest })}`);
    return true;
  }
}
