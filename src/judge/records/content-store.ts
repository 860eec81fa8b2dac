import { hash, randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { dirname, join } from 'node:path';
import { freeBytes } from '../../support/disk.ts';
import { rethrowStall } from '../../support/errors.ts';
import {
  accessSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
  utimesSync,
  writeFileSync,
} from '../../support/files/guarded.ts';
import { giveToFolderOwner } from '../../support/os-user.ts';

/** Names some content. `bytes` is its whole size, even where only its start was kept. */
export interface Stored {
  id: string;
  bytes: number;
}

/** Of anything larger only the start is kept. */
export const LARGEST_STORED_BYTES = 16 * 2 ** 20;
const KEPT_START_BYTES = 2 ** 20;
/** Content this short is written into its id, since a file would take a whole block. */
const LONGEST_INLINE_BYTES = 64;
const INLINE = '=';
const DIGEST = /^[0-9a-f]{32}$/;
const MOST_RESERVED_BYTES = 256 * 2 ** 20;
const TOUCH_EVERY_MS = 1000;

const digests = new WeakMap<Buffer, string>();

export function digestOf(content: Buffer): string {
  const digest = digests.get(content) ?? hash('sha256', content).slice(0, 32);
  digests.set(content, digest);
  return digest;
}

const keptPartOf = (whole: Buffer): Buffer =>
  whole.length > LARGEST_STORED_BYTES ? whole.subarray(0, KEPT_START_BYTES) : whole;

/** The id that a store gives this content. */
export const idOf = (whole: Buffer): string =>
  whole.length <= LONGEST_INLINE_BYTES ? INLINE + whole.toString('base64') : digestOf(keptPartOf(whole));

/** Beside the tests, which every host of a site sees and no student does. */
export const recordsFolderOf = (assignmentsRoot: string): string => join(assignmentsRoot, 'wq_records');

function makeFolder(path: string): void {
  if (mkdirSync(path, { recursive: true, mode: 0o770 })) giveToFolderOwner(path);
}

/**
 * Files named after their content, so that each is stored once and any number of hosts may write at once.
 * A file's time is that of its latest use. Nothing is synced: a torn file is noticed by its digest, and is only a miss.
 */
export class ContentStore {
  /** What this store has written. */
  addedBytes = 0;
  #spareBytes: number | undefined;
  readonly #stored = new Set<string>();

  constructor(readonly folder: string) {}

  /** What may be written before results would be short of room. Negative once they are. */
  spareBytes(): number {
    try {
      makeFolder(this.folder);
      const { blocks, bsize } = statfsSync(this.folder);
      return freeBytes(this.folder) - Math.min(MOST_RESERVED_BYTES, (blocks * bsize) / 10);
    } catch (error) {
      return rethrowStall(error) ?? 0;
    }
  }

  /** Why nothing can be stored, with the cure. Undefined also before the folder is first needed. */
  fault(): string | undefined {
    if (!existsSync(this.folder)) return undefined;
    try {
      accessSync(this.folder, constants.W_OK | constants.X_OK);
    } catch (error) {
      return rethrowStall(error) ?? `${this.folder} cannot be written to; give it to the service's user`;
    }
    return this.spareBytes() > 0 ? undefined : `the disk of ${this.folder} is nearly full; make room`;
  }

  get hasRoom(): boolean {
    this.#spareBytes ??= this.spareBytes();
    return this.#spareBytes > this.addedBytes;
  }

  /** Throws only in a stall. What could not be written is missing later. */
  put(whole: Buffer): Stored {
    if (whole.length > LONGEST_INLINE_BYTES) this.putFile(keptPartOf(whole));
    return { id: idOf(whole), bytes: whole.length };
  }

  /** Returns the file's id, or undefined if it could not be written. */
  putFile(content: Buffer): string | undefined {
    const id = digestOf(content);
    if (this.#stored.has(id)) return id;
    const path = this.#pathOf(id);
    try {
      const known = statSync(path, { throwIfNoEntry: false });
      if (known?.size !== content.length) this.#write(path, content);
      else if (Date.now() - known.mtimeMs > TOUCH_EVERY_MS) utimesSync(path, new Date(), new Date());
      this.#stored.add(id);
      return id;
    } catch (error) {
      return rethrowStall(error);
    }
  }

  has(id: string): boolean {
    return DIGEST.test(id) && existsSync(this.#pathOf(id));
  }

  /** Counts a file as used now. False if it is missing. */
  touch(id: string): boolean {
    try {
      utimesSync(this.#pathOf(id), new Date(), new Date());
      return true;
    } catch (error) {
      return rethrowStall(error) ?? this.has(id);
    }
  }

  /** Undefined if it is missing or damaged. */
  get(id: string): Buffer | undefined {
    if (id.startsWith(INLINE)) return Buffer.from(id.slice(1), 'base64');
    if (!DIGEST.test(id)) return undefined;
    try {
      const content = readFileSync(this.#pathOf(id));
      if (digestOf(content) === id) return content;
      // A damaged file of the right size would otherwise never be replaced.
      rmSync(this.#pathOf(id), { force: true });
      this.#stored.delete(id);
      return undefined;
    } catch (error) {
      return rethrowStall(error);
    }
  }

  /** Also undefined if only its start was kept. */
  getWhole({ id, bytes }: Stored): Buffer | undefined {
    const content = this.get(id);
    return content?.length === bytes ? content : undefined;
  }

  #pathOf(id: string): string {
    return join(this.folder, id.slice(0, 2), id);
  }

  #write(path: string, content: Buffer): void {
    if (!this.hasRoom) throw new Error('no room');
    makeFolder(dirname(path));
    const draft = `${path}.${randomUUID()}`;
    try {
      writeFileSync(draft, content, { mode: 0o660, flag: 'wx' });
      giveToFolderOwner(draft);
      renameSync(draft, path);
      this.addedBytes += content.length;
    } catch (error) {
      rmSync(draft, { force: true });
      throw error;
    }
  }
}
