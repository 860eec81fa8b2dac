import { statSync } from 'node:fs';
import { extname, join } from 'node:path';
import { LARGEST_SOURCE_BYTES } from '../../judge/limits.ts';
import { readBounded } from '../../judge/problem/problem.ts';
import { ACCEPTED, WRONG_ANSWER } from '../../judge/result/summary.ts';
import { STATUS, VERDICT } from '../../judge/types.ts';
import { isFolder, namesIn } from './package-files.ts';

/** One of the programs in a package's `submissions/`. */
export interface Example {
  /** Its folder, like `accepted`. */
  kind: string;
  /** Like `accepted/a.cpp`. */
  name: string;
  path: string;
  /** Undefined if it cannot be run here. */
  extension: string | undefined;
  /** It must get one of these. If undefined, it must only fall short of the full grade. */
  verdicts: string[] | undefined;
  /** From DOMjudge's `@EXPECTED_SCORE@`. */
  taggedPoints: number | undefined;
  /** Its time counts where the package states no time limit. */
  setsTimeLimit: boolean;
}

const EXTENSIONS: Record<string, string> = {
  '.c': 'c',
  '.C': 'cpp',
  '.cc': 'cpp',
  '.cpp': 'cpp',
  '.cxx': 'cpp',
  '.c++': 'cpp',
  '.java': 'java',
  '.py': 'py3',
  '.py2': 'py2',
  '.py3': 'py3',
  '.js': 'js',
  '.pas': 'pas',
};
const CRASHES = [VERDICT.crash, VERDICT.memory, VERDICT.output];
/** By the name of a folder, or a word of DOMjudge's `@EXPECTED_RESULTS@`. */
const EXPECTED = new Map<string, string[]>([
  ['accepted', [ACCEPTED]],
  ['correct', [ACCEPTED]],
  ['wrong_answer', [WRONG_ANSWER]],
  ['no_output', [WRONG_ANSWER]],
  ['time_limit_exceeded', [VERDICT.time]],
  ['timelimit', [VERDICT.time]],
  ['run_time_error', CRASHES],
  ['run_error', CRASHES],
  ['brute_force', [VERDICT.time, ...CRASHES]],
  ['output_limit', [VERDICT.output]],
  ['compiler_error', [STATUS.compilationError, STATUS.syntaxError]],
]);
const NEVER_TOO_SLOW = ['accepted', 'wrong_answer', 'run_time_error'];

function exampleOf(folder: string, kind: string, file: string, isLegacy: boolean): Example {
  const [only = '', ...others] = namesIn(join(folder, kind, file));
  const path = join(folder, kind, file, others.length === 0 ? only : '');
  const stats = statSync(path, { throwIfNoEntry: false });
  const isSource = stats?.isFile() && stats.size <= LARGEST_SOURCE_BYTES;
  const source = isSource ? readBounded(path).toString() : '';
  const tag = (name: string): string | undefined => new RegExp(`@${name}@:[ \\t]*([\\w., -]*\\w)`).exec(source)?.[1];
  // DOMjudge takes verdicts in either tag.
  const results = tag('EXPECTED_RESULTS') ?? tag('EXPECTED_SCORE');
  const words = results?.toLowerCase().replaceAll('-', '_').split(/[ ,]+/) ?? [];
  const tagged = words.flatMap((word) => EXPECTED.get(word) ?? []);
  const points = Number(tag('EXPECTED_SCORE'));
  const ending = /^#!.*python2/.test(source) ? '.py2' : extname(path);
  return {
    kind,
    name: `${kind}/${file}`,
    path,
    extension: isSource ? (EXTENSIONS[ending] ?? EXTENSIONS[ending.toLowerCase()]) : undefined,
    verdicts: tagged.length > 0 ? tagged : EXPECTED.get(kind),
    taggedPoints: Number.isFinite(points) ? points : undefined,
    setsTimeLimit: isLegacy ? kind === 'accepted' : NEVER_TOO_SLOW.includes(kind),
  };
}

export function examplesIn(root: string, isLegacy: boolean): Example[] {
  const folder = join(root, 'submissions');
  const kinds = namesIn(folder).filter((kind) => isFolder(join(folder, kind)));
  return kinds.flatMap((kind) => namesIn(join(folder, kind)).map((file) => exampleOf(folder, kind, file, isLegacy)));
}
