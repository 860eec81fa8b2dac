import type { Argv } from 'yargs';
import type { Done, Keyed, Page } from '../control/api/common.ts';
import type { Input, Output, Route } from '../control/api/index.ts';
import { type Client, connect, Refused } from '../control/client.ts';
import { PERMISSION } from '../control/constants.ts';
import { type BareRoute, type Exactly, untypedRequest } from '../control/request.ts';
import type { TargetFlags } from '../control/target.ts';
import { UserError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';

export interface GlobalFlags extends TargetFlags {
  json: boolean;
  site?: string;
}
export type Cli = Argv<GlobalFlags>;
type RouteAnswering<Body> = { [Of in Route]: Output<Of> extends Body ? Of : never }[Route];
type RowOf<Of extends Route> = Output<Of> extends Page<infer Row> ? Row : never;

export function print(flags: Pick<GlobalFlags, 'json'>, data: unknown, text: () => string): void {
  console.log(flags.json ? JSON.stringify(data, null, 2) : text());
}

/** A logged-in connection for one command. */
export class Session {
  constructor(
    readonly client: Client,
    private readonly flags: GlobalFlags,
  ) {}

  /** Performs an operation and prints what it did. */
  act(route: RouteAnswering<Done> & BareRoute): Promise<void>;
  act<Of extends RouteAnswering<Done>, Given extends Input<Of>>(route: Of, input: Exactly<Of, Given>): Promise<void>;
  async act(route: Route, input?: object): Promise<void> {
    this.printDone(await this.client.send(untypedRequest<Done>(route, input)));
  }

  /** Prints an operation's message, and its notes on stderr. With --json it prints all of `done` instead. */
  printDone<Result extends Done>(done: Result, moreNotes: string[] = []): void {
    print(this.flags, done, () => printable(done.message));
    if (this.flags.json) return;
    for (const note of done.note ? [done.note, ...moreNotes] : moreNotes) console.error(printable(note));
  }

  /** Prints a window of a list, with a column for each entry of `columns`. `footer` gives a last paragraph. */
  async list<Of extends RouteAnswering<Page<Keyed>>, Given extends Input<Of>>(
    route: Of,
    query: Exactly<Of, Given>,
    columns: Record<string, (row: RowOf<Of>) => unknown>,
    footer?: (total: number) => string,
  ): Promise<void> {
    const page = await this.client.send(untypedRequest<Page<RowOf<Of>> & { cursor?: number }>(route, query));
    print(this.flags, page, () => {
      const goOn =
        page.cursor !== undefined &&
        `${page.total - page.items.length} more for now; go on with --after ${page.cursor}.`;
      if (page.items.length === 0) return goOn || 'None.';
      const table = formatTable([
        Object.keys(columns),
        ...page.items.map((row) => Object.values(columns).map((cellOf) => String(cellOf(row) ?? '-'))),
      ]);
      const last = page.offset + page.items.length;
      const isPart = page.items.length < page.total;
      const rows = isPart && `Rows ${page.offset + 1} to ${last} of ${page.total}; see --offset and --limit.`;
      return [table, goOn || rows, footer?.(page.total)].filter(Boolean).join('\n\n');
    });
  }
}

/** Wraps a command's handler in connecting, logging in and closing. */
export function connected<Flags extends GlobalFlags>(
  handle: (session: Session, flags: Flags) => Promise<void>,
): (flags: Flags) => Promise<void> {
  return async (flags) => {
    const client = await connect({ url: flags.url, state: flags.state });
    const { me } = client;
    try {
      await handle(new Session(client, flags), flags).catch((error: unknown) => {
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
