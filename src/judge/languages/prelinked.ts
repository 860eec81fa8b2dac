import type { Speedup } from './language.ts';

/** It uses the parts of libstdc++ that exercises use. */
const TYPICAL_CPP = `#include <bits/stdc++.h>
using namespace std;
int main() {
  ios::sync_with_stdio(false); string s; int n; double d; cin >> n >> s >> d; getline(cin, s);
  vector<int> v(n); map<int, int> m; m[n]++; unordered_map<int, int> u; u[n]++; list<int> l(n);
  stringstream t(s); t >> n; cout << fixed << setprecision(2) << v.at(1) << s << d << endl;
}`;

const MERGED = ['.text', '.rodata', '.data.rel.ro', '.data', '.bss', '.gcc_except_table'];

/**
 * Half of a link goes on the thousands of small sections of libstdc++, so we join its usual members into one object
 * ahead. A linker script by the library's name offers that first, and the library itself for whatever else is needed.
 * Its symbols are weak, so that a program's own `operator new` still wins.
 */
export const prelinked = (name: string, start: string[], linkFlags: string[]): Speedup => ({
  name,
  fits: start,
  recipe: `cd /tmp
    printf %s '${TYPICAL_CPP}' > typical.cpp
    ${start.join(' ')} -c typical.cpp
    library=$(${start.join(' ')} -print-file-name=libstdc++.a)
    echo 'SECTIONS { ${MERGED.map((section) => `${section} : { *(${section} ${section}.*) }`).join(' ')} }' > merge.ld
    ld -r --force-group-allocation -T merge.ld $(nm -uj typical.o | sed 's/^/-u /') "$library" -o usual.o
    nm -gj --defined-only usual.o > defined
    objcopy -g -x --weaken-symbols=defined usual.o
    ar rcs /out/libusual.a usual.o
    echo "INPUT(-lusual $library)" > /out/libstdc++.a
    mkdir out
    ${start.join(' ')} -L/out typical.o ${linkFlags.join(' ')}`,
  flags: (folder) => [`-L${folder}`],
});
