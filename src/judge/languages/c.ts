import { gccDialect, withSiteFlags } from './gcc.ts';
import type { Definition } from './language.ts';

export const c: Definition = (environment) =>
  withSiteFlags(['gcc', '-std=gnu11', '-O2', '-w'], environment, (start) => ({
    ...gccDialect([...start, '-lm'], 'code.c', environment.toolchain),
    selfTest:
      '#include <stdio.h>\nint main(void) { int a, b; if (scanf("%d %d", &a, &b)) printf("%d %d", a + b, __GNUC__); return 0; }\n',
    aptPackage: 'gcc',
  }));
