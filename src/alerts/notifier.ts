import { messageOf } from '../support/errors.ts';
import type { Channel, Notice, Sender } from './channels.ts';
import { AskedToWait, PartlySent } from './channels.ts';
import type { Episode, Observed } from './episodes.ts';
import { Episodes } from './episodes.ts';
import type { SentAlert, Stage } from './sent-files.ts';
import { SentFiles, sentIdOf } from './sent-files.ts';

export interface NotifierParts {
  channels: Channel[];
  /** The site's shared folder first, if it is known, and then this daemon's own. */
  folders: () => string[];
  sender: () => Sender;
  /** Called after each attempt to send: with the reason if it failed, and with undefined if it worked. */
  onAttempt: (channel: string, reason: string | undefined) => void;
}

interface Delivery {
  channel: Channel;
  notice: Notice;
  /** Undefined where no folder could be written, so that only this daemon knows of it. */
  files: SentFiles | undefined;
  failures: number;
  nextTryAt: number;
  /** The recipients who lack it, once the others have it. */
  only?: string[];
}

const LONGEST_RETRY_MS = 5 * 60_000;
/** A daemon touches its file at every step while it sends, so a file this old has lost its daemon. */
const ABANDONED_AFTER_MS = 30_000;
/** The delivery to those who refused a notice that others took. It does not hold back the alert's next notice. */
const restIdOf = (id: string): string => `${id}.rest`;
const stageOf = ({ notice }: Delivery): Stage => (notice.state === 'firing' ? 'sending' : 'ending');

/** Sends each alert to each channel when it has lasted, and again when it ends. Only one daemon sends each notice. */
export class Notifier {
  readonly #episodes = new Episodes();
  readonly #deliveries = new Map<string, Delivery>();
  readonly #files = new Map<string, SentFiles>();
  readonly #sentWithoutFile = new Map<string, Notice>();
  /** A channel sends one notice at a time. */
  readonly #underWay = new Map<Channel, Promise<void>>();
  readonly #pausedUntil = new Map<Channel, number>();

  constructor(private readonly parts: NotifierParts) {}

