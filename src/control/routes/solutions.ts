import { sql } from '../../db/sql.ts';
import { includes, type Scope } from '../../grades/scope.ts';
import {
  readSolutions,
  removeSolution,
  type Solution,
  sourceOf,
  storeSolution,
} from '../../problems/solutions/solutions.ts';
import { describeVerdict, suggestLimitMs } from '../../problems/solutions/wording.ts';
import { HttpError } from '../../router/reply.ts';
import { loadWork } from '../../submissions/load-work.ts';
import { readHead } from '../../support/disk.ts';
import type * as api from '../api/solutions.ts';
import { LARGEST_SUBMITTED_BYTES } from '../constants.ts';
import { pageOf } from '../queries/page.ts';
import { findProblem } from '../queries/problems.ts';
import type { Services } from '../services.ts';
import type { Handlers } from './handlers.ts';

interface Program {
  extension: string;
  source: Buffer;
  name: string;
}

function viewOf({ name, extension, result: latest, isCurrent, fault }: Solution): api.SolutionView {
  const result = isCurrent ? latest : undefined;
  const held = isCurrent ? null : fault;
  const stateWithoutResult = held === null ? 'waiting' : 'held';
  return {
    key: name,
    name,
    language: extension,
    state: result ? 'judged' : stateWithoutResult,
    verdict: result?.verdict ?? null,
    failedTests: result?.summary.failed ?? [],
    result: result ? describeVerdict(result) : held,
    timeLimitMs: result?.timeLimitMs ?? null,
    neededMs: result?.neededMs ?? null,
    suggestedLimitMs: result?.neededMs === undefined ? null : suggestLimitMs(result.neededMs),
  };
}

export function solutionHandlers({ db, site, versions }: Services): Handlers<typeof api> {
  const noSuch = (problem: number, name: string): HttpError =>
    new HttpError(404, `Problem ${problem} has no solution ${name}; "wecode problem solution ${problem}" lists them`);

  async function submitted(problem: number, submission: number, scope: Scope): Promise<Program> {
    const row = await db.first<{ assignment: number }>(
      sql`SELECT assignment_id AS assignment FROM submissions WHERE id = ${submission} AND problem_id = ${problem}`,
    );
    if (!row || !includes(scope.assignments, row.assignment))
      throw new HttpError(404, `Your classes have no submission ${submission} to problem ${problem}`);
    const work = await loadWork(db, submission, await site.read(db));
    const request = work && 'request' in work ? work.request : undefined;
    const head = await readHead(request?.sourcePath, LARGEST_SUBMITTED_BYTES + 1);
    if (!request || !head)
      throw new HttpError(
        409,
        `The source of submission ${submission} is missing, or the problem no longer takes its language`,
      );
    return { extension: request.extension, source: head.start, name: `submission-${submission}.${request.extension}` };
  }

  async function written(extension: string | undefined, source: Buffer): Promise<Program> {
    const known = (await db.all<{ extension: string }>(sql`SELECT extension FROM languages ORDER BY id`)).map(
      (language) => language.extension,
    );
    if (extension === undefined || !known.includes(extension))
      throw new HttpError(400, `language: must be one of ${known.join(', ')}`);
    return { extension, source, name: `solution.${extension}` };
  }

  return {
    async 'GET /problems/{problem}/solutions'({ problem, ...query }) {
      await findProblem(db, problem);
      return pageOf((await readSolutions(db, problem)).map(viewOf), query);
    },

    async 'GET /problems/{problem}/solutions/{name}'({ problem, name }) {
      const solution = (await readSolutions(db, problem)).find((each) => each.name === name);
      const source = solution && (await sourceOf(db, solution));
      if (!source) throw noSuch(problem, name);
      return { language: solution.extension, source: source.toString('base64') };
    },

    async 'PUT /problems/{problem}/solution'({ problem, language, source, fromSubmission, name: given }, { me }) {
      if ((source === undefined) === (fromSubmission === undefined))
        throw new HttpError(400, 'Send either source or fromSubmission');
      await findProblem(db, problem);
      const program = source
        ? await written(language, source)
        : await submitted(problem, fromSubmission ?? 0, await me.readable());
      if (program.source.length === 0) throw new HttpError(400, 'The solution is empty');
      if (program.source.length > LARGEST_SUBMITTED_BYTES)
        throw new HttpError(413, `A solution may have at most ${LARGEST_SUBMITTED_BYTES / 1024} KiB`);
      const name = given ?? program.name;
      // From now on the problem has a version, and so is watched for edits.
      await versions.take((await site.read(db)).assignmentsRoot, problem);
      const isReplaced = await storeSolution(
        db,
        { problemId: problem, name, extension: program.extension },
        program.source,
      );
      return { name, message: `${isReplaced ? 'Replaced' : 'Stored'} the solution ${name} of problem ${problem}` };
    },

    async 'DELETE /problems/{problem}/solutions/{name}'({ problem, name }) {
      if (!(await removeSolution(db, problem, name))) throw noSuch(problem, name);
      return { message: `Removed the solution ${name} of problem ${problem}` };
    },
  };
}
