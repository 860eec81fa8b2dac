import type { Compiler } from '../languages/compiler.ts';
import type { Language } from '../languages/language.ts';
import { insertionLineOf, mergeTemplate, type Template } from './template.ts';

// A submission can forge the file and line of a compiler message, so we compile the template without it.

/** This never compiles, so any error that is reported before it lies in the template above the insertion point. */
const NOT_CODE = Buffer.from('] ]');
const IN_TEMPLATE = /^template\.cpp:(\d+):(?:\d+:)? (?:fatal )?error: (.*)/;
/** Most errors below the insertion point could be cured by what a submission declares. These cannot. */
const INCURABLE_ERROR =
  /No such file or directory$|^stray .* in program|^missing terminating|^unterminated comment|^invalid preprocessing directive|^expected (.,. or )?.;. before .(return|for|if|while|\}).( token)?$/;

async function faultIn(
  template: Template,
  messagesOf: (code: Buffer) => Promise<string[]>,
): Promise<string | undefined> {
  const insertion = insertionLineOf(template);
  const linesAbove = template.body.slice(0, insertion - template.firstLine);
  const lastAbove = template.firstLine + linesAbove.findLastIndex((line) => !/^\s*(\/\/|$)/.test(line));

  const first = (await messagesOf(NOT_CODE)).find((line) => line.includes(' error: ')) ?? '';
  const [, line, text = ''] = IN_TEMPLATE.exec(first) ?? [];
  // The submission may go on with a statement that the line before it leaves open.
  const isLeftOpen = Number(line) >= lastAbove && text.startsWith('expected');
  if (Number(line) < insertion && !isLeftOpen) return first;

  const below = (await messagesOf(Buffer.alloc(0))).flatMap((message) => {
    const [, at, what = ''] = IN_TEMPLATE.exec(message) ?? [];
    return Number(at) > insertion ? [{ message, at: Number(at), what }] : [];
  });
  // A call that lacks its semicolon. Were it a macro that the submission should define, its line would have two errors.
  const isUnended = ({ at, what }: (typeof below)[number]): boolean =>
    /^expected .;. before/.test(what) &&
    /\)\s*$/.test(template.body[at - template.firstLine] ?? '') &&
    below.filter((other) => other.at === at).length === 1;
  return below.find((error) => INCURABLE_ERROR.test(error.what) || isUnended(error))?.message;
}

/** The compiler's message about a mistake in template.cpp that no submission can make up for, in any dialect. */
export async function templateFault(
  template: Template,
  dialects: Language[],
  compiler: Compiler,
  signal: AbortSignal,
): Promise<string | undefined> {
  const faults: string[] = [];
  for (const language of dialects) {
    const build = (code: Buffer): ReturnType<Compiler['buildIfUsable']> =>
      compiler.buildIfUsable({ language, source: mergeTemplate(template, code, language.source) }, signal);
    if (!(await build(NOT_CODE))) continue;
    const fault = await faultIn(template, async (code) => {
      const built = await build(code);
      return built && 'messages' in built ? built.messages : [];
    });
    if (!fault) return undefined;
    faults.push(fault);
  }
  return faults[0];
}
