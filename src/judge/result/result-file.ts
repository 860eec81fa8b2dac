import { escapeHtml } from '../../support/text.ts';
import { type GroupResult, type Report, STATUS, type TestResult, VERDICT } from '../types.ts';
import { describeFeedback, describeGroup } from './group-wording.ts';

// `result-<id>.html`, which the web app shows as it is.

export const INVALID_LANGUAGE = 'INVALID LANGUAGE';
export const FORMAT_ERROR = "Submission format error, ask problem's creator for more details";

const span = (style: string, html: string): string => `<span class="text-${style}">${html}</span>\n`;

/** Wecode shows time and memory only for tests whose output was compared. */
export const wasCompared = ({ verdict }: TestResult): boolean =>
  verdict === VERDICT.accepted || verdict === VERDICT.wrong;
export const secondsOf = ({ cpuMs }: TestResult): string => (cpuMs / 1000).toFixed(2);

function verdictHtml(test: TestResult): string {
  const heading = span('primary', `Test ${test.number}`);
  if (!wasCompared(test)) return heading + span('warning', escapeHtml(test.verdict));
  const usage = span('muted', `<small>${secondsOf(test)} s and ${test.memoryKb} KiB</small>`);
  return heading + usage + span(test.verdict === VERDICT.accepted ? 'success' : 'danger', test.verdict);
}

/** A text that quoted a class name such as text-success would be misread by whatever reads the file back. */
const textHtml = (text: string): string => escapeHtml(text).replaceAll('text-', 'text&#45;');

export const messagesHtml = (messages: string[]): string => `\n${textHtml(messages.join('\n'))}\n`;

// Release 0.2.0 takes every span with a class text-… for part of a test, and passes over these two.
const groupHtml = (group: GroupResult): string =>
  `<span class="group"><b>${textHtml(group.name)}</b> ${textHtml(describeGroup(group))}</span>\n`;
const feedbackHtml = (text: string): string => text && `<span class="feedback">${textHtml(text)}</span>\n`;

const testHtml = (test: TestResult): string => verdictHtml(test) + feedbackHtml(describeFeedback(test));

const singleVerdictHtml = (heading: string, verdict: string): string =>
  `\n${span('primary', escapeHtml(heading))}${span('warning', escapeHtml(verdict))}`;

export function resultHtmlOf({ outcome, status }: Report): string {
  switch (outcome.kind) {
    case 'tested':
      return ['\n', ...(outcome.groups ?? []).map(groupHtml), ...outcome.tests.map(testHtml)].join('');
    case 'refused':
      return (
        span('primary', status === STATUS.syntaxError ? 'Syntax Error' : 'Compile Error') +
        span('danger', messagesHtml(outcome.messages))
      );
    case 'broken':
      return singleVerdictHtml('This submission could not be judged. Please tell your instructor.', status);
    case 'judger-failed':
      return singleVerdictHtml('The only test', FORMAT_ERROR);
    case 'not-enabled':
      return INVALID_LANGUAGE;
    case 'judger':
    case 'script':
      return outcome.html;
  }
}