  /**
   * Call it about once a second. It never waits for a channel.
   * `isComplete` is false if the list may lack alerts, as while the database is down. No alert then counts as ended.
   */
  async step(alerts: Observed[], isComplete: boolean, now: number): Promise<void> {
    const episodes = this.#episodes.observe(alerts, now);
    for (const channel of this.parts.channels) {
      const ids = new Set(episodes.map(({ key }) => sentIdOf(channel.name, key)));
      for (const episode of episodes) if (episode.isPresent) await this.#queueIfDue(channel, episode);
      for (const files of this.#folders()) await this.#endQuietOnes(channel, files, ids, isComplete, now);
      for (const [id, notice] of this.#sentWithoutFile) {
        if (!id.startsWith(channel.name) || ids.has(id) || this.#deliveries.has(id) || !isComplete) continue;
        this.#sentWithoutFile.delete(id);
        this.#queue(id, channel, { ...notice, state: 'resolved' }, undefined);
      }
    }
    await this.#deliver(now);
  }

  /** Sends an alert now, unless it has been sent. The next daemon to run reports that it has ended. */
  async sendOnce(alert: SentAlert): Promise<void> {
    for (const channel of this.parts.channels)
      await this.#queueIfDue(channel, { ...alert, isDue: true, isPresent: true });
    await this.#deliver(Number.POSITIVE_INFINITY);
    await this.stop();
  }

  /** Waits for what is being sent, and leaves the rest to the next daemon. */
  async stop(): Promise<void> {
    await this.settled();
    for (const [id, delivery] of this.#deliveries) await release(delivery.files, id, stageOf(delivery));
    this.#deliveries.clear();
  }

  async settled(): Promise<void> {
    await Promise.all(this.#underWay.values());
  }

  #folders(): SentFiles[] {
    return this.parts.folders().map((folder) => {
      const files = this.#files.get(folder) ?? new SentFiles(folder);
      this.#files.set(folder, files);
      return files;
    });
  }

  async #queueIfDue(channel: Channel, { key, message, since, quietMs, isDue }: Episode): Promise<void> {
    const id = sentIdOf(channel.name, key);
    const touched = await Promise.all(this.#folders().map((files) => files.touch(id, 'sent')));
    if (!isDue || touched.includes(true) || this.#deliveries.has(id) || this.#sentWithoutFile.has(id)) return;
    const notice: Notice = { state: 'firing', key, message, since };
    for (const files of this.#folders()) {
      const isOurs = await files.claim(id, { key, message, since, quietMs }).catch(() => undefined);
      if (isOurs) this.#queue(id, channel, notice, files);
      if (isOurs !== undefined) return;
    }
    this.#sentWithoutFile.set(id, notice);
    this.#queue(id, channel, notice, undefined);
  }

  async #endQuietOnes(
    channel: Channel,
    files: SentFiles,
    current: Set<string>,
    isComplete: boolean,
    now: number,
  ): Promise<void> {
    for (const { id, stage, untouchedMs } of await files.list(now)) {
      if (!id.startsWith(channel.name) || this.#deliveries.has(id)) continue;
      if (stage !== 'sent' && untouchedMs > ABANDONED_AFTER_MS) await release(files, id, stage);
      if (stage !== 'sent' || current.has(id)) continue;
      if (!isComplete) await files.touch(id, stage);
      const sent = isComplete ? await files.read(id, stage) : undefined;
      if (isComplete && !sent && untouchedMs > ABANDONED_AFTER_MS) await files.remove(id, stage);
      if (!sent || untouchedMs < sent.quietMs || !(await files.move(id, stage, 'ending'))) continue;
      this.#queue(id, channel, { state: 'resolved', key: sent.key, message: sent.message, since: sent.since }, files);
    }
  }

  #queue(id: string, channel: Channel, notice: Notice, files: SentFiles | undefined): void {
    this.#deliveries.delete(restIdOf(id));
    this.#deliveries.set(id, { channel, notice, files, failures: 0, nextTryAt: 0 });
  }

  async #deliver(now: number): Promise<void> {
    for (const [id, delivery] of this.#deliveries) await delivery.files?.touch(id, stageOf(delivery)).catch(() => {});
    // Those never tried come first, so that one which keeps failing holds back no other.
    for (const [id, delivery] of [...this.#deliveries].sort(([, a], [, b]) => a.nextTryAt - b.nextTryAt)) {
      const { channel, nextTryAt } = delivery;
      if (this.#underWay.has(channel) || now < Math.max(nextTryAt, this.#pausedUntil.get(channel) ?? 0)) continue;
      this.#underWay.set(
        channel,
        this.#send(id, delivery, now).finally(() => this.#underWay.delete(channel)),
      );
    }
  }

  async #send(id: string, delivery: Delivery, now: number): Promise<void> {
    const { channel, notice, only } = delivery;
    const began = performance.now();
    try {
      await channel.send(notice, this.parts.sender(), only);
      await this.#markSent(id, delivery);
      this.parts.onAttempt(channel.name, undefined);
    } catch (error) {
      delivery.nextTryAt = now + Math.min(1000 * 2 ** ++delivery.failures, LONGEST_RETRY_MS);
      if (error instanceof AskedToWait) this.#pausedUntil.set(channel, now + performance.now() - began + error.waitMs);
      if (error instanceof PartlySent) delivery.only = error.refused;
      if (error instanceof PartlySent && !only) {
        // Otherwise the next daemon would send it again to those who have it.
        await this.#markSent(id, delivery);
        this.#deliveries.set(restIdOf(id), { ...delivery, files: undefined });
      }
      this.parts.onAttempt(channel.name, messageOf(error));
    }
  }

  async #markSent(id: string, { notice, files }: Delivery): Promise<void> {
    await (notice.state === 'firing' ? files?.move(id, 'sending', 'sent') : files?.remove(id, 'ending'));
    this.#deliveries.delete(id);
  }
}

/** Lets another daemon send it. */
async function release(files: SentFiles | undefined, id: string, stage: Stage): Promise<void> {
  await (stage === 'sending' ? files?.remove(id, stage) : files?.move(id, stage, 'sent'));
}
