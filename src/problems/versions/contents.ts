import { join, parse } from 'node:path';
import { writeSiteFile } from '../../grades/site-files.ts';
import { problemFolderOf, requireReadable } from '../../judge/problem/problem.ts';
import { ContentStore, digestOf } from '../../judge/records/content-store.ts';
import { Conflict, rethrowStall } from '../../support/errors.ts';
import { readdirSync, readFile, readFileSync, statSync } from '../../support/files/guarded.ts';
import type { Version, VersionFile } from './version.ts';

export class ProblemChanged extends Conflict {
  constructor(problemId: number) {
    super(`Problem ${problemId} has changed meanwhile; look at it again`);
  }
}

export const versionsFolderOf = (assignmentsRoot: string): string => join(assignmentsRoot, 'wq_versions');
export const storeOf = (assignmentsRoot: string): ContentStore => new ContentStore(versionsFolderOf(assignmentsRoot));

/** Outside the problem's folder, which students may be able to download. */
const copiesFolderOf = (root: string, problemId: number): string => join(root, 'wq_answers', String(problemId));

/** The paths of the copies that people may read of a problem's replaced files. Each file's newest comes first. */
export function copiesOf(root: string, problemId: number, start = ''): string[] {
  const folder = copiesFolderOf(root, problemId);
  try {
    const names = readdirSync(folder).filter((name) => name.startsWith(start));
    return names
      .sort()
      .reverse()
      .map((name) => join(folder, name));
  } catch (error) {
    return rethrowStall(error) ?? [];
  }
}

/**
 * Finds the content of a version's file: among the new ones, in the store, in today's folder or among the copies. So a
 * mend can be made and taken back even where the store has no room.
 */
export class Contents {
  readonly folder: string;
  readonly #store: ContentStore;
  readonly #given: Map<string, Buffer>;
  readonly #inFolder: Map<string, string>;
  #copies: { path: string; bytes: number | undefined; id?: string }[] | undefined;

  constructor(
    private readonly root: string,
    private readonly problemId: number,
    today: Version,
    given: Buffer[] = [],
  ) {
    this.folder = problemFolderOf(root, problemId);
    this.#store = storeOf(root);
    this.#given = new Map(given.map((content) => [digestOf(content), content]));
    this.#inFolder = new Map(today.files.map(({ id, name }) => [id, join(this.folder, name)]));
  }

  has(file: VersionFile): boolean {
    return this.#given.has(file.id) || this.#store.has(file.id) || this.#pathOf(file) !== undefined;
  }

  /** Whether the store has it undamaged. It then counts as used now. */
  isStored({ id }: VersionFile): boolean {
    return this.#store.touch(id) && this.#store.get(id) !== undefined;
  }

  async read(file: VersionFile): Promise<Buffer> {
    const known = this.#given.get(file.id) ?? this.#store.get(file.id);
    if (known) return known;
    const path = this.#pathOf(file);
    if (!path) throw new Conflict(`That version's ${file.name} is no longer kept, so the version cannot be put back`);
    requireReadable(path);
    const content = await readFile(path);
    if (digestOf(content) === file.id) return content;
    throw new ProblemChanged(this.problemId);
  }

  /** Returns the copy's path. */
  async copy(file: VersionFile, at: number): Promise<string> {
    const { dir, name, ext } = parse(file.name);
    const side = file.test?.side === 'input' ? 'input' : 'output';
    const stem = file.test ? `${side}${file.test.number}` : join(dir, name).replaceAll('/', '+');
    const time = new Date(at).toISOString().replaceAll(':', '');
    const path = join(copiesFolderOf(this.root, this.problemId), `${stem}.${time}${ext.toLowerCase()}`);
    await writeSiteFile(path, await this.read(file));
    return path;
  }

  #pathOf({ id, bytes }: VersionFile): string | undefined {
    if (this.#inFolder.has(id)) return this.#inFolder.get(id);
    this.#copies ??= copiesOf(this.root, this.problemId).map((path) => {
      const stats = statSync(path, { throwIfNoEntry: false });
      return { path, bytes: stats?.isFile() ? stats.size : undefined };
    });
    const sameSize = this.#copies.filter((copy) => copy.bytes === bytes);
    for (const copy of sameSize) copy.id ??= digestOf(readFileSync(copy.path));
    return sameSize.find((copy) => copy.id === id)?.path;
  }
}
