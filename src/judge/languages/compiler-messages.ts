import { printable, truncate } from '../../support/text.ts';
import { COMPILER_LIMITS, describeEnding, LARGEST_PROGRAM_BYTES } from '../limits.ts';
import type { RunResult } from '../sandbox/protocol.ts';

export const MOST_MESSAGES = 10;
export const TOO_LARGE = `The compiled program is larger than ${LARGEST_PROGRAM_BYTES / 2 ** 20} MiB, the limit. A large global array takes that room only if it is given values, as with = {1}.`;
const CUT = '(More messages were left out.)';
const LONGEST_MESSAGE = 300;

const NOISE =
  /^(compilation terminated|collect2: |Node\.js v|\s+at .*\(node:|\s+at node:|Error: .*ppc\w+ returned an error|Fatal: Compilation aborted)/;
const CONTEXT = /^(In file included from|\s+from |\/usr\/.*: (note:|In |\s+required ))/;
const ERROR = /(error|fatal):/i;
/** From the assembler or the linker, about the file that it writes. */
const OUT_OF_ROOM = /No space left on device|File size limit exceeded|File too large/;

export const compilerOutputOf = ({ stdout, stderr }: RunResult): string => `${stdout}\n${stderr}`;

/** The lines that a student is shown. Errors get a place first, and the lines about them fill what is left. */
export function readableMessages(result: RunResult): string[] {
  const said = compilerOutputOf(result);
  if (OUT_OF_ROOM.test(said)) return [TOO_LARGE];
  const lines = said.split('\n').filter((line) => line.trim() !== '' && !NOISE.test(line));
  // Lines that trace how a library header was included would crowd out the error itself.
  const relevant = lines.filter((line) => !CONTEXT.test(line));
  const reason =
    result.ending === 'exited' && lines.length > 0 ? [] : [`The compiler ${describeEnding(result, COMPILER_LIMITS)}.`];
  const all = relevant.length > 0 ? relevant : lines;
  const shown = all
    .map((line, at) => ({ line, at, isError: ERROR.test(line) && !line.includes(': note: ') }))
    .sort((a, b) => Number(b.isError) - Number(a.isError))
    .slice(0, MOST_MESSAGES)
    .sort((a, b) => a.at - b.at)
    .map(({ line }) =>
      printable(truncate(line.replace(/\/tmp\/cc\w+\.o:/, '').replaceAll('/tmp/', ''), LONGEST_MESSAGE)),
    );
  return [...reason, ...shown, ...(shown.length < all.length ? [CUT] : [])];
}
