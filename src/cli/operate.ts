import { countOf } from '../support/text.ts';
import { FILTER, ITEM_FILTER, idArgument, idsArgument, numberOption, pick, WINDOW, YES } from './options.ts';
import { ABOUT_COLUMNS } from './output.ts';
import { confirm } from './prompt.ts';
import { type Cli, connected, print } from './session.ts';

export function addOperateCommands(cli: Cli): void {
  cli.command(
    'work',
    "Resume judging, reclaim dead workers' items and look for items now. After a handback, this takes over again",
    (command) =>
      command.option('force', {
        type: 'boolean',
        default: false,
        describe: 'Add one worker past the limit until the queue is empty',
      }),
    connected((session, { force }) => session.act('POST /queue/work', { force })),
  );
  cli.command(
    'pause',
    'Pause judging on all daemons; running items finish',
    (command) => command,
    connected((session) => session.act('POST /queue/pause')),
  );
  cli.command(
    'resume',
    'Resume judging after a pause. After a handback, this takes over again',
    (command) => command,
    connected((session) => session.act('POST /queue/resume')),
  );
  cli.command(
    'limit <count>',
    'Set how many items are judged at once',
    (command) =>
      command.positional('count', { ...numberOption('The limit', 'From 0 to 256', 0, 256), demandOption: true }),
    connected((session, { count }) => session.act('POST /queue/limit', { limit: count })),
  );
  cli.command(
    'unlock <item>',
    'Make a locked item wait again',
    (command) => command.positional('item', idArgument('item')).options(YES),
    connected(async (session, flags) => {
      await confirm(flags, `Unlock item ${flags.item}? If it is running, that run is thrown away.`);
      await session.act('POST /queue/unlock/{item}', { item: flags.item });
    }),
  );
  cli.command(
    'force <item>',
    'Judge an item now, past the limit',
    (command) => command.positional('item', idArgument('item')).options(YES).hide('yes'),
    connected((session, { item }) => session.act('POST /queue/force/{item}', { item })),
  );
  cli.command(
    'empty',
    'Remove waiting items; "restore" undoes it',
    (command) => command.options({ ...ITEM_FILTER, ...YES }),
    connected(async (session, flags) => {
      const filter = pick(flags, ITEM_FILTER);
      const { count, bound } = await session.client.call('GET /queue/waiting', filter);
      const isFiltered = Object.values(filter).some((value) => value !== undefined);
      const message = isFiltered ? 'Nothing is waiting that matches' : 'Nothing is waiting';
      if (count === 0) return print(flags, { message, count }, () => message);
      await confirm(flags, `Remove ${countOf(count, 'waiting item')} without judging?`);
      await session.act('POST /queue/empty', { ...filter, bound });
    }),
  );
  cli.command(
    'remove <ids..>',
    'Remove these items, running or not; "restore" undoes it',
    (command) =>
      command
        .positional('ids', { ...idsArgument('item'), demandOption: true })
        .options({ ...YES, 'set-aside': { type: 'boolean', describe: 'The ids are those of set-aside submissions' } }),
    connected(async (session, flags) => {
      await confirm(flags, `Remove ${countOf(flags.ids.length, 'item')} without judging?`);
      await session.act('POST /queue/remove', {
        items: flags.setAside ? [] : flags.ids,
        setAside: flags.setAside ? flags.ids : [],
      });
    }),
  );
  cli.command(
    'restore',
    'Undo the latest emptying or removal',
    (command) => command,
    connected((session) => session.act('POST /queue/restore')),
  );
  cli.command(
    'retry [submissions..]',
    'Queue the given set-aside submissions again, or all of them',
    (command) => command.positional('submissions', idsArgument('submission')),
    connected((session, { submissions }) =>
      session.act('POST /queue/retry', { submissions: submissions?.length ? submissions : undefined }),
    ),
  );
  cli.command(
    'stranded',
    'List submissions that are pending but not in the queue',
    (command) => command.options({ ...FILTER, ...WINDOW }),
    connected((session, flags) =>
      session.list('GET /submissions/stranded', pick(flags, FILTER, WINDOW), {
        ...ABOUT_COLUMNS,
        Status: (row) => row.status,
      }),
    ),
  );
  cli.command(
    'requeue',
    'Queue submissions that are pending but not in the queue',
    (command) => command.options(FILTER),
    connected((session, flags) => session.act('POST /submissions/requeue', pick(flags, FILTER))),
  );
}
