// This folder has the bodies of requests and replies, as docs/protocol.md describes them. This file has their limits
// and shared parts. Times are milliseconds since 1970.

export const LARGEST_MESSAGE_BYTES = 1024 * 1024;
export const LARGEST_SUBMITTED_BYTES = 256 * 1024;
/** In base64 this stays under the limit for one message. */
export const LARGEST_EDITED_BYTES = 700_000;
export const LARGEST_WINDOW = 1000;

export const PERMISSION = {
  view: 'view queue',
  manage: 'manage queue',
  manageSite: 'manage site',
  manageUsers: 'manage users',
} as const;

export interface Keyed {
  /** Stays the same for a row as the list moves. */
  key: string;
}

/** The rows of a list from `offset` on. */
export interface Page<Row extends Keyed> {
  total: number;
  offset: number;
  items: Row[];
}

/** Every operation says in words what it did. */
export interface Done {
  message: string;
  count?: number;
  /** How the daemon understood the request, so that the user can spot a mistake. The CLI prints it on stderr. */
  note?: string;
}

export interface Me {
  id?: number;
  username: string;
  roles: string[];
  permissions: string[];
}

/** Who and what a submission is about. Null where that row has been deleted. */
export interface About {
  submission: number;
  username: string | null;
  student: string | null;
  assignment: string | null;
  problem: string | null;
  problemId: number | null;
  language: string | null;
}
