import { setTimeout as delay } from 'node:timers/promises';
import { Connections } from '../../src/jobs/stores/connections.ts';
import { retrySetAside } from '../../src/submissions/restore.ts';
import { until } from '../helpers/wait.ts';
import { type Cluster, type ClusterOptions, LIMIT, startCluster } from './cluster.ts';
import { ofGradebook, ofJudgedEvents } from './listeners.ts';
import { ProblemEdits } from './problem-edits.ts';
import { Random } from './random.ts';
import { ofChains, ofFinals, ofJobs, ofLeftovers, ofScoreboards, ofScores } from './violations.ts';
import { type Crowd, WebApp } from './web-app.ts';

export interface ExamDay extends ClusterOptions, Crowd {
  seed: number;
  /** In each, every fault and every action of the web app strikes once, in a random order. */
  rounds: number;
  beforeEachStrike?: (cluster: Cluster) => Promise<void>;
}

const JOBS_A_STEP = 3;

/** Judges an exam while everything goes wrong. Returns the promises that were broken, and what happened. */
export async function examDay(options: ExamDay) {
  const { seed, submissions, rounds, beforeEachStrike } = options;
  const began = Date.now();
  const cluster = await startCluster(new Random(seed), options);
  const { site, hosts } = cluster;
  const [web, random] = [new WebApp(cluster, new Random(seed + 1), options), new Random(seed + 2)];
  await web.open();
  const edits = new ProblemEdits(cluster);
  await edits.open();
  const store = await new Connections(site.settings, site.db).store('database');

  const staleGrades = () => ofGradebook(site, cluster.jobs.notes(), web.assignmentIds);
  const chains: string[][] = [];
  let [peak, dispatched, isOver] = [0, 0, false];
  const watching = (async () => {
    for (; !isOver; await delay(15))
      peak = Math.max(peak, (await site.count('queue_items WHERE processid IS NOT NULL').catch(() => 0)) ?? 0);
  })();

  const strikes = Object.values({ ...cluster.faults, ...web.actions, ...edits.actions });
  const steps = Array.from({ length: rounds }, () => random.shuffled(strikes)).flat();
  try {
    for (const strike of steps) {
      await cluster.webAppIsUp();
      await beforeEachStrike?.(cluster);
      await web.handIn(Math.floor((submissions - 10) / steps.length));
      const note = () => ({
        name: 'Note',
        args: `[${dispatched++}]`,
        delayMs: 0,
        priority: 0,
        uniqueKey: undefined,
        connection: undefined,
      });
      await store.add(Array.from({ length: JOBS_A_STEP }, note));
      const [plain, chain] = [{ delayMs: 0, priority: 0, uniqueKey: undefined, connection: undefined }, chains.length];
      const links = await store.add(
        [0, 1, 2].map((step) => ({ ...plain, name: 'Step', args: `[${chain}, ${step}]` })),
        { link: 'chain' },
      );
      chains.push(links.map(({ id }) => id));
      await store.add([0, 1].map(() => ({ ...plain, name: 'Single', args: '[]' })));
      await delay(100 + random.below(500));
      await strike();
    }
    await cluster.allMended();
    await web.handIn(submissions);
    await edits.takeBack();

    const backlog = async () => {
      // An item whose worker was killed five times waits for an operator.
      await retrySetAside(site.db);
      return (
        Number(await site.count('queue_items')) +
        Number(await site.count('wq_grades_due')) +
        Number(await site.count('wq_outbox')) +
        Number(await site.count("wq_jobs WHERE name <> 'Tick' AND state <> 'done'"))
      );
    };
    // The deadline is for a stall. A busy machine may take any time for the whole backlog.
    const drained = async () => {
      for (let left = await backlog(); left > 0; left = await backlog())
        await until(`the ${left} items and jobs get fewer`, async () => (await backlog()) < left, 240);
    };
    await drained();
    // Only what the daemon calls out of date is judged again, so a stale result that it has missed stays wrong.
    await edits.rejudgeOutdated();
    await drained();
    // A late PENDING is mended by the next chore. Whatever is still wrong after this wait is reported below.
    await until(
      'all is settled',
      async () => (await ofScores(cluster, web)).length + Number(await site.count('wq_holds')) === 0,
      10,
    ).catch(() => {});
    // A deletion that no result follows is found only by the slow round.
    await until('the gradebook is current', async () => (await staleGrades()).length === 0, 120).catch(() => {});
    await drained();
  } finally {
    isOver = true;
    await watching;
  }

  const exits = await Promise.all(hosts.map(async ({ daemon }) => (await daemon.ready()).stop()));
  const violations = [
    ...(await ofScores(cluster, web)),
    ...edits.violations,
    ...(await ofFinals(cluster)),
    ...(await ofScoreboards(cluster, web)),
    ...(await ofJobs(cluster, dispatched, (Date.now() - began) / 1000)),
    ...(await ofChains(cluster, store, chains)),
    ...(await ofJudgedEvents(site, cluster.jobs.notes())),
    ...(await staleGrades()),
    ...(await ofLeftovers(cluster, web)),
    ...(peak === LIMIT ? [] : [`at most ${peak} items ran at once, under a limit of ${LIMIT}`]),
    ...exits.filter((status) => status !== 0).map((status) => `a daemon exited with ${status}`),
  ];
  const events = await site.column("SELECT CONCAT(COUNT(*), ' ', kind) FROM wq_events GROUP BY kind");
  const removed = `${web.emptied.size} emptied and ${submissions - web.scores.size} deleted on purpose`;
  const summary = `Seed ${seed}: ${steps.length} strikes, ${await site.count('wq_history')} results, ${dispatched} jobs; ${removed}; ${edits.summary()}; ${events.join(', ')}`;
  return { violations, summary };
}
