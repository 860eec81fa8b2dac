import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Queryable } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { type JudgedFile, READ_ALL, READ_BY_NAME } from '../../judge/problem/judged-files.ts';
import { digestOf } from '../../judge/records/content-store.ts';

export interface VersionFile extends Pick<JudgedFile, 'name' | 'test'> {
  /** A digest of its content. */
  id: string;
  bytes: number;
  isExecutable?: true;
}

export interface LanguageLimits {
  languageId: number;
  extension: string;
  timeLimitMs: number;
  memoryLimitKb: number;
}

/** What the site's tables say of how a problem is judged. */
export interface ProblemSettings {
  diffCommand: string;
  diffArguments: string;
  limits: LanguageLimits[];
}

/** All of a problem that can affect a verdict. It is stored, so a change of format needs a new `format`. */
export interface Version extends ProblemSettings {
  format: 1;
  files: VersionFile[];
}

const MOST_CACHED_FILES = 100_000;
/** A version never changes, so what has been read once stays true. */
const cache = new Map<string, Version>();
let cachedFiles = 0;

export const idOfVersion = (version: Version): string => digestOf(Buffer.from(JSON.stringify(version)));

export async function storeVersion(db: Queryable, version: Version): Promise<void> {
  const packed = deflateRawSync(JSON.stringify(version)).toString('base64');
  await db.run(
    sql`${db.dialect.insertIfNew} INTO wq_manifests (version, manifest) VALUES (${idOfVersion(version)}, ${packed})`,
  );
}

/** Undefined if it has been pruned. */
export async function readVersion(db: Queryable, id: string): Promise<Version | undefined> {
  const known = cache.get(id);
  if (known) return known;
  const row = await db.first<{ manifest: string }>(sql`SELECT manifest FROM wq_manifests WHERE version = ${id}`);
  if (!row) return undefined;
  const version = JSON.parse(inflateRawSync(Buffer.from(row.manifest, 'base64')).toString()) as Version;
  cachedFiles += 1 + version.files.length;
  if (cachedFiles > MOST_CACHED_FILES) {
    cache.clear();
    cachedFiles = 0;
  }
  cache.set(id, version);
  return version;
}

/** `names` are in lower case. */
export const fileIn = ({ files }: Version, names: string[]): VersionFile | undefined =>
  files.find(({ name }) => names.includes(name.toLowerCase()));

/** Whether this version would hold such a file, had the folder had it. If not, it says nothing about that file. */
export function covers(version: Version, { name, test }: VersionFile): boolean {
  const [top = ''] = name.toLowerCase().split('/');
  return test !== undefined || READ_BY_NAME.includes(top) || fileIn(version, READ_ALL) !== undefined;
}

export const testFileIn = ({ files }: Version, number: number, side: 'input' | 'answer'): VersionFile | undefined =>
  files.find(({ test }) => test?.number === number && test.side === side);

export interface VersionTest {
  number: number;
  input: VersionFile;
  answer: VersionFile | undefined;
}

export function testsOf({ files }: Version): VersionTest[] {
  const answers = new Map(files.flatMap((file) => (file.test?.side === 'answer' ? [[file.test.number, file]] : [])));
  return files.flatMap((input) =>
    input.test?.side === 'input' ? { number: input.test.number, input, answer: answers.get(input.test.number) } : [],
  );
}

/** The files that `to` has, and that `from` lacks or has otherwise. */
export function filesGained(from: Version, to: Version): VersionFile[] {
  const keyOf = ({ name, id, isExecutable }: VersionFile): string => `${name} ${id} ${isExecutable}`;
  const held = new Set(from.files.map(keyOf));
  return to.files.filter((file) => !held.has(keyOf(file)));
}
