import { join } from 'node:path';
import { JUDGER, openProblem, problemFolderOf } from '../judge/problem/problem.ts';
import { ContentStore } from '../judge/records/content-store.ts';
import { readRecords } from '../judge/records/records.ts';
import { compilerMessagesOf } from '../judge/result/report.ts';
import type { Report } from '../judge/types.ts';
import { type LooseSource, withSource } from '../problems/judge-source.ts';
import { type Sample, samplesOf, testsOfSamples } from '../problems/samples.ts';
import { HttpError } from '../router/reply.ts';
import { Conflict, messageOf, rethrowStall } from '../support/errors.ts';
import type { Tried } from './api/students.ts';
import { describeSample } from './queries/evidence.ts';
import type { Services } from './services.ts';

/** Less than the minute after which proxies give up. */
const LONGEST_TRY_MS = 45_000;
const NO_ATTEMPT = 'It cost you no attempt';

type Program = Pick<LooseSource, 'problemId' | 'extension' | 'source'>;

async function describeTry(report: Report, store: ContentStore, samples: Sample[]): Promise<Tried> {
  // Why it is broken may name a secret test.
  if (report.broken) throw new Conflict(`This problem cannot be judged now; tell your instructor. ${NO_ATTEMPT}`);
  const records = readRecords(store, report.records?.id);
  if (report.outcome.kind === 'tested' && !records) throw new Error('its runs could not be recorded');
  const tests: Tried['tests'] = [];
  for (const test of records?.tests ?? []) {
    const shown = records && (await describeSample(store, records, test, samples));
    if (shown) tests.push(shown);
  }
  return { status: report.status, compilerOutput: compilerMessagesOf(report).join('\n'), tests };
}

/** Runs a program on a problem's samples, and stores nothing. Undefined if the judge had no time for it. */
async function run(services: Services, program: Program): Promise<Tried | undefined> {
  const { db, versions, settings, judges, spareWorker } = services;
  const site = await services.site.read(db);
  const problemFolder = problemFolderOf(site.assignmentsRoot, program.problemId);
  const samples = await samplesOf(problemFolder);
  const tests = samples.length > 0 ? await testsOfSamples(problemFolder, samples) : [];
  // A judger runs all the tests, whichever we ask for.
  if (tests.length === 0 || openProblem(problemFolder).find(JUDGER))
    throw new Conflict('This problem has no sample that a program can be tried on');
  if (site.isPaused) throw new HttpError(503, `Judging is paused; try again later. ${NO_ATTEMPT}`);
  const today = await versions.take(site.assignmentsRoot, program.problemId);
  const limits = today?.settings.limits.find(({ extension }) => extension === program.extension);
  if (!today || !limits) throw new Error('the problem has just changed');

  const parts = { state: settings.state, testers: judges.testers };
  return withSource(parts, { ...program, site, today }, async (judge, folder) => {
    const store = new ContentStore(join(folder, 'records'));
    const report = await spareWorker.run(AbortSignal.timeout(LONGEST_TRY_MS), (worker, signal) =>
      judge({ limits, worker, signal, samples: tests, records: { folder: store.folder } }),
    );
    return report && describeTry(report, store, samples);
  });
}

/** Returns the function that tries a student's program. Each student has one try at a time. */
export function sampleTrier(services: Services): (userId: number, program: Program) => Promise<Tried> {
  const trying = new Set<number>();
  return async (userId, program) => {
    if (trying.has(userId)) throw new Conflict('Your last try on the samples has not ended; wait for it');
    trying.add(userId);
    try {
      const tried = await run(services, program);
      if (tried) return tried;
      throw new HttpError(503, `The judge is busy with submissions; try again in a while. ${NO_ATTEMPT}`);
    } catch (error) {
      if (error instanceof HttpError || error instanceof Conflict) throw error;
      rethrowStall(error);
      services.log.warn(`A try on the samples of problem ${program.problemId} failed: ${messageOf(error)}`);
      throw new HttpError(503, `The judge could not run your program, through no fault of yours. ${NO_ATTEMPT}`);
    } finally {
      trying.delete(userId);
    }
  };
}
