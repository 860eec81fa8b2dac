import { Random } from '../chaos/random.ts';

/** A C++ program of about 12 lines a function, in which all code is live. Two seeds share little. */
export function randomProgram(seed: number, functions = 4): string {
  const random = new Random(Math.imul(seed, 2_654_435_761));
  const pick = <Each>(choices: Each[]) => random.pick(choices) as Each;
  const name = () => pick(['a', 'b', 'c', 'n']);
  const value = () => pick([name, name, () => `${2 + random.below(30)}`, () => `v[${name()}]`])();
  const sum = () => `${value()} ${pick([...'+-*%^&|'])} ${value()}`;
  const assignment = () => `${name()} ${pick(['=', '=', '+=', '-='])} ${sum()};`;
  const statement = () =>
    pick([
      assignment,
      () => `if (${sum()} < ${value()}) ${assignment()}`,
      () => `for (int i = 0; i < ${value()}; i++) v[i] = ${sum()};`,
      () => `while (${name()} != ${value()}) { ${assignment()} }`,
    ])();
  const steps = Array.from({ length: functions }, (_, at) => {
    const body = Array.from({ length: 9 }, () => `  ${statement()}\n`).join('');
    return `int step${at}(int a, int b, int c, int n, int *v) {\n${body}  return ${sum()};\n}\n\n`;
  });
  const calls = steps.map((_, at) => `  cout << step${at}(${at}, 2, 3, 4, v);\n`).join('');
  return `${steps.join('')}int main() {\n  int v[99];\n${calls}}\n`;
}
