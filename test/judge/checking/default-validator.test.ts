import { expect, test } from 'vitest';
import { hasSameTokens, parseValidatorFlags } from '../../../src/judge/checking/default-validator.ts';

test.each([
  ['', 'YES\n 3', 'yes 3', true],
  ['', '3', '3 4', false],
  ['', '3 4', '3', false],
  ['', '3.0', '3', false],
  ['case_sensitive', 'YES', 'yes', false],
  ['space_change_sensitive', '1  2\n', '1 2\n', false],
  ['float_absolute_tolerance 0.01', '1.005', '1', true],
  ['float_absolute_tolerance 0.01', '1005', '1000', false],
  ['float_relative_tolerance 0.01', '1.005e3', '1000', true],
  ['float_relative_tolerance 0.01', '0.005', '0', false],
  ['float_tolerance 0.01', 'nan', '0', false],
  ['', '1 2', '1', false],
  ['', '1.0', '1', false],
  ['', 'ABC', 'abc', true],
  ['', '\xc9', '\xe9', false],
  ['', 'ab', 'a b', false],
  ['case_sensitive', 'a\n', 'a', true],
  ['space_change_sensitive', 'ab  C\n', 'Ab  c\n', true],
  ['space_change_sensitive', 'a\n\n', 'a\n', false],
  ['space_change_sensitive', 'a\n', 'b\n', false],
  ['space_change_sensitive float_tolerance 0.5', '10.25 \n', '10 \n', true],
  ['float_absolute_tolerance 0.5', '100.5', '100', true],
  ['float_absolute_tolerance 0.5', '100.75', '100', false],
  ['float_relative_tolerance 0.5', '-150', '-100', true],
  ['float_relative_tolerance 0.5', '0.5', '0.25', false],
  ['float_tolerance 0.5', '0.5 150', '0 100', true],
  ['float_tolerance 0.5', 'YES', 'yes', true],
  ['float_tolerance 0', '+12.50 .25 25. 1e10 1E-2 1e+2', '12.5 0.25 25 10000000000 0.01 100', true],
  ['float_tolerance 0', '0x10', '16', false],
  ['float_tolerance 0', '0b1', '1', false],
  ['float_tolerance 0', `1.${'0'.repeat(4998)}`, '1', true],
  ['float_tolerance 0', `1.${'0'.repeat(4999)}`, '1', false],
])('case %#, with "%s"', (flags, output, answer, isRight) => {
  const rules = parseValidatorFlags(flags.split(' ').filter(Boolean));
  expect(hasSameTokens(Buffer.from(output), Buffer.from(answer), rules)).toBe(isRight);
});

test.each([
  ['ignore_case', 'has no flag "ignore_case"'],
  ['my_float_tolerance 1', 'has no flag'],
  ['float_tolerances 1', 'has no flag'],
  ['float_tolerance', 'float_tolerance needs a number'],
  ['float_tolerance -1', 'needs a number'],
])('the flags "%s" break the problem', (flags, message) => {
  expect(() => parseValidatorFlags(flags.split(' '))).toThrow(message);
});
