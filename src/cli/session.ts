import type { Argv } from 'yargs';
import { ControlClient, Refused, withQuery } from '../control/client.ts';
import { type Done, type Keyed, type Me, type Page, PERMISSION } from '../control/protocol/common.ts';
import { findTarget, type TargetFlags, tokensFor } from '../control/target.ts';
import { UserError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';

export interface GlobalFlags extends TargetFlags {
  json: boolean;
  site?: string;
}
export type Cli = Argv<GlobalFlags>;
type Query = Parameters<typeof withQuery>[1];

export function print(flags: Pick<GlobalFlags, 'json'>, data: unknown, text: () => string): void {
  console.log(flags.json ? JSON.stringify(data, null, 2) : text());
}

/** A logged-in connection for one command. */
export class Session {
  constructor(
    readonly client: ControlClient,
    readonly me: Me,
    private readonly flags: GlobalFlags,
  ) {}

  get<Body>(path: string, query: Query = {}): Promise<Body> {
    return this.client.request('GET', withQuery(path, query));
  }

  /** Performs an operation and prints what it did. */
  async act(path: string, body?: unknown, method = 'POST'): Promise<void> {
    this.printDone(await this.client.request<Done>(method, path, body));
  }

  /** Prints an operation's message, and its notes on stderr. With --json it prints all of `done` instead. */
  printDone<Result extends Done>(done: Result, moreNotes: string[] = []): void {
    print(this.flags, done, () => printable(done.message));
    if (this.flags.json) return;
    for (const note of done.note ? [done.note, ...moreNotes] : moreNotes) console.error(printable(note));
  }

  /** Prints a window of a list, with a column for each entry of `columns`. */
  async list<Row extends Keyed>(
    path: string,
    query: Query,
    columns: Record<string, (row: Row) => unknown>,
  ): Promise<void> {
    const page = await this.get<Page<Row>>(path, query);
    print(this.flags, page, () => {
      if (page.items.length === 0) return 'None.';
      const table = formatTable([
        Object.keys(columns),
        ...page.items.map((row) => Object.values(columns).map((cellOf) => String(cellOf(row) ?? '-'))),
      ]);
      const last = page.offset + page.items.length;
      return page.items.length < page.total
        ? `${table}\n\nRows ${page.offset + 1} to ${last} of ${page.total}; see --offset and --limit.`
        : table;
    });
  }
}

/** Wraps a command's handler in connecting, logging in and closing. */
export function connected<Flags extends GlobalFlags>(
  handle: (session: Session, flags: Flags) => Promise<void>,
): (flags: Flags) => Promise<void> {
  return async (flags) => {
    const target = findTarget(flags, process.env);
    const client = await ControlClient.connect(target);
    try {
      const me = await client.identify(tokensFor(target, process.env));
      await handle(new Session(client, me, flags), flags).catch((error: unknown) => {
        // The daemon hides the queue from such roles; to a person who knows that it exists, say why.
        if (!(error instanceof Refused) || error.message !== 'Not found' || me.permissions.includes(PERMISSION.manage))
          throw error;
        throw new UserError(
          `${me.username} (${me.roles.join(', ')}) may not do that; ask an admin for a role that may`,
        );
      });
    } finally {
      client.close();
    }
  };
}
