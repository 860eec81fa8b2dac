import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { inspectSite } from '../adoption/inspect-site.ts';
import { loadLocalSettingsSafely } from '../adoption/site-user.ts';
import type { Flags } from '../config/sources.ts';
import type { Queryable } from '../db/database.ts';
import { hasTable } from '../db/migrate.ts';
import { sql } from '../db/sql.ts';
import { problemsIn } from '../grades/scope.ts';
import type { Comparison } from '../judge/checking/answer-check.ts';
import { problemFolderOf } from '../judge/problem/problem.ts';
import type { JudgeSettings } from '../judge/testers/builtin-setup.ts';
import { prepareScratchTester } from '../judge/testers/scratch.ts';
import { type LanguageLimits, ProblemChecker } from '../problems/check.ts';
import type { SolutionSource, Solved } from '../problems/check-solutions.ts';
import { readSolutions, sourceOf } from '../problems/solutions/solutions.ts';
import { UsageError, UserError } from '../support/errors.ts';
import { type Finding, warning } from '../support/finding.ts';
import { countOf, printable } from '../support/text.ts';
import { conclude, findingLines } from './findings.ts';
import { type GlobalFlags, print } from './session.ts';

type CheckFlags = GlobalFlags &
  Flags & { problems?: string[]; assignment?: number; time: number; memory: number; diffCmd: string; diffArg: string };

interface Subject extends Comparison {
  problem: string;
  folder: string;
  limits: LanguageLimits[];
  solved?: Solved;
}

interface Subjects {
  settings: JudgeSettings;
  dataFolder: string;
  testerPath?: string;
  subjects: Subject[];
}

const USUAL_LANGUAGES = 'c,cpp,java,py3,js,pas';
const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;

async function folders(flags: CheckFlags, names: string[], languages: string): Promise<Subjects> {
  const missing = names.find((name) => !isFolder(name));
  if (missing !== undefined)
    throw new UserError(`There is no folder ${missing}; name the folder that holds in/ and out/, or a problem's id`);
  const extensions = languages.toLowerCase().split(/[ ,]+/);
  const limits = extensions.map((extension) => ({ extension, timeLimitMs: flags.time, memoryLimitKb: flags.memory }));
  const subjects = names.map((problem) => ({
    problem,
    folder: resolve(problem),
    limits,
    diffCommand: flags.diffCmd,
    diffArguments: flags.diffArg,
  }));
  return { settings: await loadLocalSettingsSafely(flags), dataFolder: resolve(names[0] ?? ''), subjects };
}

async function problemsOfAssignment(db: Queryable, id: number): Promise<number[]> {
  if (!(await db.first(sql`SELECT 1 FROM assignments WHERE id = ${id}`)))
    throw new UserError(`There is no assignment ${id}`);
  const ids = await problemsIn(db, [id]);
  if (ids.length === 0) throw new UserError(`Assignment ${id} has no problems`);
  return ids;
}

async function solutionsOf(db: Queryable, problemId: number): Promise<SolutionSource[]> {
  const found: SolutionSource[] = [];
  for (const solution of await readSolutions(db, problemId)) {
    const source = await sourceOf(db, solution);
    if (source) found.push({ ...solution, source });
  }
  return found;
}

function problemsOfSite(flags: CheckFlags, ids: number[]): Promise<Subjects> {
  return inspectSite(flags, async ({ db, settings, site }) => {
    const problems = await db.all<Comparison & { id: number; name: string }>(
      sql`SELECT id, name, diff_cmd AS diffCommand, diff_arg AS diffArguments FROM problems ORDER BY id`,
    );
    const missing = ids.find((id) => !problems.some((problem) => problem.id === id));
    if (missing !== undefined) throw new UserError(`There is no problem ${missing}`);
    const limits = await db.all<LanguageLimits & { id: number }>(
      sql`SELECT p.problem_id AS id, l.extension, p.time_limit AS timeLimitMs, p.memory_limit AS memoryLimitKb
       FROM language_problem p JOIN languages l ON l.id = p.language_id ORDER BY l.id`,
    );
    const wanted = flags.assignment === undefined ? ids : await problemsOfAssignment(db, flags.assignment);
    const hasSolutions = await hasTable(db, 'wq_solutions');
    const subjects: Subject[] = [];
    for (const { id, name, ...comparison } of problems.filter(({ id }) => wanted.length === 0 || wanted.includes(id)))
      subjects.push({
        ...comparison,
        problem: `${id}, ${name}`,
        folder: problemFolderOf(site.assignmentsRoot, id),
        limits: limits.filter((each) => each.id === id),
        solved: {
          id,
          outputLimitBytes: site.outputLimitKb * 1024,
          solutions: hasSolutions ? await solutionsOf(db, id) : [],
        },
      });
    return { settings, dataFolder: site.assignmentsRoot, testerPath: site.testerPath, subjects };
  });
}

export async function checkProblems(flags: CheckFlags, languages: string = USUAL_LANGUAGES): Promise<void> {
  const names = flags.problems ?? [];
  if (flags.assignment !== undefined && names.length > 0)
    throw new UsageError('Name either problems or --assignment, not both');
  const areIds = names.every((name) => /^\d+$/.test(name) && (flags.wecode !== undefined || !isFolder(name)));
  const { settings, dataFolder, testerPath, subjects } = await (areIds
    ? problemsOfSite(flags, names.map(Number))
    : folders(flags, names, languages));
  const checker = new ProblemChecker(await prepareScratchTester(settings, dataFolder), testerPath);
  const findings: (Finding & { problem: string })[] = [];
  try {
    for (const { problem, folder, limits, solved, ...comparison } of subjects) {
      const found = await checker.check(folder, limits, comparison, solved);
      if (flags.assignment !== undefined && solved?.solutions.length === 0)
        found.push(
          warning(
            'solution',
            'There is none, so the answers and limits were not tried',
            `run "wecode problem solution ${solved.id} FILE"`,
          ),
        );
      findings.push(...found.map((finding) => ({ problem, ...finding })));
      if (found.length > 0 && !flags.json)
        console.log(`Problem ${printable(problem)}\n${found.map((each) => findingLines(each)).join('\n')}\n`);
    }
  } finally {
    checker.close();
  }
  const summary = conclude(findings);
  print(flags, { ...summary, findings }, () => `${countOf(subjects.length, 'problem')} checked: ${summary.message}`);
}
