import { join } from 'node:path';
import type { Alerts } from '../alerts/alerts.ts';
import type { Settings } from '../config/settings.ts';
import { privateFolder } from '../config/state-folder.ts';
import type { Queryable } from './database.ts';
import { HANDED_BACK } from './own-settings.ts';
import { identifier, list, type Sql, sql } from './sql.ts';

/** What we use of Wecode's `settings` table and of our own, which an admin may change at any time. */
export interface SiteSettings {
  hasWebApp: boolean;
  limit: number;
  /** Whether the limit is our own, with Wecode's at 0. */
  isTakenOver: boolean;
  isPaused: boolean;
  /** Paused, so that PHP's workers judge alone. */
  isHandedBack: boolean;
  siteName: string;
  timeZone: string;
  mailFrom: string;
  mailFromName: string;
  outputLimitKb: number;
  submitPenaltySeconds: number;
  assignmentsRoot: string;
  testerPath: string | undefined;
}

type Overrides = Pick<Settings, 'wecode' | 'state' | 'assignmentsRoot' | 'testerPath'>;

const NUMBERS = {
  concurent_queue_process: { usual: 2, least: 0 },
  output_size_limit: { usual: 1024, least: 1 },
  submit_penalty: { usual: 1200, least: 0 },
};
const KEYS = list([
  ...Object.keys(NUMBERS),
  'assignments_root',
  'tester_path',
  'site_name',
  'timezone',
  'mail_from',
  'mail_from_name',
]);

const HOST_TIME_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

export class SiteSettingsReader {
  readonly #lastGood = new Map<string, number>();

  constructor(
    private readonly overrides: Overrides,
    private readonly alerts?: Alerts,
  ) {}

  async read(db: Queryable, { hasOurTables = true } = {}): Promise<SiteSettings> {
    // A UNION refuses columns of different collations, and Wecode's are whatever its installer chose.
    const text = (column: string): Sql => sql`CAST(${identifier(column)} AS char)`;
    const ours = hasOurTables ? sql`UNION ALL SELECT ${text('name')}, ${text('value')} FROM wq_settings` : sql``;
    const rows = await db.all<{ key: string; value: string }>(
      sql`SELECT ${text('key')} AS \`key\`, ${text('value')} AS value FROM settings WHERE \`key\` IN (${KEYS}) ${ours}`,
    );
    const stored = new Map(rows.map(({ key, value }) => [key, value.trim()]));
    const { wecode, state, assignmentsRoot, testerPath } = this.overrides;
    // After a takeover Wecode's limit is no longer ours.
    if (stored.has('limit')) this.alerts?.clear({ kind: 'setting', name: 'concurent_queue_process' });
    return {
      hasWebApp: wecode !== undefined,
      limit: stored.has('limit') ? Number(stored.get('limit')) : this.#number('concurent_queue_process', stored),
      isTakenOver: stored.has('limit'),
      mailFrom: stored.get('mail_from') || 'wcj@example.com',
      mailFromName: stored.get('mail_from_name') || 'Wecode Judge',
      isPaused: stored.has('paused'),
      isHandedBack: stored.get('paused') === HANDED_BACK,
      siteName: stored.get('site_name') || 'Wecode',
      timeZone: stored.get('timezone') || HOST_TIME_ZONE,
      outputLimitKb: this.#number('output_size_limit', stored),
      submitPenaltySeconds: this.#number('submit_penalty', stored),
      assignmentsRoot:
        assignmentsRoot ?? (stored.get('assignments_root') || join(wecode ?? privateFolder(state), 'assignments')),
      testerPath: testerPath ?? (stored.get('tester_path') || (wecode && join(wecode, 'tester'))),
    };
  }

  /** A typo on the settings page must not stop an exam, so this raises an alert and keeps the last good value. */
  #number(key: keyof typeof NUMBERS, stored: Map<string, string>): number {
    const { usual, least } = NUMBERS[key];
    const text = stored.get(key) ?? String(usual);
    if (/^\d{1,9}$/.test(text) && Number(text) >= least) {
      this.alerts?.clear({ kind: 'setting', name: key });
      this.#lastGood.set(key, Number(text));
      return Number(text);
    }
    const kept = this.#lastGood.get(key) ?? usual;
    const advice = `using ${kept} until it is mended on Wecode's settings page`;
    this.alerts?.raise(
      { kind: 'setting', name: key },
      `The setting ${key} is "${text}", not a whole number from ${least} up; ${advice}`,
    );
    return kept;
  }
}
