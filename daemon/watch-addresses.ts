import type { Alerts } from '../src/alerts/alerts.ts';
import { describeProbe, isDown } from '../src/db/failover/choose-server.ts';
import type { Failover } from '../src/db/failover/failover.ts';

/** Judging goes on without one server of a list, so nothing else would tell anybody that it has failed. */
export async function watchAddresses(failover: Failover, alerts: Alerts): Promise<void> {
  const probes = await failover.survey();
  const down = probes.filter(isDown);
  // With none left, the alert about the database says so.
  const areSomeDown = down.length > 0 && down.length < probes.length;
  alerts.set(
    'database-address',
    areSomeDown &&
      `The database at ${down.map(describeProbe).join(', and ')}; start or mend MariaDB there, before another server fails`,
  );
}
