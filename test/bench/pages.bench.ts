import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { PASSWORD, PHP_HASH } from '../helpers/control.ts';
import { builtinFor } from '../helpers/daemon.ts';
import { addDoubling, doubler } from '../helpers/doubling.ts';
import { classroom, type Page, Tab } from '../helpers/pages.ts';
import { MARKDOWN, SVG } from '../student/statements.ts';
import { cpuMsOf, median, report } from './measure.ts';

const STUDENTS = 300;
const EARLIER_ASSIGNMENTS = 12;
const PROBLEM = '/student/assignments/1/problems/2';

test.each([120, 0])(
  '300 students at one address begin within %i s, log in and submit, and all get their results',
  async (seconds) => {
    const { url, site, daemon, call, write } = await classroom({ limit: 2, asProcess: true, ...builtinFor('c') });
    await addDoubling(site, 10);
    write({ 'statement.md': MARKDOWN, 'images/line.svg': SVG, 'samples/1.in': '1\n', 'samples/1.ans': '2\n' }, 2);
    for (let week = 0; week < EARLIER_ASSIGNMENTS; week++)
      await call('POST /assignments', { name: `Earlier ${week}`, problems: [{ id: 1 }, { id: 2 }] });
    const names = Array.from({ length: STUDENTS }, (_, at) => `s${at}`);
    for (const name of names) await site.user(name, { password: PHP_HASH });

    const waits: Record<string, number[]> = {};
    const timed = async (step: string, work: () => Promise<Page>) => {
      const began = performance.now();
      const page = await work();
      waits[step] = [...(waits[step] ?? []), performance.now() - began];
      return page;
    };
    const ready: (() => void)[] = [];
    const whenAllAreReady = () =>
      new Promise<void>((resolve) => {
        if (ready.push(resolve) === STUDENTS) for (const go of ready) go();
      });
    const student = async (name: string, at: number) => {
      await delay((1000 * seconds * at) / STUDENTS);
      const tab = new Tab(url);
      if (at % 10 === 0) await tab.logIn(name, 'a slip');
      expect((await timed('log in', () => tab.logIn(name, PASSWORD))).html).toContain('Your assignments</h1>');
      const problem = await timed('open the problem', () => tab.open(PROBLEM));
      expect((await tab.open(`${PROBLEM}/files/images%2Fline.svg`)).status).toBe(200);
      // No two are the same, so none is judged from another's records.
      const source = doubler(`off = n == ${at % 2 ? 3 : -at}; fprintf(stderr, "${name}")`);
      // As at a deadline.
      if (seconds === 0) await whenAllAreReady();
      let page = await timed('submit', () => tab.send(problem.form(), { language: 'c', source }));
      expect(page.status === 200 || page.text).toBe(true);
      const refreshOf = ({ html }: Page) => Number(/http-equiv="refresh" content="(\d+)/.exec(html)?.[1]);
      await timed('wait for the result', async () => {
        while (refreshOf(page)) {
          await delay(1000 * refreshOf(page));
          page = await timed('reload the result', () => tab.open(page.path));
        }
        return page;
      });
      expect(page.html).toContain(`${at % 2 ? 90 : 100} of 100 points`);
    };
    const began = performance.now();
    const cpuBefore = cpuMsOf(daemon.pid);
    await Promise.all(names.map(student));
    report(`Beginning within ${seconds} s: the last result`, (performance.now() - began) / 1000, 's');
    report("  the daemon's CPU time", (cpuMsOf(daemon.pid) - cpuBefore) / 1000, 's');
    for (const [step, all] of Object.entries(waits)) {
      report(`  ${step}, median of ${all.length}`, median(all), 'ms');
      report(`  ${step}, slowest`, Math.max(...all), 'ms');
    }
  },
);
