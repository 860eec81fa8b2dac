import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { privateFolder } from '../config/state-folder.ts';
import type { SiteSettings } from '../db/site-settings.ts';
import { problemFolderOf } from '../judge/problem/problem.ts';
import type { JudgeTask, JudgeWorker } from '../judge/testers/task.ts';
import type { TesterChoice } from '../judge/testers/tester-choice.ts';
import type { Report } from '../judge/types.ts';
import type { Pool } from '../pool/pool.ts';
import type { Worker } from '../pool/worker.ts';
import { Conflict } from '../support/errors.ts';
import type { LanguageLimits } from './versions/version.ts';
import type { Today } from './versions/versions.ts';

// Judges a program that is no submission, so it has no item, no lease and no grade: a solution, or a try on the samples.

export interface Judges {
  pool: Pool<JudgeWorker>;
  testers: Pick<TesterChoice, 'choose' | 'isMissing'>;
}

export interface LooseSource {
  site: SiteSettings;
  problemId: number;
  today: Today;
  extension: string;
  source: Buffer;
}

export type Limits = Pick<LanguageLimits, 'timeLimitMs' | 'memoryLimitKb'>;

interface SourceRun extends Pick<JudgeTask, 'records' | 'stopsAtFailure' | 'allowsNoAnswer' | 'samples'> {
  limits: Limits;
  worker: Worker<JudgeWorker>;
  signal: AbortSignal;
}

/** Calls `use` with a function that judges the source, and with a private folder. Both last until it ends. */
export async function withSource<Result>(
  { state, testers }: { state: string; testers: Judges['testers'] },
  { site, problemId, today, extension, source }: LooseSource,
  use: (judge: (run: SourceRun) => Promise<Report>, folder: string) => Promise<Result>,
): Promise<Result> {
  const tester = await testers.choose(extension, site.testerPath);
  if (tester.name !== 'builtin')
    throw new Conflict(`Only the built-in tester can do this, and it is not used for ${extension}`);
  // Programs cannot see the state folder.
  const folder = await mkdtemp(join(privateFolder(state), 'source-'));
  const request = {
    problemFolder: problemFolderOf(site.assignmentsRoot, problemId),
    sourcePath: join(folder, `solution.${extension}`),
    extension,
    diffCommand: today.settings.diffCommand,
    diffArguments: today.settings.diffArguments,
    testerPath: site.testerPath,
    outputLimitBytes: site.outputLimitKb * 1024,
  };
  const judge = async ({
    limits: { timeLimitMs, memoryLimitKb },
    worker,
    signal,
    ...options
  }: SourceRun): Promise<Report> => {
    const task = {
      submissionId: 0,
      tester,
      filesStamp: today.stamp,
      request: { ...request, timeLimitMs, memoryLimitKb },
    };
    const report = await worker.run({ ...task, ...options }, { signal, onProgress: () => {} });
    if ('suspended' in report) throw new Error('the worker gave up its slot');
    return report;
  };
  try {
    await writeFile(request.sourcePath, source);
    return await use(judge, folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
