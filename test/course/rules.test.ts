import fc from 'fast-check';
import { expect, test } from 'vitest';
import { coefficientOf, type LateRule, lateRuleText, parseLateRule, readLateRule } from '../../src/course/late-rule.ts';
import { WallClock } from '../../src/schedule/wall-clock.ts';

const UTC = new WallClock('UTC');
const keptAfter = (rule: LateRule, seconds: number) => coefficientOf(rule, 0, 1000 * seconds, UTC);

test('a late rule is stored whole, and later work never keeps more', () => {
  const [rules, delays] = [
    fc.tuple(fc.integer({ min: 1, max: 100 }), fc.constantFrom('', ' a day', '/h', ' per week')),
    fc.integer({ min: -100, max: 2_000_000 }),
  ];
  fc.assert(
    fc.property(rules, delays, fc.nat(200_000), ([percent, period], delay, more) => {
      const rule = parseLateRule(`${percent}%${period}`);
      expect(readLateRule(lateRuleText(rule))).toEqual(rule);
      expect(keptAfter(rule, delay + more)).toBeLessThanOrEqual(keptAfter(rule, delay));
    }),
    { seed: 1 },
  );
  const daily = parseLateRule('40% a day');
  expect([0, 1, 86_400, 86_401, 200_000].map((delay) => keptAfter(daily, delay))).toEqual([100, 60, 60, 20, 0]);
  expect(() => parseLateRule('120%')).toThrow('not a penalty');
});
