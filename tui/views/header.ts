import type { Status } from '../../src/control/api/monitoring.ts';
import { formatAge, formatMs } from '../../src/support/durations.ts';
import type { Console } from '../console.ts';
import { keyOfTab } from '../model/keys.ts';
import type { Link } from '../model/link.ts';
import type { LiveStatus } from '../model/live-status.ts';
import { onlyTeaches } from '../model/rights.ts';
import { clean, clip, formatCount, type Span, sparkline, spread, widthOf, widthOfAll } from '../text.ts';
import { alertLines } from './alert-lines.ts';

/** In a lower window, the sparklines make way for alerts. */
const ROOMY_ROWS = 32;
const LONG_WAIT_MS = 120_000;
const STEPS_A_MINUTE = 6;

const NO_CLASS: Span[][] = [
  [[' ! ', 'warning'], ' The lists are empty because you are in no class that has an assignment.'],
  ['    Ask an admin to add you to your class.'],
];

const CONNECTION: Record<Link['state'], Span> = {
  online: ['● connected', 'good'],
  offline: [' ○ OFFLINE ', 'alarm'],
  connecting: ['○ connecting', 'dim'],
  login: ['○ connecting', 'dim'],
};

function stateOf({ site, status, isStale }: LiveStatus): Span {
  if (site && isStale) return [' STALE ', 'warning'];
  if (!status) return '';
  if (status.failing) return [' ✗ CANNOT JUDGE ', 'alarm'];
  return status.paused ? [' ‖ PAUSED ', 'warning'] : [' ▶ RUNNING ', 'calm'];
}

/** The chosen assignment, in at most `room` columns. Its name comes with the first status. */
function chosenOf(model: Console, room: number): Span[] {
  const { link, live, screen } = model;
  const note = screen.keepsToAssignment ? '' : ' (here: all assignments)';
  const name = clip(clean(live.site?.assignment ?? `assignment ${link.within}`), room - note.length - 4);
  return [
    [` @ ${name} `, 'selected', () => model.press(['@'])],
    [note, 'notice'],
  ];
}

function titleLine(model: Console, width: number): Span[] {
  const { link, live } = model;
  const state: Span[] = ['  ', CONNECTION[link.state], '  ', stateOf(live)];
  const chosen = link.within === undefined ? [] : [' ', ...chosenOf(model, width - widthOfAll(state) - 11)];
  // The chosen assignment matters more than the names of the site and the user.
  const room = width - widthOfAll([...state, ...chosen]) - 10;
  const user = link.me ? clip(clean(`${link.me.username} (${link.me.roles.join(', ')})`), Math.floor(width / 3)) : '';
  const right: Span[] = [[chosen.length === 0 || room > 2 * widthOf(user) ? user : '', 'dim'], ...state];
  const site = clip(clean(live.site?.site ?? ''), width - widthOfAll([...right, ...chosen]) - 10);
  return spread([[' wecode ', 'key'], [site, 'bold'], ...chosen], right, width);
}

function drainOf(seconds: number | null): Span {
  if (seconds === null) return 'unknown';
  return seconds === 0 ? '-' : [`~${formatAge(1000 * seconds)}`, 'bold'];
}

function figureLines(status: Status, now: number, width: number): Span[][] {
  const { running, slots, waiting, oldestQueuedAt, drainSeconds, throughput, waits } = status;
  const label = (text: string): Span => [text, 'dim'];
  const gauge = Math.min(Math.max(slots, running), 10);
  const used = Math.ceil((gauge * running) / Math.max(slots, running, 1));
  const oldestMs = oldestQueuedAt === null ? undefined : now - oldestQueuedAt;
  const load: Span[] = [
    label(status.assignment === undefined ? ' Slots ' : ' All slots '),
    ['█'.repeat(used), 'good'],
    label('░'.repeat(gauge - used)),
    [` ${running}/${slots}`, 'bold'],
    label('   Waiting '),
    [formatCount(waiting), 'bold'],
    label('   Oldest '),
    oldestMs === undefined ? '-' : [formatAge(oldestMs), oldestMs > LONG_WAIT_MS ? 'bad' : 'bold'],
    label('   Drain '),
    drainOf(drainSeconds),
  ];
  const steps = Math.max(6, Math.min(throughput.length, Math.floor((width - 38) / 2)));
  const perMinute = throughput.slice(-STEPS_A_MINUTE).reduce((sum, count) => sum + count, 0);
  const pace: Span[] = [
    label(' Done  '),
    [sparkline(throughput.slice(-steps)), 'accent'],
    ` ${formatCount(perMinute)}/min`,
    label('   Wait '),
    [sparkline(waits.slice(-steps)), 'notice'],
    ` ${formatMs(waits.findLast((ms) => ms > 0) ?? null)}`,
  ];
  return width >= 170 ? [spread(load, [...pace, ' '], width)] : [load, pace];
}

/** So that ten tabs fit in 80 columns. */
const SHORT_TITLES: Record<string, string> = {
  History: 'Hist',
  Workers: 'Work',
  Schedules: 'Sched',
  Scoreboard: 'Score',
  Report: 'Rep',
  Rejudges: 'Rejudge',
};

function tabLine({ navigation }: Console, width: number): Span[] {
  const isTight = width < 10 * navigation.screens.length;
  const pad = width >= 120 ? ' ' : '';
  return navigation.screens.flatMap(({ title: full }, index): Span[] => {
    const key = keyOfTab(index);
    const title = (isTight && SHORT_TITLES[full]) || full;
    const turn = (): void => navigation.turnTo(index);
    if (index === navigation.tab) return [' ', [`${pad}${key} ${title}${pad}`, 'selected', turn]];
    return [' ', [`${pad}${key}`, 'key', turn], [` ${title}${pad}`, undefined, turn]];
  });
}

export function headerLines(model: Console, width: number, height: number): Span[][] {
  const { status, now, lacksClass } = model.live;
  const figures = status ? figureLines(status, now, width) : [[], []];
  const alerts = alertLines(model, width, height >= ROOMY_ROWS ? 4 : 3);
  const isCrowded = height < ROOMY_ROWS && alerts.length > 0;
  return [
    titleLine(model, width),
    ...(model.hint ? [[` ${model.hint}`]] : []),
    ...(onlyTeaches(model.link) ? [] : figures.slice(0, isCrowded ? 1 : 2)),
    ...(lacksClass ? NO_CLASS : []),
    ...alerts,
    tabLine(model, width),
  ];
}
