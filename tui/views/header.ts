import type { AlertView, Status } from '../../src/control/api/monitoring.ts';
import { formatAge, formatMs } from '../../src/support/durations.ts';
import type { Console } from '../console.ts';
import { keyOfTab } from '../model/keys.ts';
import type { LiveStatus } from '../model/live-status.ts';
import { onlyTeaches } from '../model/rights.ts';
import { hasOwnScreen } from '../screens/alerts.ts';
import { clean, clip, fit, formatCount, type Span, sparkline, spread, widthOf, widthOfAll, wrap } from '../text.ts';

/** The screen on which an alert is dealt with, if it matters, and the key. */
const REMEDIES: Partial<Record<AlertView['kind'], [number | undefined, string]>> = {
  paused: [1, 'p resumes'],
  'handed-back': [1, 'p takes over'],
  'no-slots': [undefined, '+ raises it'],
  stuck: [1, 'u unlocks'],
  'set-aside': [1, 'r retries'],
  held: [1, 'u tries now'],
  'jobs-failed': [4, 'r retries'],
  problem: [2, 'r rejudges'],
  'problem-paused': [9, 'p resumes'],
  stranded: [undefined, 'R requeues'],
};
/** These are shown as warnings, and the others as alarms. */
const MILD: AlertView['kind'][] = ['paused', 'handed-back', 'held', 'problem-paused'];
const OPENS = '! opens it';
/** In a lower window, the sparklines make way for alerts. */
const ROOMY_ROWS = 32;
const LONG_WAIT_MS = 120_000;
const STEPS_A_MINUTE = 6;

const NO_CLASS: Span[][] = [
  [[' ! ', 'warning'], ' The lists are empty because you are in no class that has an assignment.'],
  ['    Ask an admin to add you to your class.'],
];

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
  const connection: Span =
    link.state === 'online'
      ? ['● connected', 'good']
      : link.state === 'offline'
        ? [' ○ OFFLINE ', 'alarm']
        : ['○ connecting', 'dim'];
  const state: Span[] = ['  ', connection, '  ', stateOf(live)];
  const chosen = link.within === undefined ? [] : [' ', ...chosenOf(model, width - widthOfAll(state) - 11)];
  // The chosen assignment matters more than the names of the site and the user.
  const room = width - widthOfAll([...state, ...chosen]) - 10;
  const user = link.me ? clip(clean(`${link.me.username} (${link.me.roles.join(', ')})`), Math.floor(width / 3)) : '';
  const right: Span[] = [[chosen.length === 0 || room > 2 * widthOf(user) ? user : '', 'dim'], ...state];
  return spread(
    [
      [' wecode ', 'key'],
      [clip(clean(live.site?.site ?? ''), width - widthOfAll([...right, ...chosen]) - 10), 'bold'],
      ...chosen,
    ],
    right,
    width,
  );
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
    drainSeconds === 0 ? '-' : drainSeconds === null ? 'unknown' : [`~${formatAge(1000 * drainSeconds)}`, 'bold'],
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

function remedyOf({ key, kind }: AlertView, model: Console): string {
  const [screen, keys] = (!model.whyDisabled() && REMEDIES[kind]) || [];
  if (keys === undefined) return key === model.live.alerts.find(hasOwnScreen)?.key ? OPENS : '';
  const { tab, canGoBack } = model.navigation;
  return screen === undefined || (screen === tab + 1 && !canGoBack) ? keys : `press ${screen}, then ${keys}`;
}

/** One line for each alert. Lines that are left over continue long messages. */
function alertLines(model: Console, width: number, most: number): Span[][] {
  const { link } = model;
  const { site, alerts, statusError } = model.live;
  const warning =
    link.state === 'offline'
      ? `${site ? `The data is ${formatAge(Date.now() - link.offlineSince)} old. ` : ''}Reconnecting. ${link.offlineReason}`
      : statusError;
  if (warning) return [[[fit(clean(` ! ${warning}`), width), 'alarm']]];
  let spare = most - Math.min(most, alerts.length);
  const parts = alerts.slice(0, most).flatMap((alert) => {
    const remedy = remedyOf(alert, model);
    const open = (): void => model.press([remedy === OPENS ? '!' : 'a']);
    const badge: Span = [' ! ', MILD.includes(alert.kind) ? 'warning' : 'alarm'];
    let rest = clean(alert.message);
    const own = [];
    for (let isFirst = true; rest; isFirst = false) {
      const room = width - 7 - (isFirst ? widthOf(remedy) : 0);
      const goesOn = spare > 0 && widthOf(rest) > room;
      const [text = ''] = goesOn ? wrap(rest, room) : [rest];
      own.push({ badge: isFirst ? badge : '   ', text: text.trimEnd(), room, remedy: isFirst ? remedy : '', open });
      spare -= Number(goesOn);
      rest = rest.slice(text.length);
    }
    return own;
  });
  const isCut = parts.some(({ text, room }) => widthOf(text) > room);
  const more = alerts.length > most ? `  a: +${alerts.length - most} more` : isCut ? '  a: in full' : '';
  return parts.map(({ badge, text, room, remedy, open }, index): Span[] => {
    const last = index === parts.length - 1 ? more : '';
    return [badge, [` ${clip(text, room - last.length)}  `, undefined, open], [remedy, 'key'], [last, 'dim']];
  });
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
    const [key, title] = [keyOfTab(index), (isTight && SHORT_TITLES[full]) || full];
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
