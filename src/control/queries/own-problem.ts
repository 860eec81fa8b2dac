import { findAssignment, isVisibleTo } from '../../course/assignments.ts';
import { modelsOf } from '../../course/models.ts';
import { publicFilesOf } from '../../course/statement.ts';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { ICPC_SETTINGS } from '../../judge/problem/icpc-settings.ts';
import { READ_ALL } from '../../judge/problem/judged-files.ts';
import { problemFolderOf } from '../../judge/problem/problem.ts';
import { HttpError } from '../../router/reply.ts';
import { rethrowStall } from '../../support/errors.ts';
import { readdir } from '../../support/files/guarded.ts';
import type { MyProblem } from '../api/students.ts';
import type { Services } from '../services.ts';
import { readDaemons } from './daemons.ts';

interface Named {
  assignment: number;
  problem: number;
}

/** Throws the same whether the problem is hidden from the user or does not exist. */
export async function findOwnProblem(
  db: Queryable,
  userId: number,
  { assignment: assignmentId, problem: problemId }: Named,
): Promise<Pick<MyProblem, 'id' | 'name' | 'score'>> {
  const link = await modelsOf(db).AssignmentProblem.findOne({ where: { assignmentId, problemId } });
  if (!link || !(await isVisibleTo(db, await findAssignment(db, assignmentId), userId, await db.now())))
    throw new HttpError(404, `You have no open assignment ${assignmentId} with a problem ${problemId}`);
  return { id: problemId, name: link.problemName, score: link.score };
}

type Limits = MyProblem['limits'];

function languagesOf(db: Queryable, problemId: number): Promise<Limits> {
  return db.all<Limits[number]>(
    sql`SELECT l.extension AS language, l.name, lp.time_limit AS timeLimitMs, lp.memory_limit AS memoryLimitKb
     FROM language_problem lp JOIN languages l ON l.id = lp.language_id WHERE lp.problem_id = ${problemId} ORDER BY l.id`,
  );
}

/** Those that are installed on this host, or on that of another daemon that judges. */
async function installedOf({ db, site, judges, report }: Services, languages: Limits): Promise<Limits> {
  const { testerPath } = await site.read(db);
  const isMissing = await Promise.all(languages.map(({ language }) => judges.testers.isMissing(language, testerPath)));
  if (!isMissing.includes(true)) return languages;
  const judging = (await readDaemons(db, report())).filter(({ isSilent, ownSlots }) => !isSilent && ownSlots !== 0);
  return languages.filter(
    ({ language }, at) =>
      !isMissing[at] || judging.some(({ missingLanguages }) => !missingLanguages?.includes(language)),
  );
}

/** Undefined if the language is offered. A submission in one that is not installed would wait for ever. */
export async function whyNotOffered(
  services: Services,
  problemId: number,
  extension: string,
): Promise<string | undefined> {
  const languages = await languagesOf(services.db, problemId);
  const asked = languages.filter(({ language }) => language === extension);
  if ((await installedOf(services, asked)).length > 0) return undefined;
  const offered = (await installedOf(services, languages)).map(({ language }) => language);
  const cause =
    asked.length > 0
      ? `The language "${extension}" is not installed on the judge`
      : `Problem ${problemId} does not take the language "${extension}"`;
  const cure = offered.length > 0 ? `use one of ${offered.join(', ')}` : 'tell your instructor';
  return `${cause}; ${cure}`;
}

async function comparisonOf(db: Queryable, problemId: number, folder: string): Promise<MyProblem['comparison']> {
  const names = (await readdir(folder).catch(rethrowStall)) ?? [];
  if (names.some((name) => [...READ_ALL, ICPC_SETTINGS].includes(name.toLowerCase()))) return null;
  const problem = await modelsOf(db).Problem.findByPk(problemId);
  return problem && { diffCommand: problem.diffCmd, diffArguments: problem.diffArg };
}

export async function describeOwnProblem(
  services: Services,
  userId: number,
  { file, ...named }: Named & { file?: string },
): Promise<MyProblem> {
  const { db, site } = services;
  const problem = await findOwnProblem(db, userId, named);
  const folder = problemFolderOf((await site.read(db)).assignmentsRoot, problem.id);
  return {
    ...problem,
    limits: await installedOf(services, await languagesOf(db, problem.id)),
    comparison: await comparisonOf(db, problem.id, folder),
    ...(await publicFilesOf(folder, file)),
  };
}
