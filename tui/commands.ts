import { bound, keyOfTab } from './model/keys.ts';
import type { Command } from './model/palette.ts';
import type { Action } from './model/screen.ts';
import type { Navigation } from './navigation.ts';

interface CommandParts {
  navigation: Navigation;
  siteActions: Action[];
  begin: (action: Action, isBurst: boolean) => void;
  say: (text: string) => void;
  /** What only the console itself can do. */
  own: Command[];
}

/** Every screen and every action, for the palette. */
export function commandsOf({ navigation, siteActions, begin, say, own }: CommandParts): Command[] {
  const { screen, screens } = navigation;
  const ofAction = (action: Action): Command => ({
    label: action.name ?? action.label,
    keys: action.key,
    run: (isBurst) => begin(action, isBurst),
  });
  // Another screen's actions apply to a row that the operator has not seen, so these commands only open that screen.
  const elsewhere = screens.flatMap((other, tab) =>
    other === screen
      ? []
      : bound(other.actions()).map(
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
  const current = bound(screen.actions());
  return [
    ...screens.map(
      ({ title }, tab): Command => ({ label: title, keys: keyOfTab(tab), run: () => navigation.turnTo(tab) }),
    ),
    { label: 'Alerts', keys: 'a', run: () => navigation.toggleAlerts() },
    { label: 'dismiss an alert, on Alerts', keys: 'a d', run: () => navigation.toggleAlerts() },
    { label: 'Help', keys: '?', run: () => navigation.toggleHelp() },
    ...current.map(ofAction),
    ...siteActions.map((action) =>
      ofAction(current.some(({ key }) => key === action.key) ? { ...action, key: '' } : action),
    ),
    ...bound([...screen.viewKeys(), ...navigation.viewKeys()]).map(
      ({ label, hint, keys, press }): Command => ({ label, keys: hint, run: () => press(keys[0] ?? '') }),
    ),
    ...own,
    ...elsewhere,
  ];
}
