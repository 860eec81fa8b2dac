import type { Queryable } from '../../db/database.ts';
import { type Presence, readPresence } from '../../db/presence.ts';
import { Conflict, rethrowStall } from '../../support/errors.ts';
import { StallGuard } from '../../support/files/stall-guard.ts';
import { SerialQueue } from '../../support/serial-queue.ts';
import { hasProblems } from '../data-folder.ts';
import {
  describeRefusal,
  forgetRefusal,
  type Holder,
  type Host,
  isSameFolder,
  isSamePath,
  type Place,
  placeOf,
  readHolder,
  refuse,
  replaceHolder,
  thisHost,
  wasRefused,
} from './holder.ts';
import { lagOf, type Mark, newMark, readMark, writeMark } from './mark.ts';

// A copy of the data folder has all its files, so only a file that keeps changing can tell the two apart.
//
// The daemons at one place, the holder, renew a mark: first in the folder, and then in the database. A daemon elsewhere
// is proven once it has seen two renewals arrive in its own folder, and for as long as it keeps up.
//
// While no proven daemon runs, a folder becomes the holder if it has the holder's host name and path, or if it has the
// latest mark and was never refused. Refusals are stored, so a copy that is brought up to date still does not take over.
// In doubt the holder has the last word, and "wecode use-folder" names another.

/** `unmarked` is a folder with no rival that cannot become the holder: it is empty or read-only. Other alerts say so. */
type Standing = 'proven' | 'unmarked' | 'waiting' | 'refused' | 'stalled';

/** What a daemon tells the others. */
export interface FolderReport {
  standing: Standing;
  place: Place;
}

export type FolderPresence = Presence & { hostname: string; folder?: FolderReport };

/** While daemons run at other places. It is a little less than the time between two looks, so each look renews. */
const RENEW_WITH_OTHERS_MS = 1500;
/** While no daemon runs at another place, a renewal serves only to make older copies stale. */
const RENEW_ALONE_MS = 60_000;
const SILENT_AFTER_MS = 10_000;
/** A change of holder takes a moment to reach every daemon, and should raise no alert. */
const REFUSED_AFTER_MS = 3000;
const RENEWALS_TO_SEE = 2;
/** A network file system may show a write a little late. */
const MOST_LAG = 1;

/** All that one look finds. */
interface Observation {
  root: string;
  place: Place;
  holder: Holder | undefined;
  mark: Mark | undefined;
  others: FolderReport[];
}

/** Proves that this daemon sees the same data folder as the others, and that the folder answers. */
export class FolderProof {
  #standing: Standing = 'waiting';
  #last: Observation | undefined;
  #renewalsSeen = 0;
  #renewedAt = 0;
  #keptUpAt = 0;
  readonly #looks = new SerialQueue();

  constructor(
    private readonly db: Queryable,
    private readonly daemonId: string,
    readonly guard: StallGuard = new StallGuard(),
    private readonly host: Host = thisHost(),
    private readonly clock: () => number = () => performance.now(),
  ) {
    guard.on('stalled', () => {
      this.#standing = 'stalled';
    });
  }

  get isUsable(): boolean {
    return this.#standing === 'proven' || this.#standing === 'unmarked';
  }

  /** Why this daemon takes no work, once that is certain. */
  get refusal(): string | undefined {
    return this.#standing === 'refused' && this.#last ? describeRefusal(this.#last.root, this.#last.holder) : undefined;
  }

  get report(): FolderReport | undefined {
    return this.#last && { standing: this.#standing, place: this.#last.place };
  }

