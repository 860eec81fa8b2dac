import { killFamily } from '../support/processes.ts';

// Runs once a process that had workers has been killed; see family.ts.
const [family] = process.argv.slice(2);
if (family) killFamily(family);
