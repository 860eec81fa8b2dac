import { basename, join } from 'node:path';
import { compileChecker, WECODE_STANDARD } from '../../judge/checking/checker.ts';
import { buildValidator, validatorFilesIn, validatorSourcesIn } from '../../judge/checking/output-validator.ts';
import { BuildCache } from '../../judge/languages/build-cache.ts';
import { Compiler } from '../../judge/languages/compiler.ts';
import { dialectsOf } from '../../judge/languages/languages.ts';
import { ICPC_SETTINGS } from '../../judge/problem/icpc-settings.ts';
import { filesForChecker } from '../../judge/problem/judged-files.ts';
import { ICPC_VALIDATOR, JUDGER, openProblem, readBounded } from '../../judge/problem/problem.ts';
import type { SandboxFile } from '../../judge/sandbox/protocol.ts';
import { Sandboxes } from '../../judge/sandbox/sandboxes.ts';
import type { BuiltinSetup } from '../../judge/testers/builtin-tester.ts';
import { BrokenProblem } from '../../judge/types.ts';
import { Conflict, UserError } from '../../support/errors.ts';
import { toPlainBytes } from '../../support/text.ts';
import type { Rewrite } from '../versions/rewrite.ts';
import { fileIn, type Version } from '../versions/version.ts';
import { fileOf, inOrder, type Place, withContents } from './files.ts';

const SOURCE = 'tester.cpp';

const isValidator = ({ name }: Place): boolean => name.includes('/');

function mainFileOf(sources: ReturnType<typeof validatorSourcesIn>): SandboxFile {
  if ('script' in sources) return sources.script;
  const { first, others } = sources;
  return [first, ...others].find(({ content }) => /\bmain\s*\(/.test(content.toString())) ?? first;
}

/** The source that decides on outputs: tester.cpp, or the main file of a package's validator. It may not exist yet. */
export function placeOfChecker(folder: string, today: Version): Place {
  if (fileIn(today, [JUDGER])) throw new Conflict(`${JUDGER} judges this problem, so no checker would be used`);
  if (!fileIn(today, [ICPC_SETTINGS])) return fileIn(today, [SOURCE]) ?? { name: SOURCE };
  const validator = openProblem(folder).find(ICPC_VALIDATOR);
  if (!validator)
    throw new Conflict(
      'This package has no validator of its own; change its validator flags, and run "wecode problem update"',
    );
  const sources = validatorSourcesIn(validatorFilesIn(validator));
  const main = mainFileOf(sources);
  const name = `${basename(validator)}/${main.name}`;
  return today.files.find((file) => file.name === name) ?? { name };
}

export function withChecker(folder: string, today: Version, content: Buffer): Rewrite {
  const place = placeOfChecker(folder, today);
  if (today.files.some(({ name }) => name === place.name)) return withContents(today, [{ place, content }]);
  // A first checker brings the rest of the folder into the version, and takes the place of a tester.executable.
  const known = new Map(today.files.map((file) => [file.name, file]));
  const files = filesForChecker(folder).map(({ name, stats }) => {
    const isExecutable = stats.mode & 0o100 ? true : undefined;
    return known.get(name) ?? fileOf({ name, isExecutable }, readBounded(join(folder, name)));
  });
  const built = fileIn(today, ['tester.executable']);
  return {
    wanted: { ...today, files: inOrder([...files, fileOf(place, content)]) },
    contents: [content],
    replaced: built ? [built] : [],
  };
}

interface Trial {
  setup: BuiltinSetup;
  compiler: Compiler;
  signal: AbortSignal;
}

async function buildValidatorWith(
  folder: string,
  place: Place,
  content: Buffer,
  { setup, compiler, signal }: Trial,
): Promise<void> {
  const [top = '', name] = place.name.split('/');
  const files = validatorFilesIn(join(folder, top)).map((file) => (file.name === name ? { ...file, content } : file));
  await buildValidator(files, compiler, signal);
  if (!('script' in validatorSourcesIn(files))) return;
  const build = await compiler.buildWithAny(
    dialectsOf(setup.languages, 'py3'),
    { source: toPlainBytes(content) },
    signal,
  );
  if (!('messages' in build)) return;
  const messages = build.messages.join(' ').replace(/\s+/g, ' ');
  throw new BrokenProblem(`${place.name} does not compile: ${messages}; mend it`);
}

/** Throws if the new checker does not compile. Returns what else its author should know. */
export async function tryChecker(
  setup: BuiltinSetup | undefined,
  folder: string,
  place: Place,
  content: Buffer,
): Promise<string[]> {
  if (!setup) return ['It was not compiled, since this daemon has no sandbox. Stage a rejudge to try it.'];
  const sandboxes = new Sandboxes(setup.sandbox);
  const compiler = new Compiler(sandboxes, new BuildCache(setup.cacheFolder));
  const { signal } = new AbortController();
  try {
    if (isValidator(place)) {
      await buildValidatorWith(folder, place, content, { setup, compiler, signal });
      return [];
    }
    const { standard } = await compileChecker(folder, content, compiler, signal);
    return standard === WECODE_STANDARD
      ? []
      : [`It needs ${standard}, so Wecode's own tester, which uses ${WECODE_STANDARD}, cannot compile it.`];
  } catch (error) {
    if (!(error instanceof BrokenProblem)) throw error;
    throw new UserError(`The checker does not compile, so nothing was changed.\n${error.message}`);
  } finally {
    sandboxes.close();
  }
}