  /** Throws unless this folder may be judged from and written to. */
  async require(root: string): Promise<void> {
    if (root !== this.#last?.root && !this.guard.stall) await this.look(root);
    // A course's folder is new with its first problem, and the look that finds this also proves it.
    if (this.#standing === 'waiting') await this.#looks.settled();
    if (this.guard.stall) throw this.guard.stall.error;
    if (!this.isUsable)
      throw new Conflict(
        this.refusal ?? "This daemon is still proving that it sees the site's data folder; try again in a moment",
      );
  }

  /** Guards the folder, and throws unless it answers. */
  probe(root: string): Promise<void> {
    this.guard.watch('data folder', root, ['problems']);
    return this.guard.probe();
  }

  /** Call it every two seconds, and more often while the folder is not usable. */
  look(root: string): Promise<void> {
    return this.#looks.run(() => this.#look(root));
  }

  /** A last renewal, so that no copy that was made while this daemon ran has the latest mark. */
  async leave(): Promise<void> {
    const seen = this.#last && (await this.#observe(this.#last.root));
    if (seen && isSameFolder(seen.place, seen.holder)) await this.#renew(seen);
  }

  async #observe(root: string): Promise<Observation> {
    const daemons = await readPresence<FolderPresence>(this.db);
    const others = daemons.flatMap(({ id, isSilent, folder }) =>
      id === this.daemonId || isSilent ? [] : (folder ?? []),
    );
    // The row before the file, which is written first: so the site's own folder is never behind.
    const holder = await readHolder(this.db);
    return { root, others, holder, place: await placeOf(root, this.host), mark: await readMark(root) };
  }

  async #look(root: string): Promise<void> {
    await this.probe(root);
    const seen = await this.#observe(root);
    this.#follow(seen);
    const standing = await this.#decide(seen);
    if (standing === 'proven' && this.#standing !== 'proven') await forgetRefusal(this.db, seen.place);
    if (!this.guard.stall) this.#standing = standing;
  }

  /** Notes what has changed since the last look. */
  #follow(seen: Observation): void {
    const { place, holder, mark } = seen;
    const last = this.#last;
    // After a stall the proof begins again, since the others have gone on meanwhile.
    const isNewFolder = this.#standing === 'stalled' || !isSameFolder(place, last?.place);
    const keepsUp = lagOf(mark, holder) <= MOST_LAG;
    if (isNewFolder) this.#standing = 'waiting';
    if (isNewFolder || keepsUp) this.#keptUpAt = this.clock();
    if (isNewFolder || lagOf(last?.holder, holder) !== 0) this.#renewedAt = this.clock();
    if (isNewFolder || !keepsUp) this.#renewalsSeen = 0;
    else if (lagOf(last?.mark, mark) !== 0) this.#renewalsSeen++;
    this.#last = seen;
  }

  async #decide(seen: Observation): Promise<Standing> {
    const { root, place, holder, mark, others } = seen;
    const quietMs = this.clock() - this.#renewedAt;
    const hasLatest = lagOf(mark, holder) <= 0;
    const mayTakeOver = hasLatest && quietMs > SILENT_AFTER_MS;

    if (isSameFolder(place, holder)) {
      const hasOtherFolders = others.some((other) => !isSameFolder(place, other.place));
      const renewEveryMs = hasOtherFolders ? RENEW_WITH_OTHERS_MS : RENEW_ALONE_MS;
      if (!hasLatest || quietMs >= renewEveryMs) await this.#renew(seen);
      return 'proven';
    }
    if (this.#renewalsSeen >= RENEWALS_TO_SEE) {
      if (mayTakeOver) await this.#takeOver(seen);
      return 'proven';
    }

    const isKnownCopy = await wasRefused(this.db, place);
    if (mayTakeOver || !others.some(({ standing }) => standing === 'proven')) {
      if (!hasProblems(root)) return isKnownCopy ? 'refused' : 'unmarked';
      const isHoldersPath = isSamePath(place, holder) && (place.bootId === holder?.bootId || !isKnownCopy);
      if (!holder || isHoldersPath || (hasLatest && !isKnownCopy)) return this.#takeOver(seen);
    }
    if (isKnownCopy) return 'refused';
    // A mark that is one renewal behind may be late, but not for long.
    const isBehind = this.clock() - this.#keptUpAt >= REFUSED_AFTER_MS || (!hasLatest && quietMs >= REFUSED_AFTER_MS);
    if (!isBehind) return 'waiting';
    await refuse(this.db, place, holder);
    return 'refused';
  }

  /** A folder that cannot be written keeps its mark, and a daemon that can write there takes over. */
  async #renew({ root, place, holder, mark }: Observation): Promise<void> {
    if (!holder) return;
    const next = nextMark(holder, mark);
    if (await succeeds(writeMark(root, next))) await this.#store(holder, { ...next, ...place });
  }

  /** The row before the file, so that of two rivals only the winner marks its folder. */
  async #takeOver({ root, place, holder, mark }: Observation): Promise<Standing> {
    // A holder that cannot write would make every other daemon look stale.
    if (!(await succeeds(writeMark(root, mark ?? newMark())))) return 'unmarked';
    const next = holder && lagOf(mark, holder) <= 0 ? nextMark(holder, mark) : newMark();
    if (!(await this.#store(holder, { ...next, ...place }))) return 'waiting';
    // If this fails, the next look renews the mark.
    await succeeds(writeMark(root, next));
    return 'proven';
  }

  async #store(before: Holder | undefined, holder: Holder): Promise<boolean> {
    if (!(await replaceHolder(this.db, before, holder))) return false;
    this.#renewedAt = this.clock();
    if (this.#last) this.#last = { ...this.#last, holder };
    return true;
  }
}

function nextMark({ series, serial }: Mark, inFolder: Mark | undefined): Mark {
  return { series, serial: Math.max(serial, inFolder?.series === series ? inFolder.serial : 0) + 1 };
}

function succeeds(attempt: Promise<unknown>): Promise<boolean> {
  return attempt.then(
    () => true,
    (error: unknown) => rethrowStall(error) ?? false,
  );
}
