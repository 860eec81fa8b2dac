import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { keyOf } from '../src/alerts/kinds.ts';
import { VARIABLES } from '../src/config/descriptions.ts';
import { peekAtNote } from '../src/config/remembered.ts';
import { prepareStateFolder, privateFolder } from '../src/config/state-folder.ts';
import { SYSTEM_STATE, unitOfState } from '../src/config/system-sites.ts';
import { notifierFor } from './send-alerts.ts';

// systemd runs this after each end of the daemon. A daemon that keeps failing cannot send that alert itself.

const FAILURES = { count: 3, withinMs: 10 * 60_000 };

function recentFailures(path: string): number[] {
  const times = existsSync(path) ? readFileSync(path, 'utf8').split('\n').map(Number) : [];
  return times.filter((time) => Date.now() - time < FAILURES.withinMs);
}

export async function afterStop(env: NodeJS.ProcessEnv): Promise<void> {
  const { SERVICE_RESULT: result = 'success', EXIT_STATUS: status, WECODE_STATE: state = SYSTEM_STATE } = env;
  if (result === 'success') return;
  prepareStateFolder(state);
  const path = join(privateFolder(state), 'failures');
  const failures = [...recentFailures(path), Date.now()];
  writeFileSync(path, failures.join('\n'));
  if (failures.length < FAILURES.count) return;
  // Does not load the config file, which may be why the daemon fails.
  const last = peekAtNote(state);
  const setting = (key: 'alertUrl' | 'alertMail' | 'mail' | 'mailFrom'): string | undefined =>
    env[VARIABLES[key] ?? ''] || last?.[key];
  const settings = {
    state,
    alertUrl: setting('alertUrl'),
    alertMail: setting('alertMail'),
    mail: setting('mail'),
    mailFrom: setting('mailFrom'),
  };
  const notifier = notifierFor(
    settings,
    (channel, reason) => reason && console.error(`The alert was not sent by ${channel}: ${reason}`),
  );
  const ending = status ? `${result} ${status}` : result;
  await notifier.sendOnce({
    key: keyOf({ kind: 'failed', name: hostname() }),
    message: `wecode-daemon on ${hostname()} keeps failing (${ending}); "journalctl -u ${unitOfState(state)}" says why`,
    since: failures[0] ?? Date.now(),
    quietMs: 60_000,
  });
}
