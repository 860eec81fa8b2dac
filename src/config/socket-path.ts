import { openSync } from 'node:fs';
import { join } from 'node:path';

const SOCKET = 'control.sock';
const LONGEST_SOCKET_PATH = 107;
/** Opens a folder that we may only pass through. Node has no name for it. */
const O_PATH = 0o10000000;
const openFolders = new Map<string, number>();

export function socketFileOf(state: string, name: string = SOCKET): string {
  return join(state, name);
}

/** The kernel silently cuts a long socket path short, so a deep state folder is reached through a descriptor. */
export function socketAddressOf(state: string, name: string = SOCKET): string {
  if (Buffer.byteLength(socketFileOf(state, name)) <= LONGEST_SOCKET_PATH) return socketFileOf(state, name);
  const folder = openFolders.get(state) ?? openSync(state, O_PATH);
  openFolders.set(state, folder);
  return `/proc/self/fd/${folder}/${name}`;
}
