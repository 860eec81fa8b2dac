import { createHash, randomUUID } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeServer, type ServerAddress, serversOf } from '../../config/database-address.ts';
import type { Identity } from './probe-server.ts';

// A process that starts while the usual server is down cannot ask it which database it holds. So the state folder keeps that.

function fileOf(address: ServerAddress): string {
  const key = [address.name, ...serversOf(address).map(describeServer).sort()].join(' ');
  const digest = createHash('sha256').update(key).digest('hex').slice(0, 16);
  return join(address.privateFolder ?? '', `database-${digest}.json`);
}

export function recallIdentity(address: ServerAddress): Identity | undefined {
  try {
    return address.privateFolder ? JSON.parse(readFileSync(fileOf(address), 'utf8')) : undefined;
  } catch {
    return undefined;
  }
}

export function rememberIdentity(address: ServerAddress, identity: Identity): void {
  if (!address.privateFolder || JSON.stringify(recallIdentity(address)) === JSON.stringify(identity)) return;
  const draft = `${fileOf(address)}.${randomUUID()}`;
  try {
    writeFileSync(draft, JSON.stringify(identity), { flag: 'wx', flush: true });
    renameSync(draft, fileOf(address));
  } catch {
    // A program that only dispatches jobs may have no state folder that it can write to.
  }
}
