// Two ordinary exercises, and the programs that students write for them. The faults are model-labelled.

export const LANGUAGES = ['cpp', 'py3', 'java'] as const;
export type Language = (typeof LANGUAGES)[number];

export const FAULTS = [
  'slow',
  'overflow',
  'edge',
  'offByOne',
  'newline',
  'size',
  'own',
  'loop',
  'stub',
  'syntax',
] as const;
export type Program = 'right' | (typeof FAULTS)[number];

/** Programs with a bug of the student's own, each with other outputs. */
export const OWN_BUGS = 4;

/** Both read a count and a line of numbers, and print one number. */
export const EXERCISES = ['stretch', 'distances'] as const;
export type Exercise = (typeof EXERCISES)[number];

/** The largest sum of neighbouring numbers. The slow way is too slow in every language. */
function stretch(program: Program, isPython: boolean): string {
  const end = program === 'offByOne' ? 'n - 1' : 'n';
  // The edge case is a line of negative numbers.
  const start = program === 'edge' ? '0' : 'a[0]';
  if (isPython && program === 'slow')
    return 'r = a[0]\nfor i in range(n):\n  s = 0\n  for j in range(i, n):\n    s += a[j]\n    r = max(r, s)';
  if (isPython) return `r, s = ${start}, 0\nfor i in range(${end}):\n  s = max(a[i], s + a[i])\n  r = max(r, s)`;
  if (program === 'slow')
    return 'r = a[0]; for (int i = 0; i < n; i++) { NUM s = 0; for (int j = i; j < n; j++) { s += a[j]; if (s > r) r = s; } }';
  return `r = ${start}; NUM s = 0; for (int i = 0; i < ${end}; i++) { s = s > 0 ? s + a[i] : a[i]; if (s > r) r = s; }`;
}

/** The sum of the distances between all pairs. The slow way is too slow only in Python. */
function distances(program: Program, isPython: boolean): string {
  const end = program === 'offByOne' ? 'n - 1' : 'n';
  if (isPython && program === 'slow') return 'r = sum(abs(a[i] - a[j]) for i in range(n) for j in range(i))';
  // The edge case is negative numbers.
  if (isPython)
    return `a = sorted(${program === 'edge' ? 'map(abs, a)' : 'a'})\nr = sum(a[i] * (2 * i - n + 1) for i in range(${end}))`;
  if (program === 'slow')
    return 'for (int i = 0; i < n; i++) for (int j = 0; j < i; j++) r += a[i] > a[j] ? a[i] - a[j] : a[j] - a[i];';
  const edge = program === 'edge' ? 'for (int i = 0; i < n; i++) if (a[i] < 0) a[i] = -a[i];' : '';
  return `${edge} SORT; for (int i = 0; i < ${end}; i++) r += a[i] * (2 * i - n + 1);`;
}

/** `size` is an array that is too small, or in Python a recursion that is too deep. `serial` tells own bugs apart. */
export function sourceOf(exercise: Exercise, language: Language, program: Program, serial = 0): string {
  if (program === 'syntax') return 'int main( {';
  const loop = language === 'py3' ? 'while n > 0: r += 1' : 'while (n > 0) r++;';
  const unfinished = { stub: '', loop: language === 'cpp' ? 'for (volatile int i = 0; i < n; ) r++;' : loop };
  const body =
    program === 'stub' || program === 'loop'
      ? unfinished[program]
      : { stretch, distances }[exercise](program, language === 'py3');
  const result = program === 'own' ? `r + n / ${2 + 3 * serial}` : 'r';
  const end = program === 'newline' ? '""' : '"\\n"';
  if (language === 'py3') {
    const deep = program === 'size' ? 'count = lambda i: 0 if i == len(a) else 1 + count(i + 1)\nn = count(0)\n' : '';
    return `n = int(input())\na = list(map(int, input().split()))\nr = 0\n${deep}${body}\nprint(${result.replace('/', '//')}, end=${end})\n`;
  }
  const size = program === 'size' ? '1000' : 'n';
  if (language === 'cpp')
    return `#include <algorithm>\n#include <cstdio>\n#include <vector>
typedef ${program === 'overflow' ? 'int' : 'long long'} NUM;
#define SORT std::sort(a.begin(), a.begin() + n)
int main() { int n = 0, x = 0; scanf("%d", &n); std::vector<NUM> a(${size}); NUM r = 0;
for (int i = 0; i < n; i++) { scanf("%d", &x); a.at(i) = x; }
${body} printf("%lld" ${end}, (long long) (${result})); }\n`;
  return `import java.util.*;
public class Main { public static void main(String[] args) { Scanner in = new Scanner(System.in);
int n = in.nextInt(); NUM[] a = new NUM[${size}]; NUM r = 0; for (int i = 0; i < n; i++) a[i] = in.nextInt();
${body} System.out.print((${result}) + ${end}); } }\n`
    .replaceAll('NUM', program === 'overflow' ? 'int' : 'long')
    .replace('SORT', 'Arrays.sort(a, 0, n)');
}
