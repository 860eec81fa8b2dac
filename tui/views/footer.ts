import type { Console } from '../console.ts';
import { bound } from '../model/keys.ts';
import { offered } from '../model/rights.ts';
import { type Span, spread, widthOfAll } from '../text.ts';

type Hint = [key: string, label: string, isDisabled?: boolean];

/** With `model`, a click on a hint presses its key. */
export function hintSpans(hints: Hint[], model?: Console): Span[] {
  return hints.flatMap(([key, label, isDisabled]): Span[] => {
    const name = key.length === 1 ? key : NAMED_KEYS[key];
    const press = name ? () => model?.press([name]) : undefined;
    return [' ', [key, isDisabled ? 'dim' : 'key', press], [` ${label} `, isDisabled ? 'dim' : undefined, press]];
  });
}

const NAMED_KEYS: Record<string, string> = { Enter: 'enter', Esc: 'escape', Tab: 'tab', Space: ' ' };

function hintsOf(model: Console): Hint[] {
  const { screen, navigation, link } = model;
  const { canGoBack } = navigation;
  const table = 'list' in screen ? screen : undefined;
  const actions = offered(link, model.actions())
    .filter(({ applies }) => applies)
    .map((action): Hint => [action.key === '+' ? '+/-' : action.key, action.label, Boolean(model.whyDisabled(action))]);
  const own = offered(link, bound(screen.actions())).filter(({ applies }) => applies).length;
  const hints: (Hint | false | undefined)[] = [
    (canGoBack || Boolean(table?.search) || Boolean(table?.list.marked.size)) && ['Esc', canGoBack ? 'back' : 'clear'],
    !('list' in screen) && screen.detail?.() && ['Enter', screen.panes.length > 1 ? 'why' : 'open'],
    ...actions.slice(0, own),
    ...bound(screen.viewKeys()).map(({ hint, label }): Hint => [hint, label]),
    table?.detailOf && table.list.selected && ['Enter', 'open'],
    table && ['/', 'filter'],
    ...actions.slice(own),
    ...bound(navigation.viewKeys()).flatMap(({ hint, label }): Hint[] => (hint === 'O' ? [] : [[hint, label]])),
    table && own > 0 && ['Space', 'mark'],
  ];
  return hints.filter((hint) => Array.isArray(hint));
}

/** Undefined while neither a question nor the palette is open. */
function boxHints({ asking, palette }: Console): Hint[] | undefined {
  if (!asking)
    return (
      palette && [
        ['Enter', 'do it'],
        ['↑↓', 'choose'],
        ['Esc', 'close'],
      ]
    );
  const { entry, count } = asking.plan.question;
  if (entry)
    return [
      ['Enter', 'do it'],
      ['Esc', 'cancel'],
    ];
  const yes: Hint = count === undefined ? ['y', 'yes, do it'] : ['Enter', 'after the number'];
  return [yes, ['n', 'no'], ['Esc', 'no']];
}

function keyLine(model: Console, width: number): Span[] {
  const ofBox = boxHints(model);
  if (ofBox) return hintSpans(ofBox, model);
  if (model.isSearching)
    return hintSpans([
      ['Enter', 'keep the filter'],
      ['Esc', 'clear it'],
    ]);
  const whyDisabled = model
    .actions()
    .filter(({ applies }) => applies)
    .map((action) => model.whyDisabled(action))
    .find(Boolean);
  const right: Span[] = [
    [whyDisabled ? ` ${whyDisabled} ` : '', 'warning'],
    ...hintSpans(
      [
        [':', 'find'],
        ['?', 'help'],
        ['q', 'quit'],
      ],
      model,
    ),
  ];
  const hints = hintsOf(model);
  // The least needed come last, and help has them all.
  while (hints.length > 0 && widthOfAll([...hintSpans(hints), ...right]) >= width) hints.pop();
  return spread(hintSpans(hints, model), right, width);
}

function messageLine({ screen, isSearching, message, asking }: Console): Span[] {
  if (!('list' in screen) || asking) return message ? [[` ${message.text}`, message.tone]] : [];
  if (isSearching) return [[' / ', 'key'], screen.search, [' ', 'selected']];
  if (message) return [[` ${message.text}`, message.tone]];
  const { selected } = screen.list;
  return [[` ${(selected && screen.noteOn?.(selected)) ?? ''}`, 'dim']];
}

export function footerLines(model: Console, width: number): Span[][] {
  return [messageLine(model), keyLine(model, width)];
}
