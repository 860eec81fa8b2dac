import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { NO_SCOPE } from '../../grades/scope.ts';
import { NEW_STATUS } from '../../grades/status.ts';
import type { ShownTest } from '../../judge/result/read-result.ts';
import { samplesOf, sampleWith } from '../../problems/samples.ts';
import { HttpError } from '../../router/reply.ts';
import type { ItemView } from '../api/queue.ts';
import type { Judging, MySubmission } from '../api/students.ts';
import type { Policy } from '../policy.ts';
import type { Services } from '../services.ts';
import { headOf, loadResult } from './detail.ts';
import { recordsOfResult } from './evidence.ts';
import { countRows } from './page.ts';
import { viewItems } from './queue.ts';

const countAhead = (db: Queryable, { id }: ItemView): Promise<number> =>
  countRows(db, sql`FROM queue_items WHERE processid IS NULL AND type = 'judge' AND id < ${id}`);

async function describeJudging(services: Services, id: number): Promise<Judging> {
  const [item] = await viewItems(services, sql`q.submission_id = ${id}`);
  if (item?.state === 'running') return { state: 'running', ahead: 0, progress: item.progress };
  const { isPaused } = await services.site.read(services.db);
  if (item?.state !== 'waiting' || item.isPaused || isPaused) return { state: 'delayed', ahead: 0, progress: null };
  return { state: 'waiting', ahead: await countAhead(services.db, item), progress: item.progress };
}

/** Another daemon's run shows only its progress. */
function testsSoFar({ queue }: Services, id: number): ShownTest[] {
  const run = queue.runs.find(({ claim }) => claim.item.submissionId === id);
  return [...(run?.verdicts ?? [])].map(([number, verdict]) => ({
    name: String(number),
    verdict,
    seconds: null,
    memoryKb: null,
  }));
}

async function sampleNumbers(services: Services, id: number): Promise<number[]> {
  const { records, problemFolder } = await recordsOfResult(services, id);
  const samples = records ? await samplesOf(problemFolder) : [];
  return (records?.tests ?? []).filter(({ input }) => sampleWith(samples, input)).map(({ number }) => number);
}

/** A submission as its student sees it. */
export async function describeOwnSubmission(services: Services, id: number, me: Policy): Promise<MySubmission> {
  const { result, sourcePath } = await loadResult(services, id, { me, scope: NO_SCOPE });
  if (result.withheld) throw new HttpError(404, `There is no submission ${id}`);
  const isPending = result.status.toLowerCase() === NEW_STATUS;
  const samples = isPending ? [] : await sampleNumbers(services, id);
  const tests = (isPending ? testsSoFar(services, id) : result.tests).map((test) => {
    const isSample = samples.includes(Number(test.name));
    // A program can spell a secret input out in the time and the memory that it takes.
    return isSample ? { ...test, isSample } : { ...test, isSample, seconds: null, memoryKb: null };
  });
  return {
    ...result,
    ...(isPending && { groups: undefined, compilerOutput: '' }),
    tests,
    source: await headOf(sourcePath),
    judging: isPending ? await describeJudging(services, id) : null,
  };
}
