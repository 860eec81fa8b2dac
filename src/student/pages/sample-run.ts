import type { Difference, Excerpt, SampleRun, ShownLine } from '../../control/api/submissions.ts';
import { excerptText } from '../../control/wording/evidence.ts';
import { formatMemory } from '../../control/wording/figures.ts';
import { formatMs } from '../../support/durations.ts';
import { type Content, type Html, html } from '../html.ts';
import { preformatted } from '../layout.ts';
import { sentence, verdictBadge } from '../wording.ts';

const MOST_LINES = 200;

export const labelled = (label: Content, content: Content): Html =>
  html`<figure><figcaption>${label}</figcaption>${content}</figure>`;

const excerpt = (label: string, shown: Excerpt | null): Content =>
  shown && labelled(label, preformatted(excerptText(shown, MOST_LINES)));

function differenceSide(label: string, { before, line, after }: Difference['output']): Html {
  const row = ({ number, text }: ShownLine): Html => html`<span class="number">${number}</span>${text}`;
  const differing = html`<mark>${line ? row(line) : html`<span class="number"></span><i>nothing more</i>`}</mark>`;
  const rows = [...before.map(row), differing, ...after.map(row)].map((each) => html`${each}\n`);
  return labelled(label, html`<pre tabindex="0">${rows}</pre>`);
}

function difference({ expected, output, explanation }: Difference): Html {
  return html`<p>${output.line && `Line ${output.line.number} of your output is the first that differs. `}${explanation}</p>
<div class="pair">${differenceSide('The answer, at the difference', expected)}${differenceSide('Your output, at the difference', output)}</div>`;
}

/** What a program did with one sample. A failed one is open. */
export function sampleRun(label: string, run: Omit<SampleRun, 'sample'>): Html {
  const { verdict, ending, cpuMs, memoryKb, stderr } = run;
  const usage = [cpuMs !== null && formatMs(cpuMs), memoryKb !== null && formatMemory(memoryKb)].filter(Boolean);
  return html`<details class="run"${verdict !== 'ACCEPT' && html` open`}>
<summary><span>${label}</span> <small>${usage.join(' · ')}</small> ${verdictBadge(verdict)}</summary>
${ending && html`<p>${sentence(`Your program ${ending}`)}</p>`}
${run.notes.map((note) => html`<p>${sentence(note)}</p>`)}
${excerpt('Input', run.input)}
<div class="pair">${excerpt('The answer', run.expected)}${excerpt('Your output', run.output)}</div>
${run.difference && difference(run.difference)}
${(stderr?.bytes ?? 0) > 0 && excerpt('Your error output (stderr)', stderr)}
</details>`;
}

export const compilerMessages = (text: string): Content =>
  text && labelled('The compiler says', html`<div class="messages">${preformatted(text)}</div>`);
