import { readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Alerts } from '../src/alerts/alerts.ts';
import type { AlertSettings, Sender } from '../src/alerts/channels.ts';
import { channelsOf } from '../src/alerts/channels.ts';
import type { Observed } from '../src/alerts/episodes.ts';
import type { NotifierParts } from '../src/alerts/notifier.ts';
import { Notifier } from '../src/alerts/notifier.ts';
import type { Settings } from '../src/config/settings.ts';
import { privateFolder } from '../src/config/state-folder.ts';
import type { DaemonReport } from '../src/control/daemon-report.ts';
import type { SiteSettings } from '../src/db/site-settings.ts';
import { FolderStalled } from '../src/support/errors.ts';
import type { StallGuard } from '../src/support/files/stall-guard.ts';
import { Loop } from '../src/support/loop.ts';

/** What sending needs of the database, kept for a start while that is down. */
interface KnownSite extends Sender {
  assignmentsRoot?: string;
}

const STEP_MS = 1000;
const knownSitePath = (state: string): string => join(privateFolder(state), 'alerts-site.json');

function readKnownSite(state: string): KnownSite {
  try {
    return JSON.parse(readFileSync(knownSitePath(state), 'utf8')) as KnownSite;
  } catch {
    return { site: 'Wecode', mailFrom: `wecode@${hostname()}` };
  }
}

export function notifierFor(
  settings: AlertSettings & { state: string },
  onAttempt: NotifierParts['onAttempt'],
  site: () => KnownSite = () => readKnownSite(settings.state),
): Notifier {
  const folders = (): string[] => {
    const { assignmentsRoot } = site();
    return [
      ...(assignmentsRoot ? [join(assignmentsRoot, 'wq_alerts')] : []),
      join(privateFolder(settings.state), 'alerts'),
    ];
  };
  return new Notifier({ channels: channelsOf(settings), folders, sender: site, onAttempt });
}

/**
 * A daemon whose data folder has stalled cannot read there which alerts have been sent. So it leaves the sending to a
 * daemon whose folder answers. If all have stalled, the one with the lowest id sends.
 */
export function isSenderInStall(id: string, live: DaemonReport[]): boolean {
  const others = live.filter((daemon) => daemon.sendsAlerts && daemon.id !== id);
  return others.every((other) => other.folder?.standing === 'stalled' && other.id > id);
}

/** Sends alerts from before the database answers until the daemon is told to stop. */
export class AlertSender {
  readonly hasChannels: boolean;
  readonly #notifier: Notifier;
  readonly #loop = new Loop(() => this.#step());
  #site: KnownSite;
  /** The alerts of the whole site. Undefined until the database has been read, and while it is down. */
  #siteAlerts: Observed[] | undefined;
  #isSenderInStall = true;

  constructor(
    private readonly settings: Settings,
    private readonly alerts: Alerts,
    private readonly guard: StallGuard,
  ) {
    this.#site = readKnownSite(settings.state);
    this.hasChannels = channelsOf(settings).length > 0;
    guard.watch('data folder', this.#site.assignmentsRoot);
    const onAttempt = (channel: string, reason: string | undefined): void =>
      alerts.set(
        { kind: 'sending', name: channel },
        reason !== undefined && `An alert could not be sent by ${channel}, and is tried again: ${reason}`,
      );
    this.#notifier = notifierFor(settings, onAttempt, () =>
      guard.stall ? { ...this.#site, assignmentsRoot: undefined } : this.#site,
    );
    if (this.hasChannels) this.#loop.wake();
  }

  follow({ siteName, mailFrom, assignmentsRoot }: SiteSettings, alerts: Observed[], isSenderInStall: boolean): void {
    this.#isSenderInStall = isSenderInStall;
    const site = { site: siteName, mailFrom, assignmentsRoot };
    const isNew = !isDeepStrictEqual(site, this.#site);
    this.#site = site;
    this.#siteAlerts = alerts;
    if (isNew) writeFileSync(knownSitePath(this.settings.state), JSON.stringify(site));
  }

  async stop(): Promise<void> {
    await this.#loop.stop();
    await this.#notifier.stop();
  }

  async #step(): Promise<number> {
    // Whatever else goes wrong during an outage is its consequence.
    const outages = this.alerts
      .list()
      .filter(({ kind }) => kind === 'database' || (kind === 'folder-stalled' && this.#isSenderInStall));
    if (outages.length > 0 || this.guard.stall) this.#siteAlerts = undefined;
    const alerts = this.#siteAlerts?.filter(({ kind }) => kind !== 'sending');
    await this.#notifier.step(alerts ?? outages, alerts !== undefined, Date.now()).catch((error: unknown) => {
      if (!(error instanceof FolderStalled)) throw error;
    });
    return STEP_MS;
  }
}
