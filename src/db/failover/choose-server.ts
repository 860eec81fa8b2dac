import { describeServer, type Server } from '../../config/database-address.ts';
import { UserError } from '../../support/errors.ts';
import { type Health, type Identity, isSameDatabase, READ_ONLY } from './probe-server.ts';

/** One address of a list, as it was found. One that gave no answer has an `error` and no identity. */
export interface Probe extends Partial<Health> {
  server: Server;
  error?: unknown;
}

export type Writable = Probe & Pick<Health, 'identity'>;

const OTHER_DATABASE = 'holds another database than the one that was in use, or is a replica that is far behind';

/** Adds a fault to each server that is not of the site's database, which is the `known` one if there is one. */
export function withOthersRefused(probes: Probe[], known: Identity | undefined): Probe[] {
  const site = known ?? probes.find(({ identity }) => identity?.mark)?.identity;
  return probes.map((probe) =>
    site && probe.identity && !probe.fault && !isSameDatabase(site, probe.identity)
      ? { ...probe, fault: OTHER_DATABASE }
      : probe,
  );
}

/** The first that takes writes. Throws if two do so on their own, since another daemon might choose the other. */
export function chooseServer(probes: Probe[]): Writable | undefined {
  const [first, ...others] = probes.filter((probe): probe is Writable => !probe.fault);
  const rival = others.find(({ identity }) => identity.writer !== first?.identity.writer);
  if (first && rival)
    throw new UserError(
      `Both ${describeServer(first.server)} and ${describeServer(rival.server)} accept writes, but they are not nodes of one Galera cluster; make one of them read-only, or take it off the list of database addresses`,
    );
  return first;
}

/** A replica that stands by is read-only on purpose. */
export const isDown = ({ fault }: Probe): boolean => fault !== undefined && fault !== READ_ONLY;

export function describeProbe({ server, fault = 'accepts writes' }: Probe): string {
  return `${describeServer(server)} ${fault}`;
}
