import { STATUS } from '../types.ts';
import type { Definition } from './language.ts';

export const js: Definition = (environment) => {
  const node = environment.toolchain ? 'node' : environment.node;
  return [
    {
      source: 'solution.js',
      compile: [node, '--check', '{source}'],
      run: [node, '--stack-size={stackKb}', '/program/{source}'],
      refusal: STATUS.syntaxError,
      selfTest:
        "const [a, b] = require('fs').readFileSync(0, 'utf8').split(' ').map(Number);\nconsole.log(a + b, parseInt(process.versions.node));\n",
      wecodeVersion: 20,
      aptPackage: 'nodejs',
      overflowedStack: ({ stderr }) => stderr.includes('RangeError: Maximum call stack size exceeded'),
    },
  ];
};
