import { dirname } from 'node:path';
import { readHistory } from '../../problems/versions/history.ts';
import { planRewrite } from '../../problems/versions/rewrite.ts';
import { sentencesOf } from '../../problems/versions/sentences.ts';
import { idOfVersion } from '../../problems/versions/version.ts';
import { HttpError } from '../../router/reply.ts';
import type { Done } from '../api/common.ts';
import type { Output } from '../api/index.ts';
import type { Policy } from '../policy.ts';
import { effectOfEdit } from '../queries/outdated.ts';
import { type ProblemNow, problemNow } from '../queries/problem-now.ts';
import type { Services } from '../services.ts';
import { type AnyMend, type Draft, draftMend } from './draft.ts';
import { changeLines } from './preview.ts';

// Every mend, and every restore, is previewed and applied here.

interface Asked {
  problem: number;
  mend: AnyMend;
  /** The version that the operator has seen. */
  replaces?: string;
}

async function draftOf(
  services: Services,
  { problem, mend, replaces }: Asked,
  me: Policy,
): Promise<{ now: ProblemNow; draft: Draft }> {
  const now = await problemNow(services, problem);
  if (replaces !== undefined && replaces !== now.today.id)
    throw new HttpError(409, `Problem ${problem} has changed meanwhile; look at it again`);
  const draft = await draftMend(services, now, mend, await me.readable());
  if (idOfVersion(draft.wanted) === now.today.id) throw new HttpError(409, draft.ifSame);
  return { now, draft };
}

export async function previewMend(
  services: Services,
  asked: Asked,
  me: Policy,
): Promise<Output<'POST /problems/{problem}/preview'>> {
  const { now, draft } = await draftOf(services, asked, me);
  const plan = await planRewrite(now.root, now.problemId, now.version, draft);
  const changes = await changeLines(plan.contents, now.version, draft.wanted);
  const effect = 'Nothing is lost, and no grade changes until a rejudge.';
  const lines = [...changes, ...(draft.notes ?? []), ...plan.notes, effect];
  return { question: draft.question, lines, current: now.today.id };
}

function whereKept([first, ...others]: string[]): string {
  if (first === undefined) return '';
  return others.length === 0
    ? `. The file it replaced is kept as ${first}`
    : `. The files it replaced are kept in ${dirname(first)}`;
}

export async function applyMend(services: Services, asked: Asked, me: Policy): Promise<Done> {
  const { problem } = asked;
  const { now, draft } = await draftOf(services, asked, me);
  const { copies, notes } = await services.versions.rewrite(now.root, problem, now.today, draft);
  // A checker that comes back may read files that were put in the folder while there was none.
  const [newest] = await readHistory(services.db, problem);
  const isWanted = !newest || newest.version === idOfVersion(draft.wanted);
  const extra = isWanted ? '' : `, but ${sentencesOf(newest.changes).join(', ')} since`;
  const { count, advice } = await effectOfEdit(services, problem, await me.readable());
  const sentences = [`${draft.did} of problem ${problem}${extra}.`, ...(draft.notes ?? []), ...notes, advice];
  return { message: sentences.join(' ') + whereKept(copies), count };
}
