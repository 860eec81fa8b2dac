import { bound, keyOfTab } from './model/keys.ts';
import type { Command } from './model/palette.ts';
import { mayDo, offered, onlyTeaches } from './model/rights.ts';
import type { Action, Context, Screen } from './model/screen.ts';
import type { Navigation } from './navigation.ts';
import { GradesScreen } from './screens/grades.ts';
import { ProblemsScreen } from './screens/problems.ts';
import { SimilarScreen } from './screens/similar.ts';
import { siteActions } from './screens/site-actions.ts';

interface CommandParts {
  context: Context;
  navigation: Navigation;
  ofAction: (action: Action) => Command;
  say: (text: string) => void;
  /** What only the console itself can do. */
  own: Command[];
}

/** Every screen and every action, for the palette. */
export function commandsOf({ context, navigation, ofAction, say, own }: CommandParts): Command[] {
  const { screen, screens } = navigation;
  const { link } = context;
  const actionsOf = (each: Screen): Action[] => offered(link, bound(each.actions()));
  // Another screen's actions apply to a row that the operator has not seen, so these commands only open that screen.
  const elsewhere = screens.flatMap((other, tab) =>
    other === screen
      ? []
      : actionsOf(other).map(
          ({ key, label, name = label }): Command => ({
            label: `${name}, on ${other.title}`,
            keys: `${keyOfTab(tab)} ${key}`,
            run() {
              navigation.turnTo(tab);
              say(`Press ${key} to ${name}`);
            },
          }),
        ),
  );
  const current = actionsOf(screen);
  const forOperators: Command[] = [
    { label: 'Grades', keys: '6 v', run: () => navigation.open(new GradesScreen(context)) },
    { label: 'Similar programs', keys: '6 s', run: () => navigation.open(new SimilarScreen(context)) },
  ];
  const forManagers: Command[] = [
    { label: 'dismiss an alert, on Alerts', keys: 'a d', run: () => navigation.toggleAlerts() },
    { label: 'rejudge the results that are out of date, on Alerts', keys: 'a r', run: () => navigation.toggleAlerts() },
  ];
  const problemsTab = screens.findIndex((each) => each instanceof ProblemsScreen);
  const toVersions: Command = {
    label: "versions: a problem's history, on Problems",
    keys: `${keyOfTab(problemsTab)} v`,
    run() {
      navigation.turnTo(problemsTab);
      say('Select the problem, and press v');
    },
  };
  return [
    ...screens.map(
      ({ title }, tab): Command => ({ label: title, keys: keyOfTab(tab), run: () => navigation.turnTo(tab) }),
    ),
    { label: 'Alerts', keys: 'a', run: () => navigation.toggleAlerts() },
    ...(onlyTeaches(link) ? [] : forOperators),
    ...(mayDo(link) ? forManagers : []),
    { label: 'Help', keys: '?', run: () => navigation.toggleHelp() },
    ...current.map(ofAction),
    ...offered(link, siteActions(context)).map((action) =>
      ofAction(current.some(({ key }) => key === action.key) ? { ...action, key: '' } : action),
    ),
    ...bound([...screen.viewKeys(), ...navigation.viewKeys()]).map(
      ({ label, name = label, hint, keys, press }): Command => ({
        label: name,
        keys: hint,
        run: () => press(keys[0] ?? ''),
      }),
    ),
    ...own,
    ...(screen === screens[problemsTab] ? [] : [toVersions]),
    ...elsewhere,
  ];
}
