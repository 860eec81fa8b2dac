import type { AlertView } from '../../src/control/api/monitoring.ts';
import { formatAge } from '../../src/support/durations.ts';
import type { Console } from '../console.ts';
import { hasOwnScreen } from '../screens/alerts.ts';
import { clean, clip, fit, type Span, widthOf, wrap } from '../text.ts';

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

function remedyOf({ key, kind }: AlertView, model: Console): string {
  const remedy = model.whyDisabled() ? undefined : REMEDIES[kind];
  if (!remedy) return key === model.live.alerts.find(hasOwnScreen)?.key ? OPENS : '';
  const [screen, keys] = remedy;
  const { tab, canGoBack } = model.navigation;
  return screen === undefined || (screen === tab + 1 && !canGoBack) ? keys : `press ${screen}, then ${keys}`;
}

/** Why the data on screen is stale, if it is. */
function staleWarning({ link, live }: Console): string | undefined {
  if (link.state !== 'offline') return live.statusError;
  const age = live.site ? `The data is ${formatAge(Date.now() - link.offlineSince)} old. ` : '';
  return `${age}Reconnecting. ${link.offlineReason}`;
}

/** One line for each alert. Lines that are left over continue long messages. */
export function alertLines(model: Console, width: number, most: number): Span[][] {
  const { alerts } = model.live;
  const warning = staleWarning(model);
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
  const inFull = isCut ? '  a: in full' : '';
  const more = alerts.length > most ? `  a: +${alerts.length - most} more` : inFull;
  return parts.map(({ badge, text, room, remedy, open }, index): Span[] => {
    const last = index === parts.length - 1 ? more : '';
    return [badge, [` ${clip(text, room - last.length)}  `, undefined, open], [remedy, 'key'], [last, 'dim']];
  });
}
