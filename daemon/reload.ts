import { isDeepStrictEqual } from 'node:util';
import { rememberStart } from '../src/config/remembered.ts';
import { loadSettings, type Settings } from '../src/config/settings.ts';
import type { Answer } from '../src/control/http.ts';
import type { Services } from '../src/control/services.ts';
import { messageOf } from '../src/support/errors.ts';
import { buildAnswer } from './answer.ts';

const RELOADED: (keyof Settings)[] = [
  'routes',
  'jobs',
  'jobWorkers',
  'queue',
  'queueConnection',
  'mail',
  'mailFrom',
  'report',
  'logLevel',
  'workers',
];

/** Reads the config file and the jobs again, and returns what answers requests from now on. After a mistake, all stays as it was. */
export async function reload(services: Services): Promise<Answer | undefined> {
  const { settings: first, jobs, queue, alerts, log } = services;
  try {
    const fresh = await loadSettings(first.flags, process.env);
    const settings: Settings = { ...first, ...Object.fromEntries(RELOADED.map((key) => [key, fresh[key]])) };
    const answer = await buildAnswer({ ...services, settings });
    const before = jobs.settings;
    await jobs.reload(settings);
    log.level = settings.logLevel;
    // If the setting is unchanged, keep the slots that an operator has set.
    if (settings.workers !== before.workers) queue.setOwnSlots(settings.workers);
    rememberStart(settings);
    const waiting = (Object.keys({ ...first, ...fresh }) as (keyof Settings)[]).filter(
      (key) => !RELOADED.includes(key) && !isDeepStrictEqual(first[key], fresh[key]),
    );
    alerts.set('reload', waiting.length > 0 && `A restart is needed for the new ${waiting.join(', ')}`);
    log.info('Reloaded the config and the jobs');
    return answer;
  } catch (error) {
    alerts.raise('reload', `Not reloaded, so the old config and jobs go on: ${messageOf(error)}`);
    return undefined;
  }
}
