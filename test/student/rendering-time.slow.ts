import { expect, test } from 'vitest';
import { classroom, PROBLEM } from '../helpers/pages.ts';

test('a statement that would take minutes to format is shown as text, and holds up no other page', async () => {
  const { tab, write } = await classroom();
  // The parser looks through all open elements for each new one.
  write({ 'statement.html': `Deep ${'<div>'.repeat(700_000)}` });
  const waiting = tab.open(PROBLEM);
  expect((await Promise.race([waiting, tab.open('/student')])).path).toBe('/student');
  expect((await waiting).html).toMatch(/could not be formatted.*Deep &lt;div&gt;/s);
});
