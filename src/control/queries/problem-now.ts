import { join } from 'node:path';
import { digestOf } from '../../judge/records/content-store.ts';
import { type Health, readHealth } from '../../problems/health.ts';
import { Contents } from '../../problems/versions/contents.ts';
import {
  readVersion,
  testsOf,
  type Version,
  type VersionFile,
  type VersionTest,
} from '../../problems/versions/version.ts';
import type { Today } from '../../problems/versions/versions.ts';
import { HttpError } from '../../router/reply.ts';
import { LARGEST_EDITED_BYTES } from '../constants.ts';
import type { Services } from '../services.ts';
import { findProblem } from './problems.ts';

/** A problem at this moment, as a mend starts from it. */
export interface ProblemNow {
  problemId: number;
  root: string;
  folder: string;
  today: Today;
  version: Version;
  tests: VersionTest[];
  contents: Contents;
}

const NOTHING = Buffer.alloc(0);

export async function problemNow({ db, site, versions }: Services, problemId: number): Promise<ProblemNow> {
  await findProblem(db, problemId);
  const { assignmentsRoot: root } = await site.read(db);
  const today = await versions.take(root, problemId);
  const version = today && (await readVersion(db, today.id));
  if (!version) throw new HttpError(404, `There is no problem ${problemId}`);
  const contents = new Contents(root, problemId, version);
  return { problemId, root, folder: contents.folder, today, version, tests: testsOf(version), contents };
}

export const healthOf = ({ db }: Services, { root, problemId }: ProblemNow): Promise<Health> =>
  readHealth(db, root, problemId);

export function findTest({ problemId: id, tests }: ProblemNow, number: number): VersionTest {
  const test = tests.find((each) => each.number === number);
  if (test) return test;
  throw new HttpError(404, `Problem ${id} has no test ${number}; "wecode problem health ${id}" lists its tests`);
}

/** A missing answer counts as an empty one. */
export const answerOf = async ({ contents }: ProblemNow, { answer }: VersionTest): Promise<Buffer> =>
  answer ? contents.read(answer) : NOTHING;

export const digestOfAnswer = ({ answer }: VersionTest): string => answer?.id ?? digestOf(NOTHING);

/** A whole file in base64, for an editor. */
export async function toEdit({ contents, folder }: ProblemNow, file: VersionFile | undefined): Promise<string | null> {
  if (!file) return null;
  if (file.bytes <= LARGEST_EDITED_BYTES) return (await contents.read(file)).toString('base64');
  throw new HttpError(
    413,
    `The ${file.test?.side ?? 'checker'} is larger than ${LARGEST_EDITED_BYTES} bytes; edit ${join(folder, file.name)} on the daemon's host`,
  );
}
