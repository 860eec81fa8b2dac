import type { AlertView, Status } from '../../src/control/api/monitoring.ts';
import { formatAge, formatMs } from '../../src/support/durations.ts';
import type { Console } from '../console.ts';
import { keyOfTab } from '../model/keys.ts';
import { clean, clip, fit, formatCount, type Span, sparkline, spread, widthOf, widthOfAll } from '../text.ts';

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
const LONG_WAIT_MS = 120_000;
const STEPS_A_MINUTE = 6;

function stateOf({ status, isStale }: Console): Span {
  if (!status) return '';
  if (isStale) return [' STALE ', 'warning'];
  if (status.failing) return [' ✗ CANNOT JUDGE ', 'alarm'];
  return status.paused ? [' ‖ PAUSED ', 'warning'] : [' ▶ RUNNING ', 'calm'];
}

function titleLine(model: Console, width: number): Span[] {
  const { link, status } = model;
  const connection: Span =
    link.state === 'online'
      ? ['● connected', 'good']
      : link.state === 'offline'
        ? [' ○ OFFLINE ', 'alarm']
        : ['○ connecting', 'dim'];
  const right: Span[] = [
    [link.me ? clip(clean(`${link.me.username} (${link.me.roles.join(', ')})`), Math.floor(width / 3)) : '', 'dim'],
    '  ',
    connection,
    '  ',
    stateOf(model),
  ];
  return spread(
    [
      [' wecode ', 'key'],
      [clip(clean(status?.site ?? ''), width - widthOfAll(right) - 10), 'bold'],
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
    label(' Slots '),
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

function alertLine({ key, kind, message }: AlertView, width: number, model: Console): Span[] {
  const [screen, keys] = (!model.disabledBecause && REMEDIES[kind]) || [];
  const { tab, canGoBack } = model.navigation;
  const isThere = screen === undefined || (screen === tab + 1 && !canGoBack);
  const first = model.status?.alerts.find(({ problem }) => problem !== undefined);
  const opens = key === first?.key ? '! opens it' : '';
  const remedy = keys === undefined ? opens : isThere ? keys : `press ${screen}, then ${keys}`;
  return [
    [' ! ', MILD.includes(kind) ? 'warning' : 'alarm'],
    [` ${clip(clean(message), width - 7 - widthOf(remedy))}  `, undefined, () => model.press([opens ? '!' : 'a'])],
    [remedy, 'key'],
  ];
}

function alertLines(model: Console, width: number, most: number): Span[][] {
  const { link, status, statusError } = model;
  const warning =
    link.state === 'offline'
      ? `${status ? `The data is ${formatAge(Date.now() - link.offlineSince)} old. ` : ''}Reconnecting. ${link.offlineReason}`
      : statusError;
  if (warning) return [[[fit(clean(` ! ${warning}`), width), 'alarm']]];
  const alerts = status?.alerts ?? [];
  const shown = alerts.slice(0, most);
  const isCut = shown.some((alert) => widthOfAll(alertLine(alert, Number.POSITIVE_INFINITY, model)) >= width);
  const more = alerts.length > most ? `  a: +${alerts.length - most} more` : isCut ? '  a: in full' : '';
  const lines = shown.map((alert, index) =>
    alertLine(alert, width - (index === shown.length - 1 ? more.length : 0), model),
  );
  lines.at(-1)?.push([more, 'dim']);
  return lines;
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
  const pad = width >= 120 ? ' ' : '';
  return navigation.screens.flatMap(({ title: full }, index): Span[] => {
    const [key, title] = [keyOfTab(index), (width < 100 && SHORT_TITLES[full]) || full];
    const turn = (): void => navigation.turnTo(index);
    if (index === navigation.tab) return [' ', [`${pad}${key} ${title}${pad}`, 'selected', turn]];
    return [' ', [`${pad}${key}`, 'key', turn], [` ${title}${pad}`, undefined, turn]];
  });
}

export function headerLines(model: Console, width: number, height: number): Span[][] {
  const figures = model.status ? figureLines(model.status, model.now, width) : [[], []];
  return [
    titleLine(model, width),
    ...figures,
    ...alertLines(model, width, height >= 32 ? 4 : 2),
    tabLine(model, width),
  ];
}
