import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { OutdatedView, VersionView } from '../../src/control/api/versions.ts';
import { type ControlOptions, controlled } from './control.ts';
import { builtinFor } from './daemon.ts';
import { addDoubling, doubler } from './doubling.ts';
import { writeFile } from './files.ts';
import type { Engine } from './site.ts';

export const LANGUAGES = ['c', 'py3'] as const;
export type Extension = (typeof LANGUAGES)[number];

/** Accepts an output that is off by no more than the number in the problem's slack.txt. */
export const SLACK_CHECKER = `#!/bin/sh
read want < "$2"; read got < "$3"; read slack < "\${1%/*}/../slack.txt"
[ $((got - want)) -le $slack ] && [ $((want - got)) -le $slack ]
`;

/** A running site with a problem of four tests. Its right programs add what a library under `toolchainFolders` says. */
export async function editedExam(engine: Engine, { env }: ControlOptions = {}) {
  // The sandbox has a /tmp of its own.
  const library = mkdtempSync('/var/tmp/wq-library-');
  onTestFinished(() => rmSync(library, { recursive: true }));
  chmodSync(library, 0o755);
  writeFile(join(library, 'off.h'), '#define OFF 0\n');
  writeFile(join(library, 'off.py'), 'OFF = 0\n');
  const options = { limit: 2, env, ...builtinFor([...LANGUAGES], { toolchainFolders: [library] }) };
  const control = await controlled(engine, options);
  const { site, call } = control;
  const problemId = await addDoubling(site, 4);
  const folder = join(site.data, `problems/${problemId}`);
  const sources = {
    c: `#include "${library}/off.h"\n${doubler('off = OFF; fprintf(stderr, "%3000d", n)')}//`,
    py3: `import sys\nsys.path.append("${library}")\nfrom off import OFF\nroom = b"x" * 25_000_000\nprint(2 * int(input()) + OFF, "")\n#`,
  };
  let handedIn = 0;

  /** Each source is new, so nothing of an earlier judging is reused for it. */
  async function handIn() {
    const ids = {} as Record<Extension, number>;
    for (const extension of LANGUAGES)
      ids[extension] = await site.submit({ problemId, extension, source: `${sources[extension]} ${++handedIn}\n` });
    await site.drained();
    return ids;
  }
  const ofLanguage = (extension: string) => `(SELECT id FROM languages WHERE extension = '${extension}')`;
  const edit = {
    write: (name: string, text: string) => writeFile(join(folder, name), text),
    remove: (name: string) => rmSync(join(folder, name), { force: true }),
    problem: (set: string) => site.run(`UPDATE problems SET ${set} WHERE id = ${problemId}`),
    limit: (extension: string, set: string) =>
      site.run(
        `UPDATE language_problem SET ${set} WHERE problem_id = ${problemId} AND language_id = ${ofLanguage(extension)}`,
      ),
    dropLanguage: (extension: string) =>
      site.run(
        `DELETE FROM language_problem WHERE problem_id = ${problemId} AND language_id = ${ofLanguage(extension)}`,
      ),
    library: (name: string, text: string) => writeFile(join(library, name), text),
  };
  const files = () =>
    Object.fromEntries(
      readdirSync(folder, { recursive: true, encoding: 'utf8' })
        .filter((name) => statSync(join(folder, name)).isFile())
        .map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
    );
  return {
    ...control,
    library,
    problemId,
    folder,
    handIn,
    edit,
    files,
    outdated: async (): Promise<OutdatedView[]> => (await call('GET /submissions/outdated?limit=1000')).body.items,
    history: async (): Promise<VersionView[]> => (await call(`GET /problems/${problemId}/versions`)).body.items,
    restore: (version = '') => call(`POST /problems/${problemId}/versions/${version}/restore`),
  };
}

export type EditedExam = Awaited<ReturnType<typeof editedExam>>;
