import { isUtf8 } from 'node:buffer';
import { type Problem, readBounded } from '../judge/problem/problem.ts';
import {
  type Ban,
  endsTheBans,
  hasInsertionPoint,
  isUsableBan,
  looksLikeOption,
  parseTemplate,
} from '../judge/problem/template.ts';
import { type Finding, fault, warning } from '../support/finding.ts';
import { toPlainBytes } from '../support/text.ts';
import { NOT_UTF8 } from './check-files.ts';

function checkBan(name: string, { pattern, line }: Ban): Finding[] {
  const place = `${name}:${line}`;
  const shown = Buffer.from(pattern, 'latin1').toString();
  const warn = (detail: string, cure: string): Finding[] => [warning(place, `The ban "${shown}" ${detail}`, cure)];
  const below = endsTheBans(pattern) ? ', and nor does any ban below it' : '';
  if (looksLikeOption(pattern)) return warn(`begins with -, so it bans nothing${below}`, `write [-]${shown.slice(1)}`);
  if (!isUsableBan(pattern))
    return warn('is not a pattern that grep reads, so it bans nothing', 'put a backslash before [ and \\');
  if (pattern.endsWith(' '))
    return warn('ends in a blank, so it applies only where a blank follows', 'remove the blank, or save with LF');
  return [];
}

export function checkTemplates(problem: Problem): Finding[] {
  return (['template.cpp', 'template.py'] as const).flatMap((name) => {
    const path = problem.find(name);
    if (!path) return [];
    const isC = name === 'template.cpp';
    const beginMarker = isC ? '/*###Begin banned keyword' : '###Begin banned keyword';
    const insertMarker = isC ? '//###INSERT CODE HERE' : '###INSERT CODE HERE';
    const template = parseTemplate(readBounded(path), name);
    const findings = template.bans.flatMap((ban) => checkBan(name, ban));
    if (template.mistakenMarker)
      findings.push(
        warning(
          `${name}:${template.mistakenMarker}`,
          'This is not the marker that begins the bans, so nothing is banned',
          `write exactly ${beginMarker}`,
        ),
      );
    if (!isUtf8(toPlainBytes(readBounded(path)))) findings.push(warning(name, NOT_UTF8, 'save as UTF-8'));
    if (hasInsertionPoint(template) || template.body.join('').trim() === '') return findings;
    const level = isC ? fault : warning;
    return [...findings, level(name, 'There is no insertion point for the submission', `add the line ${insertMarker}`)];
  });
}
