import { csvOf } from '../support/csv.ts';
import { formatTable } from '../support/table.ts';
import { escapeHtml } from '../support/text.ts';
import { idArgument } from './options.ts';
import { type Cli, connected, print } from './session.ts';
import { outdatedWarning } from './versions.ts';

const STYLE = `body{font:15px system-ui,sans-serif;margin:2rem}table{border-collapse:collapse}th,td{border:1px solid #ccd;padding:.3rem .7rem;text-align:center;white-space:nowrap}
thead,tfoot{background:#eef}p{margin:0;font-size:.8em;color:#556}a{color:inherit;text-decoration:none}.text-success{color:#070}.text-danger{color:#b00}.text-warning{color:#a60}`;

function pageOf(name: string, table: string): string {
  return `<!doctype html>\n<meta charset="utf-8">\n<title>${escapeHtml(name)}</title>\n<style>${STYLE}</style>\n<h1>${escapeHtml(name)}</h1>\n${table}`;
}

export function addScoreboardCommand(cli: Cli): void {
  cli.command(
    'scoreboard <assignment>',
    "Print an assignment's scoreboard",
    (command) =>
      command
        .positional('assignment', idArgument('assignment'))
        .option('format', { choices: ['table', 'csv', 'html'], default: 'table' }),
    connected(async (session, flags) => {
      const { assignment } = flags;
      const board = await session.client.call('GET /scoreboards/{assignment}', { assignment, limit: 'all' });
      const rows = [board.header, ...board.items.map(({ cells }) => cells)];
      const readTable = (): Promise<string> =>
        session.client.call('GET /scoreboards/{assignment}', { assignment, format: 'html' });
      const html = flags.format === 'html' ? pageOf(board.name, await readTable()) : undefined;
      const warning = outdatedWarning(assignment, board.outdated);
      if (warning) console.error(`wecode: ${warning}`);
      print(flags, board, () => html ?? (flags.format === 'csv' ? csvOf(rows) : formatTable(rows)));
    }),
  );
}
