import { toUnixLines } from '../../support/text.ts';
import type { Language } from '../languages/language.ts';
import { LARGEST_SOURCE_BYTES } from '../limits.ts';
import { BrokenProblem } from '../types.ts';
import { type Problem, readBounded } from './problem.ts';
import { findBanned, hasInsertionPoint, mergeTemplate, parseTemplate, type Template } from './template.ts';

/** The texts to judge, of which the best counts, or the reasons why the template refuses the submission. */
export function applyTemplate(
  problem: Problem,
  language: Language,
  source: Buffer,
): { texts: Buffer[]; mergedInto?: Template } | { messages: string[] } {
  const path = language.template && problem.find(language.template);
  if (!path) return { texts: [source] };
  const template = parseTemplate(readBounded(path, LARGEST_SOURCE_BYTES), language.template);
  const banned = findBanned(template, source);
  if (banned.length > 0) return { messages: banned.map((pattern) => `forbidden phrase: "${pattern}" is banned`) };

  if (language.template === 'template.py') {
    // Wecode never merged this template, so past answers are whole programs.
    return { texts: hasInsertionPoint(template) ? [source, mergeTemplate(template, toUnixLines(source))] : [source] };
  }
  if (hasInsertionPoint(template))
    return { texts: [mergeTemplate(template, source, language.source)], mergedInto: template };
  if (template.body.join('').trim() === '') return { texts: [source] };
  throw new BrokenProblem('template.cpp has no place for the submission; add the line //###INSERT CODE HERE');
}
