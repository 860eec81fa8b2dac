// Loaded into each Node process that a test starts. Optimizing code takes a fifth of a start, and few live to gain from it.
require('node:v8').setFlagsFromString('--no-opt');
