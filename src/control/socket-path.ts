import { openSync } from 'node:fs';
import { join } from 'node:path';

const SOCKET = 'control.sock';
const LONGEST_SOCKET_PATH = 107;
/** Opens a folder that we may only pass through. Node has no name for it. */
const O_PATH = 0o10000000;
const openFolders = new Map<string, number>();

export function socketFileOf(state: string): string {
  return join(state, SOCKET);
}

/** The kernel silently cuts a long socket path short, so a deep state folder is reached through a descriptor. */
export function socketAddressOf(state: string): string {
  if (Buffer.byteLength(socketFileOf(state)) <= LONGEST_SOCKET_PATH) return socketFileOf(state);
  const folder = openFolders.get(state) ?? openSync(state, O_PATH);
  openFolders.set(state, folder);
  return `/proc/self/fd/${folder}/${SOCKET}`;
}
