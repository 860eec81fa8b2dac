import { STATUS } from '../types.ts';
import type { Definition } from './language.ts';

/** Free Pascal catches SIGSEGV, and exits with one of these. */
const STACK_FAULTS = [202, 216];

export const pas: Definition = () => [
  {
    source: 'code.pas',
    compile: ['fpc', '-l-', '-v0e', '-FU.', '-oout/program', '{source}'],
    run: ['/program/program'],
    refusal: STATUS.syntaxError,
    selfTest: 'var a, b: longint;\nbegin readln(a, b); writeln(a + b); end.\n',
    aptPackage: 'fp-compiler',
    overflowedStack: ({ ending, code }) => ending === 'exited' && STACK_FAULTS.includes(code),
  },
];
